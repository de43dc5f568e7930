import express from 'express';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { API, BROKER } from './settings.js';

const keys = createRemoteJWKSet(new URL(`${BROKER}/.well-known/jwks`));
const expected = { issuer: BROKER, audience: API, typ: 'at+jwt' };

/** Lets a request pass only with a token that the broker has signed for this API and this scope. */
const needs = (scope) => async (request, response, next) => {
  const token = request.headers.authorization?.replace(/^Bearer /i, '') ?? '';
  try {
    response.locals.claims = (await jwtVerify(token, keys, expected)).payload;
  } catch {
    return response.status(401).set('WWW-Authenticate', 'Bearer').json('Sign in first.');
  }
  if (response.locals.claims.scope?.split(' ').includes(scope)) return next();
  response.status(403).json('This site may not do that.');
};

export const api = express.Router();

// A token needs no cookie, so the API can let every site call it.
api.use((request, response, next) => {
  response.set('Access-Control-Allow-Origin', '*');
  response.set('Access-Control-Allow-Headers', 'Authorization');
  response.set('Access-Control-Allow-Methods', 'GET, DELETE');
  next();
});

// The token also has `sub`, which is the user's id.
api.get('/comments', needs('comments:read'), (request, response) => {
  const { name, client_id } = response.locals.claims;
  response.json(`Here are the comments of ${client_id}, for ${name}.`);
});

api.delete('/comments', needs('comments:write'), (request, response) => {
  if (response.locals.claims.roles?.includes('moderator')) response.json('Deleted.');
  else response.status(403).json('Only a moderator may delete.');
});
