import { startBrowser } from './browser.js';
import { findBrowser } from './find-browser.js';
import { keepStartupCache } from './firefox-startup-cache.js';

/** Vitest's global set-up, so that a missing browser is named once, and no first start counts against a test's time. */
export async function setup() {
  findBrowser('chromium');
  const firefox = await startBrowser('firefox', { cookies: 'default' });
  await firefox.open('data:text/html,<p>');
  await firefox.browser.close();
  keepStartupCache(firefox.profile);
  await firefox.close();
}
