// THIS LOGIN IS A SAMPLE. It has no passwords, so anybody can log in as anybody, and a restart
// forgets its sessions. Replace it with your own before other people can reach this app.
import { randomUUID } from 'node:crypto';
import { parseCookie } from 'cookie';
import express from 'express';
import { escapeHtml, page } from './page.js';
import { APP, BROKER, CUSTOMER } from './settings.js';

if (process.env.NODE_ENV === 'production')
  throw new Error('The sample login lets anybody in, so it does not run in production.');

const sessions = new Map();
const userOf = (cookies) => sessions.get(parseCookie(cookies ?? '').sample_session);

// The broker calls the first at each sign-in, and the second every few minutes after it.
export const currentUser = (request) => userOf(request.headers.get('cookie'));
export const recheckUser = ({ sid }) => sessions.get(sid);

// Anybody can write a link with any `next`, so only an address of the broker's is followed.
const wayBack = ({ query: { next } }) =>
  typeof next === 'string' && next.startsWith(`${BROKER}/`) ? next : '/';

const LOGIN_FORM = `<p><strong>Anybody can log in here with any name.</strong> Grace is a moderator.</p>
<form method="post">
  <label>Name <input name="name" required maxlength="50" autofocus></label>
  <button>Log in</button>
</form>`;

export function loginPages(broker) {
  async function logOut(request) {
    const user = userOf(request.headers.cookie);
    if (!user) return;
    // The session must be gone first, or a sign-in that is under way could still use it.
    sessions.delete(user.sid);
    await broker.users.signOut(user.sub, { sid: user.sid });
  }

  const pages = express.Router();

  // Another site's form must not log a user in or out.
  pages.post(['/login', '/logout'], express.urlencoded(), (request, response, next) =>
    request.headers.origin === APP ? next() : response.status(403).send(`Use ${APP}.`),
  );

  pages.get('/', (request, response) => {
    const user = userOf(request.headers.cookie);
    const status = user
      ? `You are logged in as ${escapeHtml(user.name)}. <a href="/logout">Log out</a>`
      : 'You are not logged in. <a href="/login">Log in</a>';
    const links = `<p><a href="${CUSTOMER}">See the widget on a customer's site</a></p>
      <p><a href="${BROKER}/account">Manage your sites</a></p>`;
    response.send(page('Your app', `<p>${status}</p>${links}`));
  });

  pages.get('/login', (request, response) => response.send(page('Sample login', LOGIN_FORM)));

  pages.post('/login', async (request, response) => {
    const name = `${request.body?.name ?? ''}`.trim().slice(0, 50);
    if (!name) return response.status(400).send(page('Sample login', LOGIN_FORM));
    // Whoever was logged in before must not stay signed in on other sites.
    await logOut(request);
    const sid = randomUUID();
    const now = Math.floor(Date.now() / 1000);
    sessions.set(sid, { sub: `sample:${name.toLowerCase()}`, sid, name, auth_time: now });
    response.cookie('sample_session', sid, { httpOnly: true, sameSite: 'lax' });
    response.redirect(303, wayBack(request));
  });

  pages.get('/logout', (request, response) =>
    response.send(page('Log out?', '<form method="post"><button>Log out</button></form>')),
  );

  pages.post('/logout', async (request, response) => {
    await logOut(request);
    response.clearCookie('sample_session').redirect(303, wayBack(request));
  });

  return pages;
}
