import { expect, onTestFinished } from 'vitest';
import { until } from './browser.js';
import { hasWebKit } from './optional.js';

export const ENGINES = ['chromium', 'firefox', ...(hasWebKit ? ['webkit'] : [])];
export const BUTTON = 'silent-token-button >>> button';
export const ELEMENT = '<silent-token-button></silent-token-button>';
export const SIGNED_OUT = /^(sign-in|continue)$/;

/** Runs first in a page. `heard` gets the button's events, `states` its states, `errors` what is uncaught. */
export const WATCH = `<script>
  window.heard = []; window.states = []; window.errors = [];
  for (const name of ['signed-in', 'signed-out', 'error'])
    document.addEventListener('silent-token-' + name, ({ detail }) =>
      heard.push([name, detail?.claims?.sub ?? detail?.error.oauthError ?? detail?.error.code].join(' ').trim()));
  addEventListener('error', ({ message }) => errors.push(message));
  addEventListener('unhandledrejection', ({ reason }) => errors.push(String(reason)));
  new MutationObserver((changes) => changes.forEach(({ target }) => states.push(target.getAttribute('state'))))
    .observe(document, { subtree: true, attributeFilter: ['state'] });
</script>`;

/** Serves `pages[path]` on the host sites, as it is at the time of the request. */
export function servePages(sites, pages) {
  for (const site of ['a', 'b', 'sameSite']) {
    sites.handlers[site] = (_, response, { pathname }) =>
      response
        .writeHead(200, {
          'content-type': `text/${pathname.endsWith('.js') ? 'javascript' : 'html'}; charset=utf-8`,
          'cache-control': 'no-cache',
        })
        .end(pages[pathname] ?? '<!doctype html><title>Elsewhere</title>');
  }
}

/** A tab that is closed after the test. */
export async function openTab(browser, url) {
  const page = await browser.open(url);
  onTestFinished(() => page.close().catch(() => {}));
  return page;
}

/** Polls a value of the page, which may be navigating. */
export const inPage = (page, read, ...args) =>
  expect.poll(() => page.evaluate(read, ...args).catch(() => {}));

export const stateOf = (page) =>
  inPage(page, () => document.querySelector('silent-token-button')?.getAttribute('state'));

/** The button's state once the page at `path` has found out. */
export const settledState = (page, path) =>
  until(() =>
    page.evaluate((expected) => {
      const state = document.querySelector('silent-token-button').getAttribute('state');
      return location.pathname === expected && state !== 'loading' && state;
    }, path),
  );

/** Clicks the button, although that may leave the page. */
export async function click(page, options) {
  await page.bringToFront();
  await page.click(BUTTON, options).catch((error) => {
    if (!/closed|destroyed|no such frame|detached/i.test(error.message)) throw error;
  });
}
