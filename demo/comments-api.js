import express from 'express';
import { createRemoteJWKSet, jwtVerify } from 'jose';

/** A widget's API for many customers. It takes the broker's access tokens for `audience`. */
export function createCommentsApi(issuer, audience, jwksUri = `${issuer}/.well-known/jwks`) {
  const keys = createRemoteJWKSet(new URL(jwksUri));

  const needs = (scope) => async (request, response, next) => {
    const token = request.headers.authorization?.replace(/^Bearer /i, '') ?? '';
    const verified = await jwtVerify(token, keys, { issuer, audience, typ: 'at+jwt' }).catch(
      () => {},
    );
    if (!verified)
      return response.status(401).set('www-authenticate', 'Bearer').send('Sign in first.');
    response.locals.claims = verified.payload;
    if (verified.payload.scope.split(' ').includes(scope)) return next();
    response.status(403).send(`${verified.payload.client_id} does not have the scope ${scope}.`);
  };

  return express()
    .use((_, response, next) => {
      // A bearer token needs no cookie, so the API keeps no list of its customers' origins.
      response.type('text').set({
        'access-control-allow-origin': '*',
        'access-control-allow-headers': 'authorization',
        'access-control-allow-methods': 'GET, DELETE',
      });
      next();
    })
    .get('/comments', needs('comments:read'), (_, response) => {
      const { sub, client_id: customer } = response.locals.claims;
      response.send(`Here are the comments of ${customer}, for ${sub}.`);
    })
    .delete('/comments', needs('comments:write'), (_, response) => {
      const { sub, roles = [] } = response.locals.claims;
      if (roles.includes('moderator')) response.send(`Deleted by ${sub}, a moderator.`);
      else response.status(403).send(`${sub} is a reader, and cannot delete.`);
    });
}
