// Users who take the SDK's steps by hand. That is quick, and no retry can hide a failure.
import { decodeJwt } from 'jose';
import { postedBy, signInQuery, VERIFIER } from '../../test/support/handoff.js';
import { membersOf } from '../../test/support/http.js';
import { simulateBrowser } from '../../test/support/simulated-browser.js';
import { BROKER, networkTo } from './brokers.js';
import { AUTHORIZE, PAGE } from './servers.js';

const SIGN_IN = `${BROKER}/connect/authorize/silent-token`;

/** Gives the user's name and Cookie headers: the broker's own, and a page's. Or else the `error`. */
export async function logIn(serve, name) {
  const browser = Object.assign(simulateBrowser({ script: '', serve }), { person: name });
  const { status, html } = await browser.navigate(`${SIGN_IN}?${signInQuery('widget', PAGE)}`, {
    from: PAGE,
    opener: () => ({ postMessage() {} }),
  });
  const { ticket, error, error_description: description } = postedBy(html) ?? {};
  if (!ticket) return { name, error: description ?? error ?? `HTTP ${status}` };
  const body = new URLSearchParams({ client_id: 'widget', ticket, code_verifier: VERIFIER });
  const redeemed = await browser
    .open(PAGE)
    .fetch(SIGN_IN, { method: 'POST', credentials: 'include', body });
  const cookies = [browser.jar.header(BROKER), browser.jar.header(BROKER, PAGE)];
  return { name, cookies, error: membersOf(await redeemed.text()).error };
}

export const userNames = (length, prefix = 'user') =>
  Array.from({ length }, (_, index) => `${prefix}-${index}`);

/** Logs these users in, a few at a time. */
export async function logInAll(url, names) {
  const [users, waiting] = [[], names.values()];
  async function work() {
    for (const name of waiting) {
      const user = await logIn(networkTo(url), name);
      if (user.error) throw new Error(`The login of ${name} failed: ${user.error}`);
      users.push(user);
    }
  }
  await Promise.all(Array.from({ length: 10 }, work));
  return users;
}

/**
 * Asks for a user's token by `send` of `drive`, with each of their Cookie headers in turn. The
 * outcome is `right`, `mixedUp`, `signedOut` or `failed`.
 */
export async function askForToken(send, index, { name, cookies }) {
  const request = {
    path: `${AUTHORIZE}&nonce=${index}`,
    headers: { origin: PAGE, cookie: cookies[index % cookies.length] },
  };
  const { status, headers, text } = await send(request).catch(() => ({}));
  if (status === 403) return { outcome: 'signedOut' };
  if (status !== 200) return { outcome: 'failed', retryAfter: headers?.['retry-after'] };
  const { sub, nonce } = decodeJwt(membersOf(text).token);
  return { outcome: sub === name && nonce === `${index}` ? 'right' : 'mixedUp' };
}
