import express from 'express';
import { createApi } from './api.js';
import { startBroker } from './broker.js';
import { createCustomers } from './customers.js';
import { listen } from './listen.js';
import { here, pageOf } from './pages.js';
import { startProvider } from './provider.js';
import { createShopSite } from './shop/site.js';

const CLIENT_ID = 'demo-widget';

/**
 * Starts the demo's origins. Ports of localhost are one site, so cookies arrive in any
 * browser; 127.0.0.1 is another site, so the page there meets the third-party cookie rules.
 * `beforeBroker` is a middleware with which a test can disturb the broker's requests.
 */
export async function startDemo(port, { beforeBroker } = {}) {
  const host = await listen(port);
  const crossSite = host.url.replace('localhost', '127.0.0.1');

  const provider = await startProvider();
  const api = await listen();
  api.app.use(createApi(provider.url, CLIENT_ID, [host.url, crossSite]));
  const widget = await listen();
  widget.app.use(express.static(here('widget')));
  const broker = await startBroker({
    issuer: provider.url,
    siteA: crossSite,
    siteB: host.url,
    beforeBroker,
  });

  const values = {
    AUTHORITY: provider.url,
    BROKER: broker.url,
    COMMENTS_API: broker.apiUrl,
    CLIENT_ID,
    API: api.url,
    WIDGET: widget.url,
    SAME_SITE: host.url,
    CROSS_SITE: crossSite,
  };
  const page = (file, own) => pageOf(file, { ...values, ...own });
  host.app
    .get('/', page('host/index.html'))
    .get('/broker', page('host/broker.html', { CUSTOMER: 'site-a', SITE: crossSite }))
    .get('/broker/site-b', page('host/broker.html', { CUSTOMER: 'site-b', SITE: host.url }))
    .get('/customers', page('host/customers.html'))
    .get('/your-site', page('host/your-site.html'))
    .use(createCustomers(broker.apiUrl))
    .use(createShopSite(broker.shopUrls))
    .use(express.static(here('host')));

  return {
    host: host.url,
    crossSite,
    hostApp: host.app,
    shopUrls: broker.shopUrls,
    provider: provider.mock,
    close: () => Promise.all([host, provider, api, widget, broker].map((part) => part.close())),
  };
}
