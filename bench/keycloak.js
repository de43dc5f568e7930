import { join } from 'node:path';
import { ADMIN } from '../test/interop/keycloak/admin.js';
import { installKeycloak } from '../test/interop/keycloak/start.js';
import { startServer } from '../test/interop/support/server-process.js';
import { startProvider } from './support/brokers.js';
import { drive } from './support/drive.js';
import { compareRates } from './support/rates.js';
import { refreshGrant, startRenewals } from './support/renewals.js';
import { figure, heading } from './support/report.js';
import { withServers } from './support/running.js';
import { PAGE } from './support/servers.js';

const LOAD = { rounds: 8, count: 2000, warmUp: 10_000, connections: 32 };
/** Java compiles its hot code late. */
const WARM_UP = { count: 40_000, connections: 32 };
const [USERS, SESSIONS] = [100, 1000];
const PASSWORD = 'a-password';
const tokenPath = (realm) => `/realms/${realm}/protocol/openid-connect/token`;

const REALM = {
  realm: 'bench',
  enabled: true,
  // Logins are not measured.
  passwordPolicy: 'hashAlgorithm(pbkdf2-sha256) and hashIterations(1)',
  clients: [
    { clientId: 'widget', publicClient: true, directAccessGrantsEnabled: true, webOrigins: [PAGE] },
  ],
  users: Array.from({ length: USERS }, (_, at) => ({
    username: `user-${at}`,
    enabled: true,
    email: `user-${at}@example.com`,
    firstName: 'A',
    lastName: 'User',
    credentials: [{ type: 'password', value: PASSWORD }],
  })),
};

/** In production mode, with its database in memory. */
function startKeycloak() {
  const flags = '--optimized --hostname-strict=false --cache=local';
  const http = '--http-enabled=true --http-host=127.0.0.1 --http-port=0';
  return startServer(join(installKeycloak(), 'bin/kc.sh'), `start ${flags} ${http}`.split(' '), {
    env: {
      KC_BOOTSTRAP_ADMIN_USERNAME: ADMIN.username,
      KC_BOOTSTRAP_ADMIN_PASSWORD: ADMIN.password,
    },
    listening: /Listening on: http:\/\/127\.0\.0\.1:(\d+)\D/,
  });
}

async function post(url, body, headers) {
  const response = await fetch(url, { method: 'POST', body, headers });
  if (!response.ok) throw new Error(`Keycloak answered ${url} with ${response.status}.`);
  return response;
}

async function makeRefreshTokens(url) {
  async function logIn(realm, fields) {
    const form = new URLSearchParams({ grant_type: 'password', ...fields });
    return (await post(url + tokenPath(realm), form)).json();
  }
  const { access_token } = await logIn('master', { client_id: 'admin-cli', ...ADMIN });
  await post(`${url}/admin/realms`, JSON.stringify(REALM), {
    authorization: `Bearer ${access_token}`,
    'content-type': 'application/json',
  });
  const tokens = [];
  while (tokens.length < SESSIONS) {
    const user = { username: `user-${tokens.length % USERS}`, password: PASSWORD };
    const reply = await logIn('bench', { client_id: 'widget', scope: 'openid', ...user });
    tokens.push(reply.refresh_token);
  }
  return tokens;
}

export const measureKeycloak = () =>
  withServers(async (keep) => {
    heading('The broker beside Keycloak, in requests a second');
    const { url } = await keep(startKeycloak());
    const peer = refreshGrant('peer', url, tokenPath('bench'), await makeRefreshTokens(url));
    await drive(url, WARM_UP, (send) => send(peer.request()));
    const { cases } = await startRenewals(keep, await keep(startProvider()), ['folder']);
    const rate = await compareRates([...cases, peer], LOAD);
    const beside = (own) => `${own}  (${(own / rate.peer).toFixed(2)})`;
    figure("Keycloak's refresh grant, RS256", rate.peer);
    figure('id_token, RS256, folder', beside(rate.folder));
    figure('id_token and access token, ES256, folder', beside(rate.both));
  });
