import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import express from 'express';
import { createBroker } from 'silent-token/broker';
import { toNodeMiddleware } from 'silent-token/server';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { clickForPopup, press, startBrowser } from '../support/browser.js';
import { createApp } from '../support/own-login.js';
import { SECRET } from '../support/process.js';
import { saveScreenshots } from '../support/screenshot.js';
import { startSites } from '../support/sites.js';
import {
  BUTTON,
  click,
  ELEMENT,
  inPage,
  openTab,
  servePages,
  SIGNED_OUT,
  stateOf,
} from '../support/two-lines.js';
import { answer } from '../support/user.js';

/** What `helmet()` sets, as of helmet 8.3. */
const HELMET = {
  'content-security-policy':
    "default-src 'self';base-uri 'self';font-src 'self' https: data:;form-action 'self';frame-ancestors 'self';img-src 'self' data:;object-src 'none';script-src 'self';script-src-attr 'none';style-src 'self' https: 'unsafe-inline';upgrade-insecure-requests",
  'cross-origin-opener-policy': 'same-origin',
  'cross-origin-resource-policy': 'same-origin',
  'origin-agent-cluster': '?1',
  'referrer-policy': 'no-referrer',
  'strict-transport-security': 'max-age=31536000; includeSubDomains',
  'x-content-type-options': 'nosniff',
  'x-dns-prefetch-control': 'off',
  'x-download-options': 'noopen',
  'x-frame-options': 'SAMEORIGIN',
  'x-permitted-cross-domain-policies': 'none',
  'x-xss-protection': '0',
};

describe.each(['chromium', 'firefox'])('in %s, with third-party cookies blocked', (name) => {
  let sites, browser;

  beforeAll(async () => {
    sites = await startSites();
    const page = `<!doctype html><script src="${sites.id}/auth/embed.js?client_id=widget"></script>${ELEMENT}`;
    servePages(sites, { '/': page });
    browser = await startBrowser(name, { cookies: 'blocked', ...sites });
  });
  afterAll(() => Promise.all([browser?.close(), sites?.close()]));

  /** Each test has a new app and a new store, to which the browser's earlier cookies mean nothing. */
  async function deploy({ sameSite = 'Lax', headers = {}, loginHeaders = {}, ...habits }) {
    const app = Object.assign(createApp(sites.id, habits), { formsShown: 0 });
    const origins = [sites.a, sites.b];
    const store = mkdtempSync(join(tmpdir(), 'silent-token-store-'));
    const broker = createBroker({
      publicUrl: `${sites.id}/auth`,
      login: app.login,
      clients: { widget: { origins, returnUrls: origins.map((origin) => `${origin}/`) } },
      store,
      secret: SECRET,
    });
    onTestFinished(() => broker.close().then(() => rmSync(store, { recursive: true })));
    await broker.ready();

    async function answerAsApp(request) {
      const response = await app.handle(request);
      const cookie = response.headers.get('set-cookie');
      if (cookie) response.headers.set('set-cookie', `${cookie}; Secure; SameSite=${sameSite}`);
      const text = await response.text();
      const isForm = text.startsWith('<form');
      if (isForm) app.formsShown += 1;
      return new Response(text.replace('</form>', '<button>Log in</button></form>'), {
        status: response.status,
        headers: {
          ...Object.fromEntries(response.headers),
          ...(isForm && loginHeaders),
          'content-type': 'text/html',
        },
      });
    }
    const server = express()
      .use((_, response, next) => (response.set(headers), next()))
      .use('/auth', toNodeMiddleware(broker.fetch))
      .use(toNodeMiddleware(answerAsApp));
    sites.handlers.id = (request, response) => server(request, response);
    return app;
  }

  async function visit(site) {
    const page = await openTab(browser, site);
    await stateOf(page).toMatch(SIGNED_OUT);
    return page;
  }
  async function logIn(page, person) {
    await press(page, 'input[name=login]');
    await page.type('input[name=login]', person);
    await press(page, 'button');
  }
  const textOf = (page) => inPage(page, () => document.body.innerText);
  const userOf = (page) =>
    inPage(page, async () => (await SilentToken.client.getSession()).claims.sub);
  const blockPopups = (page) => page.evaluate(() => void (window.open = () => null));

  test('a SameSite=Strict cookie signs in with no form, by popup and by redirect, and is logged out', async () => {
    const app = await deploy({ sameSite: 'Strict' });
    const atApp = await openTab(browser, `${sites.id}/login`);
    await logIn(atApp, 'ada');
    await textOf(atApp).toBe('The dashboard');

    const first = await visit(sites.a);
    await click(first);
    await userOf(first).toBe('ada');

    // The control: the broker has a session now, but its cookie does not reach another site.
    const second = await visit(sites.b);
    await stateOf(second).toBe('continue');
    await blockPopups(second);
    await click(second);
    await userOf(second).toBe('ada');
    expect(app.formsShown).toBe(1);

    await second.evaluate(
      () => void SilentToken.client.signOut({ everywhere: true, returnUrl: location.href }),
    );
    await expect.poll(() => app.sessions.size).toBe(0);
    await stateOf(second).toMatch(SIGNED_OUT);
    await first.reload();
    await stateOf(first).toMatch(SIGNED_OUT);
  });

  test('after a login page that ignores the way back, the second click signs in', async () => {
    const app = await deploy({ ignoresWayBack: true });
    const page = await visit(sites.a);
    const popup = await clickForPopup(page, BUTTON);
    await logIn(popup, 'bob');
    await textOf(popup).toBe('The dashboard');
    await popup.close();
    await page.bringToFront();
    await stateOf(page).toMatch(SIGNED_OUT);
    await click(page);
    await userOf(page).toBe('bob');
    expect(app.formsShown).toBe(1);
  });

  test.each([
    [
      'Cross-Origin-Opener-Policy on its login page',
      { loginHeaders: { 'cross-origin-opener-policy': 'same-origin' } },
    ],
    ["helmet's headers on everything", { headers: HELMET }],
  ])('an app with %s signs in by popup', async (_, habits) => {
    await deploy(habits);
    const page = await visit(sites.a);
    await logIn(await clickForPopup(page, BUTTON), 'carol');
    await stateOf(page).toBe('signed-in');
    await userOf(page).toBe('carol');
  });

  test("an app with helmet's headers on everything signs in by redirect", async () => {
    await deploy({ headers: HELMET });
    const page = await visit(sites.a);
    await blockPopups(page);
    await click(page);
    await logIn(page, 'dan');
    await userOf(page).toBe('dan');
  });

  test('a login that never takes ends on a page that says so, which leads back to the site', async () => {
    const app = await deploy({ setsCookie: false });
    const page = await visit(sites.a);
    const popup = await clickForPopup(page, BUTTON);
    await logIn(popup, 'eve');
    await textOf(popup).toContain('You were not signed in');
    await saveScreenshots(popup, `own-login-never-takes-${name}`);
    await answer(popup, '[value=deny]', () => page.$('silent-token-button[state=error]'));
    expect(app.formsShown).toBe(1);
  });
});
