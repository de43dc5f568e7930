import { createRemoteJWKSet, jwtVerify } from 'jose';

/** The claims of an access token, which the broker must have signed for the API in `broker.json`. */
export async function claimsForApi({ sites, server }, accessToken) {
  const keys = createRemoteJWKSet(new URL('/.well-known/jwks', server.url));
  const { payload } = await jwtVerify(accessToken, keys, {
    issuer: sites.broker,
    audience: 'https://api.widget.example',
    typ: 'at+jwt',
  });
  return payload;
}
