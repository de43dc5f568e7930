import { exportJWK, generateKeyPair } from 'jose';
import Provider from 'oidc-provider';
import { listen } from '../../support/http.js';

const [issuer, clients] = process.argv.slice(2);
const { privateKey } = await generateKeyPair('RS256', { extractable: true });
const provider = new Provider(issuer, {
  jwks: { keys: [await exportJWK(privateKey)] },
  clients: JSON.parse(clients),
  responseTypes: ['id_token', 'code'],
  cookies: { keys: ['a key for tests'] },
  features: { revocation: { enabled: true } },
  // By default only offline_access gives a refresh token, and that one outlives a sign-out.
  issueRefreshToken: (_, client) => client.grantTypeAllowed('refresh_token'),
  rotateRefreshToken: true,
});
provider.proxy = true;
console.log(`Listening on port ${(await listen(provider.callback())).port}.`);
