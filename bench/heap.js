import { startBrowser } from '../test/support/browser.js';
import { startDeployment } from '../test/support/sites.js';
import { logInAtProvider } from '../test/support/user.js';
import { figure, heading, target } from './support/report.js';

const BATCH = 1000;
const BATCHES = 10;
/** 10 bytes kept by each renewal would pass this. */
const MAX_GROWTH_BYTES = 90_000;

export async function checkHeap() {
  heading(`${BATCH * BATCHES} renewals in Chromium, with a listener and one long-lived signal`);
  const sites = await startDeployment({ logLevel: 'warn' });
  const browser = await startBrowser('chromium', { cookies: 'allowed', ...sites });
  try {
    await logInAtProvider(browser, sites, 'alice');
    const page = await browser.open(sites.a);
    const devTools = await page.createCDPSession();
    await page.evaluate(() => {
      window.signal = new AbortController().signal;
      SilentToken.client.subscribe(() => {});
    });

    const sizes = [];
    for (let batch = 0; batch < BATCHES; batch++) {
      await page.evaluate(async (count) => {
        while (count--) await SilentToken.getToken({ forceRefresh: true, signal: window.signal });
      }, BATCH);
      await devTools.send('HeapProfiler.collectGarbage');
      sizes.push((await devTools.send('Runtime.getHeapUsage')).usedSize);
    }
    figure(
      `kB of heap after each ${BATCH}`,
      sizes.map((bytes) => Math.round(bytes / 1000)).join(' '),
    );
    const growth = sizes.at(-1) - sizes[0];
    target(`growth in bytes: under ${MAX_GROWTH_BYTES}`, growth, growth < MAX_GROWTH_BYTES);
  } finally {
    await Promise.all([browser.close(), sites.close()]);
  }
}
