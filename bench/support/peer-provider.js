// oidc-provider at its quickest: a Map for a store, opaque access tokens, no rotation and no log.
// `/refresh-tokens` gives one token for each of as many users as the first argument says.
import { exportJWK, generateKeyPair } from 'jose';
import Provider from 'oidc-provider';
import { listen } from '../../test/support/http.js';

const [users, page] = [Number(process.argv[2]), process.argv[3]];
const SCOPE = 'openid offline_access';

/** The adapter that it comes with keeps only the latest thousand records. */
class MapAdapter {
  records = new Map();
  upsert = async (id, payload) => void this.records.set(id, payload);
  find = async (id) => this.records.get(id);
}

const { privateKey } = await generateKeyPair('RS256', { extractable: true });
const provider = new Provider('https://id.test', {
  adapter: MapAdapter,
  jwks: { keys: [await exportJWK(privateKey)] },
  clients: [
    {
      client_id: 'widget',
      redirect_uris: [page],
      grant_types: ['authorization_code', 'refresh_token'],
      token_endpoint_auth_method: 'none',
    },
  ],
  clientBasedCORS: (_, origin) => origin === page,
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ sub }) }),
  features: { devInteractions: { enabled: false } },
  rotateRefreshToken: false,
  ttl: { IdToken: 300, AccessToken: 300, RefreshToken: 86_400, Grant: 86_400 },
});

const client = await provider.Client.find('widget');
const tokens = [];
while (tokens.length < users) {
  const accountId = `user-${tokens.length}`;
  const grant = new provider.Grant({ accountId, clientId: 'widget' });
  grant.addOIDCScope(SCOPE);
  const grantId = await grant.save();
  const fields = { accountId, client, grantId, scope: SCOPE, gty: 'authorization_code' };
  tokens.push(await new provider.RefreshToken(fields).save());
}

const handle = provider.callback();
const { url, server } = await listen((request, response) =>
  request.url === '/refresh-tokens'
    ? response.end(JSON.stringify(tokens))
    : handle(request, response),
);
server.keepAliveTimeout = 0;
console.log(`listening at ${url}\n`);
