import { afterAll, afterEach, beforeAll, beforeEach, describe } from 'vitest';
import { startBrowser } from '../../support/browser.js';
import { hostPage } from './host-page.js';
import { startSites } from './sites.js';
import { WAYS } from './ways.js';

/** Runs the provider for this file's tests. The stage's members are there once a test runs. */
export function stageProvider(provider) {
  const stage = { provider, seen: [] };
  beforeAll(async () => {
    stage.sites = await startSites();
    stage.upstream = await provider.start(stage.sites);
  });
  afterAll(async () => {
    await stage.upstream?.stop();
    await stage.sites?.close();
  });
  return stage;
}

/** Runs one of the `WAYS` for `tests`, each of which gets a fresh browser. */
export function through(way, stage, tests) {
  describe(`through the ${way}`, () => {
    let server;
    beforeAll(async () => {
      server = stage.server = await WAYS[way].start(stage);
      return () => server.stop();
    });
    beforeEach(async () => {
      stage.browser = await startBrowser('chromium', { cookies: 'blocked', ...stage.sites });
    });
    afterEach(async () => {
      await stage.browser.close();
      // Vitest shows this for a failed test only.
      console.log([...stage.seen.map(asLine), server.output, stage.upstream.output].join('\n'));
      stage.seen.length = 0;
      server.output = stage.upstream.output = '';
    });

    tests(function openPage(responseType, options, site = 'page') {
      const defaults = WAYS[way].clientOptions(stage, responseType);
      stage.sites.handlers[site] = hostPage({ ...defaults, ...options });
      return stage.browser.open(stage.sites[site]);
    });
  });
}

const asLine = ({ method, host, path, status, location = '' }) =>
  `${method} ${host}${path} -> ${status} ${location}`.replace(/([\w.-]{12})[\w.-]{30,}/g, '$1…');
