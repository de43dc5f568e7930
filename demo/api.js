import express from 'express';
import { createRemoteJWKSet, jwtVerify } from 'jose';

/** A small API that answers only to a token from the demo's provider. */
export function createApi(issuer, audience, origins) {
  const keys = createRemoteJWKSet(new URL(`${issuer}/.well-known/jwks`), { cooldownDuration: 0 });

  return express()
    .use((request, response, next) => {
      const { origin } = request.headers;
      response.vary('Origin');
      if (origins.includes(origin)) {
        response.set({
          'access-control-allow-origin': origin,
          'access-control-allow-headers': 'authorization',
        });
      }
      next();
    })
    .get('/greeting', async (request, response) => {
      const token = request.headers.authorization?.replace(/^Bearer /i, '') ?? '';
      try {
        const { payload } = await jwtVerify(token, keys, { issuer, audience });
        response.json({
          greeting: `Hello, ${payload.name ?? payload.sub}. The API verified your token.`,
        });
      } catch {
        response.status(401).set('www-authenticate', 'Bearer').json({ error: 'invalid_token' });
      }
    });
}
