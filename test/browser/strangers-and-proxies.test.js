import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { deployBroker } from '../support/broker-deployment.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { signInQuery } from '../support/handoff.js';
import { addHeaders, HARDENING, startNginx } from '../support/nginx.js';
import { hasNginx } from '../support/optional.js';
import { RELEASE_DEA3D98 } from '../support/released.js';
import { PAGE_SCRIPT, proxyTo } from '../support/sites.js';
import { ENGINES, inPage } from '../support/two-lines.js';
import { answer, arm, logIn, silently } from '../support/user.js';

let sites;

beforeAll(async () => {
  sites = await deployBroker();
  const client = (origin) => ({ origins: [origin], returnUrls: [`${origin}/`], consent: true });
  await sites.restart({ clients: { widget: client(sites.a), shop: client(sites.b) } });
  // Each host page hides its address, as many do. At /released it has the script of an earlier release.
  const hostPage =
    (clientId) =>
    (_, response, { pathname }) => {
      const src =
        pathname === '/released'
          ? `${sites.unlisted}/released.js`
          : `${sites.cdn}/silent-token.min.js`;
      response.writeHead(200, { 'content-type': 'text/html', 'referrer-policy': 'no-referrer' })
        .end(`<!doctype html><title>Host</title><base target="_blank"><button>Go</button>
<script src="${src}" data-authority="${sites.id}" data-client-id="${clientId}"></script>
<script>${PAGE_SCRIPT}</script>`);
    };
  sites.handlers.a = hostPage('widget');
  sites.handlers.b = hostPage('shop');
  sites.handlers.unlisted = (_, response, { pathname }) =>
    pathname === '/released.js'
      ? response
          .writeHead(200, { 'content-type': 'text/javascript' })
          .end(readFileSync(RELEASE_DEA3D98.script))
      : response
          .writeHead(200, { 'content-type': 'text/html' })
          .end('<!doctype html><title>Stranger</title><button>Win</button>');
});
afterAll(() => sites.close());

async function newBrowser(engine = 'chromium', cookies = 'blocked') {
  const browser = await startBrowser(engine, { cookies, spkiHash: sites.spkiHash });
  onTestFinished(browser.close);
  return browser;
}

const headingOf = (page) => inPage(page, () => document.querySelector('h1')?.textContent);
const hasOutcome = (page) => () => page.evaluate(() => !!window.outcome);
const hasLeft = (page, selector) => () =>
  page.evaluate((css) => !document.querySelector(css), selector);

async function takePicture(page, name) {
  if (!process.env.SCREENSHOTS) return;
  await page.screenshot({
    path: join(process.env.SCREENSHOTS, `broker-${name}.png`),
    fullPage: true,
  });
}

async function openPopup(browser, url) {
  const page = await browser.open(url);
  await arm(page);
  return [page, await clickForPopup(page, 'button')];
}

/** Signs in on a site by its popup, and allows it. With a `name`, the provider asks for a login first. */
async function signInAndAllow(browser, url, name) {
  const [page, popup] = await openPopup(browser, url);
  if (name) await logIn(popup, name);
  await answer(popup, '[value=allow]', hasOutcome(page));
  return page;
}

async function beginSignOutEverywhere(page) {
  await page.bringToFront();
  await page.evaluate(() => {
    void SilentToken.client.signOut({ everywhere: true, returnUrl: `${location.origin}/` });
  });
  await headingOf(page).toBe('Sign out everywhere?');
}

async function signOutEverywhere(page, site) {
  await beginSignOutEverywhere(page);
  await answer(page, 'form button', hasLeft(page, '.cancel'));
  await press(page, 'button[value=yes]');
  await until(() => page.url() === `${site}/`);
}

test.each(ENGINES)(
  "%s: the site's own sign-in needs no extra click, and a stranger's ends at a question",
  async (engine) => {
    const browser = await newBrowser(engine);
    const page = await signInAndAllow(browser, `${sites.a}/`, engine);
    expect(await silently(page)).toEqual({ sub: engine });

    await page.evaluate(() => SilentToken.client.signOut());
    await arm(page, { display: 'redirect' });
    await page.bringToFront();
    await page.evaluate(() => void (window.isFirstLoad = true));
    await press(page, 'button');
    await inPage(
      page,
      () => !window.isFirstLoad && !!window.SilentToken?.client.getState().claims,
    ).toBe(true);

    const stranger = await browser.open(`${sites.unlisted}/`);
    const url = `${sites.id}/connect/authorize/silent-token?${signInQuery('widget', sites.a)}`;
    await stranger.evaluate((target) => {
      document.querySelector('button').onclick = () =>
        open(target, '_blank', 'popup,width=500,height=640');
    }, url);
    const popup = await clickForPopup(stranger, 'button');
    await headingOf(popup).toBe(`Continue to this site? ${new URL(sites.a).host}`);
  },
);

test('a released script on a page with no referrer signs in after one more click, and can change the account', async () => {
  const [page, popup] = await openPopup(await newBrowser(), `${sites.a}/released`);
  await headingOf(popup).toContain('Continue to this site?');
  await takePicture(popup, 'continue');
  await answer(popup, '[value=continue]', hasLeft(popup, '[value=continue]'));
  await logIn(popup, 'ada');
  await press(popup, '.user a');
  await until(() => popup.$('input[name=login]'));
  await popup.goBack();
  await answer(popup, '[value=allow]', hasOutcome(page));
  expect(await silently(page)).toEqual({ sub: 'ada' });
});

test("a sign-out everywhere reaches the other site and the provider when the broker's own cookies have gone", async () => {
  const browser = await newBrowser();
  const page = await signInAndAllow(browser, `${sites.a}/`, 'alice');
  const shop = await signInAndAllow(browser, `${sites.b}/`);
  const own = (await browser.browser.cookies()).filter(
    ({ domain, partitionKey }) => domain === 'id.test' && !partitionKey,
  );
  expect(own.map(({ name }) => name).join()).toContain('session');
  await browser.browser.deleteCookie(...own);
  expect(await silently(shop)).toEqual({ sub: 'alice' });

  await signOutEverywhere(page, sites.a);
  expect(await silently(shop)).toMatchObject({ code: 'login_required' });
  expect(await silently(await signInAndAllow(browser, `${sites.a}/`, 'bob'))).toEqual({
    sub: 'bob',
  });
});

test('"Sign out everywhere?" goes back to the very page, and the account page tells of a removal once', async () => {
  const browser = await newBrowser();
  const page = await signInAndAllow(browser, `${sites.a}/article?id=7`, 'carol');
  const shop = await signInAndAllow(browser, `${sites.b}/`);
  await beginSignOutEverywhere(page);
  await takePicture(page, 'confirm-sign-out');
  await press(page, '.cancel');
  await until(() => page.url() === `${sites.a}/article?id=7`);
  expect(await silently(shop)).toEqual({ sub: 'carol' });

  const account = await browser.open(`${sites.id}/`);
  await takePicture(account, 'home');
  await press(account, 'a');
  await answer(account, '[name=site] ~ button', async () => !!(await account.$('.news')));
  await takePicture(account, 'account');
  await account.reload();
  expect(await account.$('.news')).toBeNull();
});

describe.skipIf(!hasNginx)('behind nginx', () => {
  async function putNginxInFront(directives) {
    const nginx = await startNginx(sites.local, directives);
    sites.handlers.id = proxyTo(nginx.url);
    onTestFinished(() => ((sites.handlers.id = proxyTo(sites.local)), nginx.close()));
  }
  const withPolicy = (policy) => putNginxInFront(addHeaders({ 'Content-Security-Policy': policy }));
  const visibleText = (page) => inPage(page, () => document.body.innerText);

  test.each(['chromium', 'firefox'])(
    '%s: the usual hardening stops neither a consent nor a sign-out everywhere',
    async (engine) => {
      await putNginxInFront(HARDENING);
      const page = await signInAndAllow(
        await newBrowser(engine),
        `${sites.a}/`,
        `hardened-${engine}`,
      );
      expect(await silently(page)).toEqual({ sub: `hardened-${engine}` });
      await signOutEverywhere(page, sites.a);
      expect(await silently(page)).toMatchObject({ code: 'login_required' });
    },
  );

  test.each([
    ['scripts and styles', "default-src 'self'"],
    ['scripts', "script-src 'self'"],
  ])('a page names a policy that blocks its %s', async (blocked, policy) => {
    await withPolicy(policy);
    const [, popup] = await openPopup(await newBrowser(), `${sites.a}/`);
    await logIn(popup, blocked.replaceAll(' ', '-'));
    await press(popup, '[value=allow]');
    await headingOf(popup).toBe('Returning to the site');
    await visibleText(popup).toContain('Content-Security-Policy');
    await takePicture(popup, `blocked-${blocked.replaceAll(' ', '-')}`);
  });

  test('a page names a policy that keeps its form from leading on', async () => {
    await withPolicy("form-action 'self'");
    const page = await signInAndAllow(await newBrowser(), `${sites.a}/`, 'dora');
    await beginSignOutEverywhere(page);
    await visibleText(page).not.toContain('Content-Security-Policy');
    await answer(page, 'form button', () => page.evaluate(() => !!window.submitted));
    await visibleText(page).toContain('Content-Security-Policy');
    await takePicture(page, 'blocked-form');
  });
});
