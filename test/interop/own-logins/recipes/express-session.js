// The app's own part of the recipe. The test saves this as accounts.js.
import { promisify } from 'node:util';
import session from 'express-session';

const USERS = [
  { id: 1, name: 'Ada', email: 'ada@corp.example', password: 'the password of Ada' },
  { id: 2, name: 'Bob', email: 'bob@corp.example', password: 'the password of Bob' },
];

export const store = new session.MemoryStore();
export const secret = 'the secret of the cookie';
export const findUser = async (id) => USERS.find((user) => user.id === id);
export const checkPassword = async ({ email, password }) =>
  USERS.find((user) => user.email === email && user.password === password);

export const LOGIN_PAGE =
  '<form method="post"><input name="email"><input name="password"><button>Log in</button></form>';
export const LOGOUT_PAGE = '<form method="post"><button>Log out</button></form>';

export const prepare = async () => {};
export const sessionIds = async () => Object.keys(await promisify(store.all).call(store));
export const revokeSessions = () => promisify(store.clear).call(store);

let isDown = false;
export const setDown = (value) => void (isDown = value);

const get = store.get.bind(store);
store.get = (sid, done) => {
  if (isDown) return done(new Error('The store is down.'));
  // A store that keeps its sessions in files answers in this way, which express-session allows.
  if (!store.sessions[sid]) return done(Object.assign(new Error('No file.'), { code: 'ENOENT' }));
  get(sid, done);
};

export function expireSessions() {
  for (const [id, text] of Object.entries(store.sessions))
    store.sessions[id] = JSON.stringify({ ...JSON.parse(text), cookie: { expires: new Date(0) } });
}
