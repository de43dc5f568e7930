import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createBroker } from 'silent-token/broker';
import { toNodeMiddleware } from 'silent-token/server';
import { createCommentsApi } from './comments-api.js';
import { listen } from './listen.js';
import { createOrdersApi, createReportsApi } from './shop/apis.js';
import { shopAtBroker } from './shop/site.js';
import { textsWithApi } from './texts.js';

/** Starts an API that takes the broker's tokens. Its own URL is the audience that it expects. */
async function startApi(create, issuer) {
  const api = await listen();
  api.app.use(create(issuer, api.url));
  return api;
}

/** Grace is the one user with a role. */
function rolesOf({ sub, clientId }) {
  if (sub !== 'grace') return [];
  return clientId === 'shop' ? ['manager'] : ['moderator'];
}

/** Starts a broker and its APIs. To the broker the mock is an ordinary provider. */
export async function startBroker({ issuer, siteA, siteB, beforeBroker }) {
  const server = await listen();
  const comments = await startApi(createCommentsApi, server.url);
  const orders = await startApi(createOrdersApi, server.url);
  const reports = await startApi(createReportsApi, server.url);
  const shopUrls = { BROKER: server.url, ORDERS_API: orders.url, REPORTS_API: reports.url };
  const shop = shopAtBroker([siteA, siteB], shopUrls);
  const store = mkdtempSync(join(tmpdir(), 'silent-token-demo-'));
  const customer = (origin, path, ...scopes) => ({
    origins: [origin],
    returnUrls: [origin + path],
    scopes: ['profile', ...scopes],
    resources: [comments.url],
  });

  const broker = createBroker({
    publicUrl: server.url,
    provider: { issuer, clientId: 'demo-broker' },
    apis: {
      [comments.url]: { scopes: ['comments:read', 'comments:write'], claims: ['roles'] },
      ...shop.apis,
    },
    clients: {
      'site-a': customer(siteA, '/broker', 'comments:read', 'comments:write'),
      'site-b': customer(siteB, '/broker/site-b', 'comments:read'),
      shop: shop.client,
    },
    clientLookup: { url: `${siteB}/internal/clients/{clientId}`, cacheSeconds: 5 },
    brand: { name: 'Acme Comments', accent: '#4f46e5' },
    texts: textsWithApi(comments.url),
    addClaims: (user) => ({ roles: rolesOf(user) }),
    session: { recheckSeconds: 5 },
    store,
    secret: randomUUID(),
    clientSecret: 'the mock takes any',
  });
  if (beforeBroker) server.app.use(beforeBroker);
  server.app.use(toNodeMiddleware(broker.fetch));

  async function close() {
    await Promise.all([server, comments, orders, reports, broker].map((part) => part.close()));
    rmSync(store, { recursive: true, force: true });
  }
  return { url: server.url, apiUrl: comments.url, shopUrls, close };
}
