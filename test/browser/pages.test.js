import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { readLook } from '../../src/server/broker/pages/look.ts';
import { deployBroker } from '../support/broker-deployment.js';
import { clickForPopup, startBrowser, until } from '../support/browser.js';
import { BUTTON, ELEMENT, inPage, openTab, SIGNED_OUT, stateOf } from '../support/two-lines.js';
import { logIn } from '../support/user.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"/>';
const HOST = `bank.example.${`${'w'.repeat(60)}.`.repeat(3)}xn--80ak6aa92e.example.:8443`;
const SITE = { origin: `https://${HOST}`, name: `\u2069\u202e<img src=x>{name}${'W'.repeat(999)}` };
const USER = { sub: 'alice', name: `<b>${'W'.repeat(300)}`, email: 'alice@example.test' };
const DISCLOSURE = {
  scopes: ['profile', 'offline_access', 'orders', '<u>'],
  claims: ['name', 'roles', 'plan'],
  apis: [{ id: 'https://api.test/', scopes: ['read'] }],
};
const FORM = { action: '/answer', fields: { proof: '"><b>' } };
const CONSENT = { ...FORM, site: SITE, user: USER, disclosure: DISCLOSURE };
const ACCOUNT = {
  ...{ ...FORM, user: USER, removed: 'site' },
  sites: [{ ...SITE, clientId: 'c"1', disclosure: DISCLOSURE, agreedAt: 1_790_000_000 }],
  browsers: [
    { id: 'b1', browser: 'Firefox', system: 'Linux', signedInAt: 0, isThis: true },
    { id: 'b2', signedInAt: 0, isThis: false },
  ],
};

/** Views that are worse than any that a test could get through a login. */
const VIEWS = {
  consent: (pages) => pages.consent({ ...CONSENT, otherAccountUrl: '/o', accountUrl: '/a' }),
  account: (pages) => pages.account(ACCOUNT),
  empty: (pages) => pages.account({ ...FORM, user: { sub: 'x' }, sites: [], browsers: [] }),
  signOut: (pages) => pages.confirmSignOut(new URLSearchParams({ a: '"&' }), '/back'),
  continue: (pages) => pages.askToContinue({ ...FORM, site: SITE }),
  wayOn: (pages) => pages.noticeWithWayOn(200, 'stillAtProvider', { site: SITE.origin }),
  signedOut: (pages) => pages.accountSignedOut('/in'),
  wayBack: (pages) => pages.wayBack(400, SITE.origin),
  notSignedIn: (pages) => pages.notSignedIn({ ...FORM, site: SITE }),
  alsoOn: (pages) => pages.consent({ ...CONSENT, site: { ...SITE, alsoOn: [SITE.origin] } }),
  notice: (pages) => pages.notice(503, 'unavailable'),
};

let sites, chromium, posts;
let hostPage = '';

beforeAll(async () => {
  sites = await deployBroker();
  chromium = await startBrowser('chromium', { cookies: 'blocked', spkiHash: sites.spkiHash });
  const look = readLook({
    brand: { name: 'Acme', logoUrl: `${sites.cdn}/logo.svg`, accent: '#fd0' },
    provider: { scope: 'orders' },
    apis: { 'https://api.test': { scopes: [] } },
    texts: { en: { 'scope.orders': 'Your orders', 'api.https://API.test': 'Your <notes>' } },
  });
  sites.handlers.cdn = (_, response) =>
    response.writeHead(200, { 'content-type': 'image/svg+xml' }).end(LOGO);
  sites.handlers.a = (_, response) =>
    response.writeHead(200, { 'content-type': 'text/html' }).end(hostPage);
  sites.handlers.b = async (request, response, { pathname, searchParams }) => {
    const { origin, referer } = request.headers;
    if (request.method === 'POST') posts.push({ origin, referer, body: await text(request) });
    const view = request.method === 'GET' && VIEWS[pathname.slice(1)];
    // With no content the browser stays on the page.
    if (!view) return response.writeHead(204).end();
    const reply = view(look.pagesFor({ headers: new Map() }, searchParams.get('lang')));
    response.writeHead(reply.status, reply.headers.flat()).end(reply.body);
  };
});
beforeEach(() => void (posts = []));
afterAll(() => Promise.all([chromium?.close(), sites?.close()]));

const textsOf = (page, selector) =>
  page.$$eval(selector, (all) => all.map(({ textContent }) => textContent));

/** Clicks until the buttons take it. */
const answer = (page, selector) => until(async () => posts[0] ?? void (await page.click(selector)));

test.each([
  ['light', 'de', 320],
  ['dark', 'ja', 800],
])('every page passes axe-core and fits: %s, %s, %i px', async (scheme, lang, width) => {
  const page = await openTab(chromium, 'about:blank');
  await page.setViewport({ width, height: 568 });
  await page.emulateMediaFeatures([{ name: 'prefers-color-scheme', value: scheme }]);
  for (const name of Object.keys(VIEWS)) {
    await page.goto(`${sites.b}/${name}?lang=${lang}`);
    await page.evaluate(AXE);
    await until(() =>
      page.evaluate(() => !document.querySelector(':disabled') && !document.getAnimations().length),
    );
    const found = await page.evaluate(async () => {
      document.querySelector('details')?.setAttribute('open', '');
      const { violations, passes } = await window.axe.run();
      return {
        violations: violations.map(({ id, nodes }) => `${id} ${nodes[0].html}`),
        contrastChecked: passes.some(({ id }) => id === 'color-contrast'),
        fits: document.documentElement.scrollWidth <= innerWidth,
        images: [...document.images].map(({ naturalWidth }) => naturalWidth),
        hasPlaceholder: /\{(host|date|browser|system)}/.test(document.body.innerText),
      };
    });
    expect(found, name).toEqual({
      ...{ violations: [], contrastChecked: true, fits: true },
      ...{ images: [9], hasPlaceholder: false },
    });
  }
});

test('the consent shows the whole host first, the name as short text, and all that the site gets', async () => {
  const page = await openTab(chromium, `${sites.b}/consent`);
  await page.setViewport({ width: 320, height: 568 });
  expect(await textsOf(page, 'h1')).toEqual([`Sign in to this site? ${HOST}`]);
  expect(await textsOf(page, '.subdomain')).toEqual([HOST.split('xn--')[0]]);
  expect(await textsOf(page, '.claimed bdi')).toEqual([`<img src=x>{name}${'W'.repeat(83)}…`]);
  const [host, name] = await page.$$eval('.host, .claimed', (all) =>
    all.map((one) => one.getBoundingClientRect().toJSON()),
  );
  expect(host.bottom).toBeLessThan(Math.min(568, name.top + 1));
  expect(name.height).toBeLessThan(50);
  expect(await textsOf(page, '.gets > li')).toEqual([
    'Your account’s ID, which is the same on every site',
    'When and how you signed in',
    expect.stringMatching(/^Your profile: names, .*picture, .*gender, date of birth/),
    'Your orders',
    'The information called <u>',
    'Your roles',
    'The detail of your account called plan',
    'Your <notes>The permission read',
  ]);
});

test("the account has dates in the page's language and the user's time zone, and a form for each row", async () => {
  const page = await openTab(chromium, 'about:blank');
  await page.emulateTimezone('Asia/Tokyo');
  await page.goto(`${sites.b}/account?lang=de`);
  expect((await textsOf(page, 'time'))[0]).toMatch(/^21\. Sept?\. 2026, 23:13$/);
  expect(await textsOf(page, 'button')).toEqual(['Entfernen', 'Abmelden', 'Entfernen']);
  expect(
    await page.$$eval('form', (all) => all.map((form) => Object.fromEntries(new FormData(form)))),
  ).toEqual(
    [{ site: 'c"1' }, { browser: 'b1' }, { browser: 'b2' }].map((row) => ({
      ...FORM.fields,
      ...row,
    })),
  );
});

test('a form works without script, and its POST has an origin but not the URL', async () => {
  const page = await openTab(chromium, 'about:blank');
  await page.setJavaScriptEnabled(false);
  await page.goto(`${sites.b}/consent?code=secret`);
  expect(await answer(page, '[value=deny]')).toEqual({
    origin: sites.b,
    referer: `${sites.b}/`,
    body: 'proof=%22%3E%3Cb%3E&answer=deny',
  });
});

describe.each(['chromium', 'firefox'])('in %s', (engine) => {
  let browser;
  beforeAll(async () => {
    browser = engine === 'chromium' ? chromium : await startBrowser(engine, { cookies: 'default' });
    return () => browser === chromium || browser.close();
  });

  /** A page whose timer runs only at `letTimePass()`, and that counts its submissions. */
  async function openForm(name) {
    const page = await openTab(browser, 'about:blank');
    await page.evaluateOnNewDocument(() => {
      const { setTimeout: real } = window;
      window.setTimeout = (run, ms) => (ms === 600 ? void (window.timer = run) : real(run, ms));
      window.submitted = 0;
      addEventListener('submit', (event) => (window.submitted++, event.preventDefault()));
    });
    await page.goto(`${sites.b}/${name}`);
    await page.bringToFront();
    const point = await page.$eval('button', (button) => {
      button.scrollIntoView({ block: 'center' });
      const { x, y, width, height } = button.getBoundingClientRect();
      return [x + width / 2, y + height / 2];
    });
    await page.mouse.move(...point);
    return Object.assign(page, {
      letTimePass: () => page.evaluate(() => window.timer()),
      submitted: () => page.evaluate(() => window.submitted),
      isHeld: () => inPage(page, () => !document.querySelector('button:enabled')),
      clickButton: (options) => page.mouse.click(...point, options),
    });
  }

  test.each(['consent', 'account', 'signOut'])('no stray click answers %s', async (name) => {
    const page = await openForm(name);
    await page.isHeld().toBe(true);
    await page.clickButton();
    // A press that begins too early and ends late enough.
    await page.mouse.down();
    await page.letTimePass();
    await page.mouse.up();
    await page.$eval('button', (button) =>
      button.dispatchEvent(new MouseEvent('click', { detail: 2, bubbles: true, cancelable: true })),
    );
    expect(await page.submitted()).toBe(0);

    await until(async () => {
      await page.letTimePass();
      await page.clickButton();
      return page.submitted();
    });
  });

  test('a window that closes above the page holds the buttons, and a held key does not answer', async () => {
    const page = await openForm('consent');
    const focusedLater = () => page.evaluate(() => (window.timer(), document.activeElement.value));
    await page.evaluate(() => (window.timer(), document.querySelector('[value=allow]').focus()));
    const above = await browser.open('about:blank');
    await above.bringToFront();
    await page.letTimePass();
    await above.close();
    await page.bringToFront();
    await page.isHeld().toBe(true);
    await page.clickButton();
    await page.keyboard.down('Enter');
    expect(await focusedLater()).toBe('allow');
    await page.keyboard.down('Enter');
    await page.keyboard.up('Enter');
    expect(await page.submitted()).toBe(0);

    await until(async () => {
      await page.letTimePass();
      await page.keyboard.press('Enter');
      return page.submitted();
    });
  });

  test('the focus, becoming visible and coming Back each hold the buttons by themselves', async () => {
    const page = await openForm('consent');
    const held = await page.evaluate(() =>
      [
        [window, new Event('focus')],
        [document, new Event('visibilitychange')],
        [window, new PageTransitionEvent('pageshow', { persisted: true })],
      ].map(([target, event]) => {
        window.timer();
        const before = document.querySelector('button').disabled;
        target.dispatchEvent(event);
        return !before && document.querySelector('button').disabled;
      }),
    );
    expect(held).toEqual([true, true, true]);
  });
});

test("the operator's fix goes to the console", async () => {
  const page = await openTab(chromium, 'about:blank');
  const lines = [];
  page.on('console', (line) => lines.push(line.text()));
  await page.goto(
    `${sites.id}/connect/authorize/silent-token?client_id=widget&silent_token_origin=x`,
  );
  await expect.poll(() => lines.join()).toMatch(/silent-token: .*origins/);
});

test('embed.js?lang= sets the language of the button, the consent and the sign-out, with one client', async () => {
  const tag = (lang) =>
    `<script src="${sites.id}/embed.js?client_id=widget&lang=${lang}"></script>`;
  hostPage = `<!doctype html>${tag('fr')}${ELEMENT}<script>window.first = SilentToken.client</script>
${tag('de-AT')}<silent-token-button text-sign-in="Own" text-continue="Own"></silent-token-button>`;
  await sites.restart({ clients: { widget: { origins: [sites.a], consent: true } } });
  const broker = sites.handlers.id;
  const withLanguage = [];
  sites.handlers.id = (request, response, url) => {
    const asked = url.searchParams.get('ui_locales');
    if (asked) withLanguage.push(`${url.pathname} ${asked}`);
    broker(request, response, url);
  };
  onTestFinished(() => void (sites.handlers.id = broker));

  const page = await openTab(chromium, sites.a);
  const labels = () =>
    inPage(page, () =>
      [...document.querySelectorAll('silent-token-button')]
        .map(({ shadowRoot }) => shadowRoot.querySelector('button').textContent)
        .join(),
    );
  await stateOf(page).toMatch(SIGNED_OUT);
  await labels().toMatch(/^(Anmelden|Weiter),Own$/);
  expect(await page.evaluate(() => window.first === SilentToken.client)).toBe(true);

  const popup = await clickForPopup(page, BUTTON);
  await logIn(popup, 'alice');
  await inPage(popup, () => document.querySelector('[value=allow]:enabled').textContent).toBe(
    'Erlauben',
  );
  await until(() =>
    popup.$eval('[value=allow]', (button) => !button.disabled && (button.click(), true)),
  );
  await labels().toBe('Abmelden,Abmelden');
  await page.evaluate(() => void SilentToken.client.signOut({ everywhere: true }));
  await expect
    .poll(() => withLanguage)
    .toEqual(['/connect/authorize/silent-token de', '/logout de']);
});
