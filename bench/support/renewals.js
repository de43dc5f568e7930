// The renewals that several parts compare, as cases for `compareRates`.
import { REDEEM_PARAM } from '../../dist/protocol/sign-in.js';
import { send } from '../../test/support/http.js';
import { brokerConfig, startBroker } from './brokers.js';
import { PAGE, startScript } from './servers.js';
import { eachInTurn, ID_TOKEN, makeModel, encryptCopies } from './sessions.js';
import { STORES } from './stores.js';

export const SESSIONS = 10_000;
export const NO_CHECK_SECONDS = 86_400;

const API = 'https://api.widget.test';
const BOTH_TOKENS = `${ID_TOKEN.replace('=id_token', '=code')}&${new URLSearchParams({
  code_challenge: 'c'.repeat(43),
  code_challenge_method: 'S256',
  [REDEEM_PARAM]: '1',
})}`.replace('scope=openid', 'scope=openid+comments');

/** A provider's refresh grant, with each request for the next of these tokens. */
export function refreshGrant(name, url, path, tokens) {
  const headers = { origin: PAGE, 'content-type': 'application/x-www-form-urlencoded' };
  let turn = 0;
  const body = () =>
    `grant_type=refresh_token&client_id=widget&refresh_token=${tokens[turn++ % tokens.length]}`;
  const request = () => ({ method: 'POST', path, headers, body: body() });
  return { name, url, expected: 200, holds: '"id_token"', request };
}

/** Starts oidc-provider, and gives its refresh grant as the case `peer`. */
export async function startPeer(keep) {
  const { url } = await keep(startScript('peer-provider.js', `${SESSIONS}`, PAGE));
  const tokens = JSON.parse((await send(`${url}/refresh-tokens`)).text);
  return refreshGrant('peer', url, '/token', tokens);
}

/** Starts a broker on each of these kinds of store, and one with ES256 and an API on a folder. */
export async function startRenewals(keep, provider, kinds) {
  const configOn = ({ url }) => brokerConfig(provider, url, NO_CHECK_SECONDS);
  const config = configOn(await keep(STORES.folder()));
  const model = await makeModel(config);
  const copies = await encryptCopies(config, model, SESSIONS);
  async function start(kind, changes) {
    const store = await keep(STORES[kind]());
    await store.fill(copies);
    return keep(startBroker({ ...configOn(store), ...changes }));
  }

  const cases = [];
  for (const kind of kinds) cases.push(eachInTurn(kind, await start(kind), copies));
  const withApi = await start('folder', {
    signing: { algorithm: 'ES256' },
    apis: { [API]: { scopes: ['comments'] } },
    clients: { widget: { origins: [PAGE], scopes: ['comments'], resources: [API] } },
  });
  cases.push({ ...eachInTurn('both', withApi, copies, BOTH_TOKENS), holds: '"access_token"' });
  return { cases, token: model.token };
}
