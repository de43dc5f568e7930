import { existsSync } from 'node:fs';
import express from 'express';
import { here } from '../pages.js';

/** The shop is written in React and in Angular. Each build is served under its own name. */
const BUILDS = {
  react: 'react/dist/react',
  'react-18': 'react/dist/react-18',
  angular: 'angular/dist/angular',
  'angular-zone': 'angular/dist/angular-zone',
};

/** This is the shop's part of the broker's config. */
export function shopAtBroker(origins, { ORDERS_API, REPORTS_API }) {
  // The build with server rendering has a server of its own, which a proxy can put under this name.
  const names = [...Object.keys(BUILDS), 'angular-ssr'];
  return {
    apis: {
      [ORDERS_API]: { scopes: ['orders'], claims: ['name'] },
      [REPORTS_API]: { scopes: ['reports'], claims: ['roles'] },
    },
    client: {
      origins,
      returnUrls: origins.flatMap((origin) => names.map((name) => `${origin}/${name}/`)),
      scopes: ['profile', 'orders', 'reports'],
      resources: [ORDERS_API, REPORTS_API],
      claims: ['roles'],
    },
  };
}

/** Serves the builds, and the script that tells them the ports of this run. */
export function createShopSite(urls) {
  const site = express
    .Router()
    .get('/shop/shop.css', (_, response) => response.sendFile('shop.css', { root: here('shop') }))
    .get('/shop/urls.js', (_, response) =>
      response.type('js').send(`globalThis.demoUrls = ${JSON.stringify(urls)};`),
    );
  for (const [name, folder] of Object.entries(BUILDS)) {
    const root = here(folder);
    // A deep link is no file, so it gets the app's page, whose router takes it from there.
    site.use(`/${name}`, express.static(root), (_, response) => {
      if (existsSync(root)) response.sendFile('index.html', { root });
      else response.status(404).type('text').send('Run "npm run build:apps" first.');
    });
  }
  return site;
}
