// Copies of one real session, since that many logins would take hours.
import { randomBytes } from 'node:crypto';
import { hash } from '../../dist/server/broker/support/hash.js';
import { createRecords } from '../../dist/server/broker/records/records.js';
import { openStore } from '../../dist/server/store/open.js';
import { SECRET } from '../../test/support/process.js';
import { BROKER, signIn, startBroker } from './brokers.js';
import { AUTHORIZE, PAGE } from './servers.js';

export const ID_TOKEN = `${AUTHORIZE}&nonce=${'n'.repeat(43)}`;

function sessionsIn(store, { provider }) {
  const settings = { issuer: BROKER, provider, secrets: [SECRET], log: console.warn };
  return createRecords(settings, store, { kind: 'session', version: 2 });
}

/** The name and the value of the session's cookie in a Cookie header. */
const sessionCookieIn = (header) =>
  /(__Host-silent-token-session[^=]*)=([^;]*)/.exec(header).slice(1);

/** Signs a user in at a broker that runs only for that. Gives the session, its cookie's name and a token. */
export async function makeModel(config, clientIds) {
  const broker = await startBroker(config);
  const { own, token } = await signIn(broker.url, 'alice', clientIds).finally(broker.stop);
  const [cookieName, value] = sessionCookieIn(own);
  const store = await openStore(config.store, console.warn);
  const session = await sessionsIn(store, config).read(hash(value)).finally(store.close);
  return { session, cookieName, token };
}

/** Dates these users' last checks back, as if they had been away for long. */
export async function makeChecksDue(config, users) {
  const store = await openStore(config.store, console.warn);
  const sessions = sessionsIn(store, config);
  try {
    for (const { cookies } of users) {
      await sessions.update(hash(sessionCookieIn(cookies[0])[1]), (session) => ({
        ...session,
        grants: session.grants.map((grant) => ({
          ...grant,
          checkedAt: grant.checkedAt - config.session.recheckSeconds,
        })),
      }));
    }
  } finally {
    await store.close();
  }
}

/** Each copy has a user of its own. Gives the store's key and value, and the Cookie header. */
export async function encryptCopies(config, { session, cookieName }, count) {
  const copies = [];
  let next = 0;
  async function work() {
    let stored;
    const store = { get() {}, swap: (key, _, value) => (stored = { key, value }) };
    const sessions = sessionsIn(store, config);
    while (next < count) {
      const [own, sub] = [randomBytes(32).toString('base64url'), `user-${next++}`];
      await sessions.update(hash(own), () => ({ ...session, sub }));
      copies.push({ ...stored, cookie: `${cookieName}=${own}` });
    }
  }
  await Promise.all(Array.from({ length: 16 }, work));
  return copies;
}

/** A case for `compareRates`, in which each request is for the next session. */
export function eachInTurn(name, { url }, copies, path = ID_TOKEN) {
  let turn = 0;
  const headers = () => ({ origin: PAGE, cookie: copies[turn++ % copies.length].cookie });
  return { name, url, expected: 200, request: () => ({ path, headers: headers() }) };
}
