import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { freePort } from './free-port.js';
import { send } from './http.js';
import { createOidcProvider } from './oidc-provider.js';
import { CLIENT_SECRET, startBroker, withFile } from './process.js';
import { proxyTo, startSites } from './sites.js';

/**
 * The sites, with the broker as `id`, and oidc-provider on a third site that has no gateway. The
 * broker resolves `.test` names through a preloaded module, and trusts the sites' certificate.
 */
export async function deployBroker({ script, cli, ...config } = {}) {
  const sites = await startSites(script);
  const port = await freePort();
  const local = `http://127.0.0.1:${port}`;
  const deployment = { ...sites, local, loginHeaders: {} };

  const provider = await createOidcProvider(sites.provider, {}, 'lax', {
    clients: [
      {
        client_id: 'broker',
        client_secret: CLIENT_SECRET,
        token_endpoint_auth_method: 'client_secret_post',
        grant_types: ['authorization_code', 'refresh_token'],
        redirect_uris: [`${sites.id}/callback`],
        post_logout_redirect_uris: [`${sites.id}/logout`],
        backchannel_logout_uri: `${sites.id}/backchannel-logout`,
        backchannel_logout_session_required: true,
      },
    ],
    claims: { profile: ['name'] },
    findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub, name: `${sub} by name` }) }),
    rotateRefreshToken: true,
    features: { backchannelLogout: { enabled: true }, revocation: { enabled: true } },
    fetch: (url, { method, headers, body }) =>
      fetch(local + new URL(url).pathname, { method, headers, body }),
  });
  sites.handlers.provider = (request, response) => {
    for (const [name, value] of Object.entries(deployment.loginHeaders))
      response.setHeader(name, value);
    provider(request, response);
  };

  /** Takes the broker's id_token or the provider's access token, and answers with its user. */
  sites.handlers.api = async (request, response) => {
    response
      .setHeader('access-control-allow-origin', '*')
      .setHeader('access-control-allow-headers', 'authorization');
    if (request.method === 'OPTIONS') return response.end(await text(request));
    const keys = createLocalJWKSet(JSON.parse((await send(`${local}/.well-known/jwks`)).text));
    const token = request.headers.authorization.slice('Bearer '.length);
    const verified = await jwtVerify(token, keys, { issuer: sites.id, audience: 'widget' }).catch(
      () => {},
    );
    if (verified) return response.end(`id_token of ${verified.payload.sub}`);
    request.url = '/me';
    request.headers.host = new URL(sites.provider).host;
    delete request.headers.origin;
    provider(request, response);
  };

  const store = mkdtempSync(join(tmpdir(), 'silent-token-store-'));
  const client = {
    origins: [sites.a, sites.b, sites.sameSite],
    returnUrls: [`${sites.a}/`, `${sites.b}/`],
    scopes: ['profile'],
  };
  const start = (changes) =>
    withFile(sites.cert, (certificate) =>
      startBroker(
        {
          publicUrl: sites.id,
          listen: { port },
          provider: { issuer: sites.provider, clientId: 'broker', scope: 'openid profile' },
          clients: { widget: client, other: client },
          store,
          ...config,
          ...changes,
        },
        {
          NODE_EXTRA_CA_CERTS: certificate,
          NODE_OPTIONS: `--import=${new URL('resolve-test-names.js', import.meta.url)}`,
        },
        cli,
      ),
    );
  let broker = await start();
  sites.handlers.id = proxyTo(local);

  return Object.assign(deployment, {
    async restart(changes) {
      await broker.stop();
      broker = await start(changes);
    },
    async close() {
      await Promise.all([sites.close(), broker.stop()]);
      rmSync(store, { recursive: true });
    },
  });
}
