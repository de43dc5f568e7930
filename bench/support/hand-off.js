import { cookieHeader, postedBy, signInQuery, VERIFIER } from '../../test/support/handoff.js';
import { send } from '../../test/support/http.js';
import { PAGE } from './servers.js';

/** Takes a user through the hand-off, and returns the Cookie header that a browser would then send. */
export async function handOff(url, user) {
  const endpoint = `${url}/connect/authorize/silent-token`;
  const page = await send(`${endpoint}?${signInQuery('widget', PAGE)}`, {
    headers: { cookie: `sid=${user}` },
  });
  const form = { client_id: 'widget', ticket: postedBy(page.text).ticket, code_verifier: VERIFIER };
  const { headers } = await send(endpoint, {
    headers: { origin: PAGE },
    body: `${new URLSearchParams(form)}`,
  });
  return cookieHeader(headers['set-cookie']);
}
