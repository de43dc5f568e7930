// The app's own part of the recipe. The test saves this as accounts.js.
import { memoryAdapter } from 'better-auth/adapters/memory';

let sessions = [];
let isDown = false;

export const database = memoryAdapter({
  user: [],
  account: [],
  verification: [],
  get session() {
    if (isDown) throw new Error('The database is down.');
    return sessions;
  },
  set session(rows) {
    sessions = rows;
  },
});

/** A form that posts to better-auth as its client does. */
const pageFor = (path, fields) => `<form>${fields}<button>Go</button></form><script>
  document.forms[0].onsubmit = async (event) => {
    event.preventDefault();
    const callbackURL = new URLSearchParams(location.search).get('next') ?? '/';
    const response = await fetch('/api/auth/${path}', {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ ...Object.fromEntries(new FormData(event.target)), callbackURL }),
    });
    if (response.ok) location.assign((await response.json()).url ?? '/');
  };
</script>`;

export const LOGIN_PAGE = pageFor('sign-in/email', '<input name="email"><input name="password">');
export const LOGOUT_PAGE = pageFor('sign-out', '');

export async function prepare() {
  const { auth } = await import('./auth.js');
  for (const name of ['Ada', 'Bob']) {
    const email = `${name.toLowerCase()}@corp.example`;
    await auth.api.signUpEmail({ body: { name, email, password: `the password of ${name}` } });
  }
  revokeSessions();
}

export const sessionIds = () => sessions.map(({ token }) => token);
/** In the database itself, so that no hook tells the broker. */
export const revokeSessions = () => void (sessions = []);
export const setDown = (value) => void (isDown = value);

export function expireSessions() {
  for (const session of sessions) session.expiresAt = new Date(0);
}
