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

const CLIENT_ID = 'demo-widget';

async function listen(app, port = 0) {
  const server = createServer(app).listen(port, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://localhost:${server.address().port}`,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

/** A broker and its API. To the broker the mock is an ordinary provider. Its store goes when it does. */
async function startBroker(issuer, siteA, siteB) {
  const [app, apiApp] = [express(), express()];
  const [server, api] = [await listen(app), await listen(apiApp)];
  apiApp.use(createCommentsApi(server.url, api.url));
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
    apis: { [api.url]: { scopes: ['comments:read', 'comments:write'], claims: ['roles'] } },
    clients: {
      'site-a': customer(siteA, '/broker', 'comments:read', 'comments:write'),
      'site-b': customer(siteB, '/broker/site-b', 'comments:read'),
    },
    clientLookup: { url: `${siteB}/internal/clients/{clientId}`, cacheSeconds: 5 },
    brand: BRAND,
    texts: TEXTS,
    addClaims: ({ sub }) => ({ roles: sub === 'grace' ? ['moderator'] : [] }),
    session: { recheckSeconds: 5 },
    store,
    secret: randomUUID(),
    clientSecret: 'the mock takes any',
  });
  app.use(toNodeMiddleware(broker.fetch));
  const close = () =>
    Promise.all([server.close(), api.close(), broker.close()]).then(() =>
      rmSync(store, { recursive: true }),
    );
  return { url: server.url, apiUrl: api.url, close };
}

/**
 * Starts the demo's origins. Ports of localhost are one site, so cookies arrive in any
 * browser; 127.0.0.1 is another site, so the page there meets the third-party cookie rules.
 */
export async function startDemo(port) {
  const hostApp = express();
  const host = await listen(hostApp, port);
  const crossSite = host.url.replace('localhost', '127.0.0.1');

  const provider = createMockProvider({ clientId: CLIENT_ID });
  const identity = await provider.listen();
  const api = await listen(createApi(identity.url, CLIENT_ID, [host.url, crossSite]));
  const widget = await listen(express().use(express.static(here('widget'))));
  const broker = await startBroker(identity.url, crossSite, host.url);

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
    .get('/options.json', (_, response) =>
      response.json({ ...provider.clientOptions, apiUrls: [api.url] }),
    )
    .use(...['host', 'react/dist', 'angular/dist'].map((folder) => express.static(here(folder))));

  const close = () =>
    Promise.all([host, identity, api, widget, broker].map((server) => server.close()));
  return { host: host.url, crossSite, provider, close };
}
