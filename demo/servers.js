import { once } from 'node:events';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import express from 'express';
import { createBroker } from 'silent-token/broker';
import { createMockProvider } from 'silent-token/mock';
import { toNodeMiddleware } from 'silent-token/server';
import { createApi } from './api.js';
import { createCommentsApi } from './comments-api.js';
import { BRAND, createCustomers, TEXTS } from './customers.js';
import { here, pageOf } from './pages.js';
import { createOrdersApi, createReportsApi } from './shop/apis.js';
import { createShopSite, shopAtBroker } from './shop/site.js';

const CLIENT_ID = 'demo-widget';

async function listen(app, port = 0) {
  const server = createServer(app).listen(port, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://localhost:${server.address().port}`,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

/** Starts an API that takes the broker's tokens. Its own URL is the audience that it expects. */
async function startApi(create, issuer) {
  const app = express();
  const api = await listen(app);
  app.use(create(issuer, api.url));
  return api;
}

/** Grace is the one user with a role. */
function rolesOf({ sub, clientId }) {
  if (sub !== 'grace') return [];
  return clientId === 'shop' ? ['manager'] : ['moderator'];
}

/** A broker and its APIs. To the broker the mock is an ordinary provider. Its store goes when it does. */
async function startBroker(issuer, siteA, siteB, beforeBroker) {
  const app = express();
  const server = await listen(app);
  const api = await startApi(createCommentsApi, server.url);
  const orders = await startApi(createOrdersApi, server.url);
  const reports = await startApi(createReportsApi, server.url);
  const shopUrls = { BROKER: server.url, ORDERS_API: orders.url, REPORTS_API: reports.url };
  const shop = shopAtBroker([siteA, siteB], shopUrls);
  const store = mkdtempSync(join(tmpdir(), 'silent-token-demo-'));
  const customer = (origin, path, ...scopes) => ({
    origins: [origin],
    returnUrls: [origin + path],
    scopes: ['profile', ...scopes],
    resources: [api.url],
  });
  const broker = createBroker({
    publicUrl: server.url,
    provider: { issuer, clientId: 'demo-broker' },
    apis: {
      [api.url]: { scopes: ['comments:read', 'comments:write'], claims: ['roles'] },
      ...shop.apis,
    },
    clients: {
      'site-a': customer(siteA, '/broker', 'comments:read', 'comments:write'),
      'site-b': customer(siteB, '/broker/site-b', 'comments:read'),
      shop: shop.client,
    },
    clientLookup: { url: `${siteB}/internal/clients/{clientId}`, cacheSeconds: 5 },
    brand: BRAND,
    texts: TEXTS,
    addClaims: (user) => ({ roles: rolesOf(user) }),
    session: { recheckSeconds: 5 },
    store,
    secret: randomUUID(),
    clientSecret: 'the mock takes any',
  });
  app.use(beforeBroker, toNodeMiddleware(broker.fetch));
  const close = () =>
    Promise.all([server, api, orders, reports, broker].map((part) => part.close())).then(() =>
      rmSync(store, { recursive: true }),
    );
  return { url: server.url, apiUrl: api.url, shopUrls, close };
}

/**
 * Starts the demo's origins. Ports of localhost are one site, so cookies arrive in any
 * browser; 127.0.0.1 is another site, so the page there meets the third-party cookie rules.
 * `beforeBroker` is a middleware with which a test can disturb the broker's requests.
 */
export async function startDemo(port, { beforeBroker = (_, __, next) => next() } = {}) {
  const hostApp = express();
  const host = await listen(hostApp, port);
  const crossSite = host.url.replace('localhost', '127.0.0.1');

  const provider = createMockProvider({ clientId: CLIENT_ID });
  const identity = await provider.listen();
  const api = await listen(createApi(identity.url, CLIENT_ID, [host.url, crossSite]));
  const widget = await listen(express().use(express.static(here('widget'))));
  const broker = await startBroker(identity.url, crossSite, host.url, beforeBroker);

  const values = {
    AUTHORITY: identity.url,
    BROKER: broker.url,
    COMMENTS_API: broker.apiUrl,
    CLIENT_ID,
    API: api.url,
    WIDGET: widget.url,
    SAME_SITE: host.url,
    CROSS_SITE: crossSite,
  };
  const page = (file, own) => pageOf(file, { ...values, ...own });
  hostApp
    .get('/', page('host/index.html'))
    .get('/broker', page('host/broker.html', { CUSTOMER: 'site-a', SITE: crossSite }))
    .get('/broker/site-b', page('host/broker.html', { CUSTOMER: 'site-b', SITE: host.url }))
    .get('/customers', page('host/customers.html'))
    .get('/your-site', page('host/your-site.html'))
    .use(createCustomers(broker.apiUrl))
    .use(createShopSite(broker.shopUrls))
    .use(express.static(here('host')));

  const close = () =>
    Promise.all([host, identity, api, widget, broker].map((server) => server.close()));
  return { host: host.url, crossSite, hostApp, shopUrls: broker.shopUrls, provider, close };
}
