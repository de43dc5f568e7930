import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { fileURLToPath } from 'node:url';
import express from 'express';
import { createMockProvider } from 'silent-token/mock';
import { createApi } from './api.js';

const CLIENT_ID = 'demo-widget';
const here = (path) => fileURLToPath(new URL(path, import.meta.url));

async function listen(app, port = 0) {
  const server = createServer(app).listen(port, '127.0.0.1');
  await once(server, 'listening');
  return {
    url: `http://localhost:${server.address().port}`,
    close: () => new Promise((resolve) => server.close(resolve).closeAllConnections()),
  };
}

/**
 * Starts the demo's four origins. Ports of localhost are one site, so cookies arrive in any
 * browser; 127.0.0.1 is another site, so the page there meets the third-party cookie rules.
 */
export async function startDemo(port) {
  const hostApp = express();
  const host = await listen(hostApp, port);
  const crossSite = host.url.replace('localhost', '127.0.0.1');

  const provider = createMockProvider({ clientId: CLIENT_ID });
  const identity = await provider.listen();
  const api = await listen(createApi(identity.url, CLIENT_ID, [host.url, crossSite]));
  const widget = await listen(
    express().use(express.static(here('widget')), express.static(here('../dist'))),
  );

  const values = {
    AUTHORITY: identity.url,
    CLIENT_ID,
    API: api.url,
    WIDGET: widget.url,
    SAME_SITE: host.url,
    CROSS_SITE: crossSite,
  };
  const page = readFileSync(here('host/index.html'), 'utf8').replace(
    /%([A-Z_]+)%/g,
    (_, name) => values[name],
  );
  hostApp
    .get('/', (_, response) => response.send(page))
    .get('/options.json', (_, response) =>
      response.json({ ...provider.clientOptions, apiUrls: [api.url] }),
    )
    .use(...['host', 'react/dist', 'angular/dist'].map((folder) => express.static(here(folder))));

  const close = () => Promise.all([host, identity, api, widget].map((server) => server.close()));
  return { host: host.url, crossSite, provider, close };
}
