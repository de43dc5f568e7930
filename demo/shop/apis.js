import express from 'express';
import { createRemoteJWKSet, jwtVerify } from 'jose';

const PRODUCTS = [
  { name: 'Green tea', price: 8 },
  { name: 'Teapot', price: 30 },
  { name: 'Two cups', price: 12 },
];
const SALES = [
  { month: 'April', total: 4200 },
  { month: 'May', total: 5150 },
  { month: 'June', total: 6080 },
];
const MEMBERS_SHARE_OF_PRICE = 0.9;

/** Anybody may see the products. A signed-in user gets lower prices, and has an order of any number. */
export function createOrdersApi(issuer, audience) {
  const notes = new Map();
  const noteKey = ({ user, params }) => JSON.stringify([user.sub, params.id]);

  return createApi(issuer, audience)
    .get('/products', ({ user }, response) => {
      const share = user ? MEMBERS_SHARE_OF_PRICE : 1;
      const products = PRODUCTS.map(({ name, price }) => ({ name, price: price * share }));
      response.json({ member: user?.name, products });
    })
    .use(requireUser)
    .get('/orders/:id', (request, response) => {
      const items = PRODUCTS.slice(0, 2).map(({ name }) => name);
      response.json({ customer: request.user.name, items, note: notes.get(noteKey(request)) });
    })
    .put('/orders/:id/note', express.text(), (request, response) => {
      notes.set(noteKey(request), request.body);
      response.sendStatus(204);
    });
}

/** A page can only hide what a user may not see. It is the API that has to check the role. */
export function createReportsApi(issuer, audience) {
  return createApi(issuer, audience)
    .use(requireUser)
    .get('/sales', ({ user }, response) => {
      if (user.roles?.includes('manager')) response.json(SALES);
      else response.sendStatus(403);
    });
}

/** Sets `request.user` from a token for this audience, and refuses any other token. */
function createApi(issuer, audience) {
  const keys = createRemoteJWKSet(new URL(`${issuer}/.well-known/jwks`));

  return express().use(async (request, response, next) => {
    response.set({
      'access-control-allow-origin': '*',
      'access-control-allow-headers': 'authorization',
      'access-control-allow-methods': 'GET, PUT',
      'cache-control': 'no-store',
    });
    if (request.method === 'OPTIONS') return response.sendStatus(204);
    const token = request.headers.authorization?.replace(/^Bearer /i, '');
    if (!token) return next();
    try {
      request.user = (await jwtVerify(token, keys, { issuer, audience, typ: 'at+jwt' })).payload;
    } catch {
      return refuse(response);
    }
    next();
  });
}

function requireUser({ user }, response, next) {
  if (user) next();
  else refuse(response);
}

function refuse(response) {
  response.set('www-authenticate', 'Bearer').sendStatus(401);
}
