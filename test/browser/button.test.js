import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { decodeJwt } from 'jose';
import { createMockProvider } from 'silent-token/mock';
import { toNodeMiddleware } from 'silent-token/server';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { press, startBrowser } from '../support/browser.js';
import { ROOT } from '../support/process.js';
import { startSites } from '../support/sites.js';

const AXE = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');
const BUTTON = 'silent-token-button >>> button';
let sites, browser, provider, requests;

beforeAll(async () => {
  sites = await startSites();
  const client = { origins: [sites.a, sites.b], returnUrls: [`${sites.a}/`] };
  provider = createMockProvider({
    authority: sites.id,
    clients: { widget: client, other: client },
  });
  const mount = toNodeMiddleware(provider.handle);
  sites.handlers.id = (request, response) => (
    requests.push(request.url.split('?')[0]),
    mount(request, response)
  );
  browser = await startBrowser('chromium', { cookies: 'allowed', ...sites });
});
beforeEach(async () => {
  provider.reset();
  requests = [];
  await browser.browser.deleteCookie(...(await browser.browser.cookies()));
});
afterAll(() => Promise.all([browser.close(), sites.close()]));

const embed = (clientId = 'widget', attributes = '') =>
  `<script nonce="n" ${attributes} src="${sites.id}/connect/authorize/silent-token/embed.js?client_id=${clientId}"></script>`;
const button = (attributes = '') => `<silent-token-button ${attributes}></silent-token-button>`;
const stateOf = (page) =>
  expect.poll(() =>
    page.$eval('silent-token-button', (element) => element.getAttribute('state')).catch(() => {}),
  );
const partOf = (page, part) =>
  page.$eval(`silent-token-button >>> [part=${part}]`, (element) => element.textContent);

async function open(body, { headers, site = 'a' } = {}) {
  sites.handlers[site] = (_, response) =>
    response
      .writeHead(200, { 'content-type': 'text/html; charset=utf-8', ...headers })
      .end(`<!doctype html><html lang="en"><title>Host</title><main><h1>Host</h1>${body}</main>`);
  const page = await browser.browser.newPage();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error));
  onTestFinished(() => page.close().then(() => expect(errors).toEqual([])));
  await page.goto(`${sites[site]}/article`);
  return page;
}

test('embed.js makes the first token one request, can be cached, and survives a rotation of keys', async () => {
  provider.signIn();
  const page = await open(
    embed('widget', 'data-scope="email" data-authority="https://other.test"'),
  );
  requests = [];
  await page.evaluate(() => SilentToken.getToken());
  expect([requests, provider.requests.at(-1).params.scope]).toEqual([
    ['/connect/authorize'],
    'openid email',
  ]);

  provider.rotateKeys();
  requests = [];
  await page.goto(`${sites.a}/again`);
  await page.evaluate(() => SilentToken.getToken());
  expect(requests).toEqual(['/connect/authorize', '/.well-known/jwks']);
});

test("two vendors each have their own client, and code that could be either's gets none", async () => {
  provider.signIn();
  const vendor = (id) =>
    `${embed(id)}<script>window.${id} = SilentToken.client</script>${button()}`;
  const page = await open(`${vendor('widget')}${vendor('other')}`);
  const audiences = (on) =>
    on.evaluate(() => {
      const clients = [
        window.widget,
        window.other,
        ...[...document.querySelectorAll('silent-token-button')].map(({ client }) => client),
        SilentToken.findClient({ clientId: 'other' }),
        SilentToken.client,
      ];
      return Promise.all(
        clients.filter(Boolean).map((client) =>
          client.getSession().then(
            ({ claims }) => claims.aud,
            ({ code }) => code,
          ),
        ),
      );
    });
  expect(await audiences(page)).toEqual([
    'widget',
    'other',
    'widget',
    'other',
    'other',
    'invalid_config',
  ]);

  const inARow = await open(
    `${embed('widget')}${embed('other')}${button()}${button('client-id="widget"')}`,
  );
  expect(await audiences(inARow)).toEqual(['invalid_config', 'widget', 'other', 'invalid_config']);

  const buttonsFirst = await open(`${button()}${embed('widget')}${button()}${embed('other')}`);
  expect(await audiences(buttonsFirst)).toEqual([
    'invalid_config',
    'invalid_config',
    'other',
    'invalid_config',
  ]);

  const tag = `<script src="${sites.cdn}/s.js" data-authority="${sites.id}" data-client-id="widget"></script><script>window.widget = SilentToken.client</script>`;
  expect(await audiences(await open(vendor('other') + tag))).toEqual([
    'widget',
    'other',
    'other',
    'other',
    'invalid_config',
  ]);
  // A script tag that came first keeps SilentToken.client, as in 8052f74.
  expect(await audiences(await open(`${tag}<p>${vendor('other')}</p>${button()}`))).toEqual([
    'widget',
    'other',
    'other',
    'invalid_config',
    'other',
    'widget',
  ]);

  const missing = `<script src="${sites.unlisted}/embed.js?client_id=other" type="text/blocked"></script>`;
  const waiting = await open(`${embed('other')}<hr>${missing}${button('client-id="other"')}`);
  expect(await waiting.$eval('silent-token-button', ({ client }) => client === undefined)).toBe(
    true,
  );
});

test("a broker's embed.js sends each API its own token, unless its tag has chosen one", async () => {
  const [orders, files] = ['orders', 'files'].map((name) => `${sites.api}/${name}`);
  const broker = createMockProvider({
    authority: sites.provider,
    apis: { [orders]: { scopes: ['orders'] }, [files]: { scopes: ['files'] } },
    clients: {
      widget: { origins: [sites.a], scopes: ['orders', 'files'], resources: [orders, files] },
    },
  });
  broker.signIn();
  sites.handlers.provider = toNodeMiddleware(broker.handle);
  async function audiencesWith(attributes) {
    const page = await open(
      `<script src="${sites.provider}/embed.js?client_id=widget" ${attributes}></script>`,
    );
    const tokens = await page.evaluate(
      (urls) => Promise.all(urls.map((url) => SilentToken.getToken({ url }))),
      [undefined, `${orders}/7`, files],
    );
    return tokens.map((token) => decodeJwt(token).aud);
  }
  expect(await audiencesWith('')).toEqual(['widget', orders, files]);
  expect(await audiencesWith(`data-api-urls="${orders}"`)).toEqual(['widget', 'widget', files]);
});

test('the script with the button can be pinned by its hash, and data-debug prints its events', async () => {
  provider.signIn({ sub: 'ada' });
  const code = readFileSync(join(ROOT, 'dist/silent-token.button.min.js'));
  sites.handlers.cdn = (_, response) =>
    response
      .writeHead(200, { 'content-type': 'text/javascript', 'access-control-allow-origin': '*' })
      .end(code);
  const integrity = `sha384-${createHash('sha384').update(code).digest('base64')}`;
  const page = await open(
    `<script>window.printed = []; console.info = (...args) => printed.push(JSON.stringify(args))</script>${button()}
<script src="${sites.cdn}/button.js" integrity="${integrity}" crossorigin data-authority="${sites.id}" data-client-id="widget" data-debug></script>`,
  );
  await stateOf(page).toBe('signed-in');
  const printed = (await page.evaluate(() => window.printed)).join();
  expect(printed).toMatch(/signed-in.*ada.*token-received/);
  expect(printed).not.toContain('eyJ');
});

test('a button finds an embed that loads later, and one that loads twice is one client', async () => {
  provider.signIn();
  const page = await open(`${button()}${embed('widget', 'defer')}${embed('widget', 'defer')}`);
  await stateOf(page).toBe('signed-in');
  expect(requests.filter((path) => path === '/connect/authorize')).toHaveLength(1);
});

test('by keyboard, under a strict CSP and Trusted Types, it keeps the focus and shows claims as text', async () => {
  const csp = `default-src 'none'; script-src 'nonce-n'; connect-src ${sites.id}; require-trusted-types-for 'script'`;
  const watch = `<script nonce="n">window.violations = []; addEventListener('securitypolicyviolation', (event) => violations.push(event.violatedDirective))</script>`;
  provider.signIn({ name: '<img src=x>' });
  const page = await open(watch + embed() + button('text-sign-out="Abmelden"'), {
    headers: { 'content-security-policy': csp },
  });
  await stateOf(page).toBe('signed-in');
  expect([await partOf(page, 'status'), await partOf(page, 'label')]).toEqual([
    '<img src=x>',
    'Abmelden',
  ]);

  await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  await stateOf(page).toBe('sign-in');
  await page.keyboard.press('Space');
  await stateOf(page).toBe('signed-in');
  expect(
    await page.evaluate(() => {
      const focused = document.activeElement.shadowRoot.activeElement;
      return [focused.localName, getComputedStyle(focused).cursor, window.violations];
    }),
  ).toEqual(['button', 'pointer', []]);
});

test('its sign-out is remembered although it never signed in', async () => {
  provider.signIn();
  const page = await open(embed() + button());
  await stateOf(page).toBe('signed-in');
  await page.click(BUTTON);
  await stateOf(page).toBe('sign-in');
  await page.reload();
  await stateOf(page).toBe('sign-in');
});

test('where the popup is blocked it redirects if there is a landing, and else says so', async () => {
  const blocked = `<script>window.open = () => null</script>${embed()}${button()}`;
  const stranded = await open(blocked, { site: 'b' });
  await stateOf(stranded).toBe('sign-in');
  await stranded.click(BUTTON);
  await stateOf(stranded).toBe('error');
  expect(await partOf(stranded, 'status')).toContain('Allow popups');

  const page = await open(blocked);
  await stateOf(page).toBe('sign-in');
  await press(page, BUTTON);
  await press(page, 'button[name=login]');
  await stateOf(page).toBe('signed-in');
  expect(page.url()).toBe(`${sites.a}/article`);
});

test('an error has a retry', async () => {
  provider.signIn();
  provider.setFault('wrong-nonce');
  const page = await open(embed() + button());
  await stateOf(page).toBe('error');
  provider.setFault();
  await page.click(BUTTON);
  await stateOf(page).toBe('signed-in');
});

test("an error's cause is within reach of a finger, a keyboard and a screen reader, and moves nothing", async () => {
  provider.signIn();
  provider.setFault('wrong-nonce');
  const clippingCorner = 'position: fixed; right: 0; bottom: 0; overflow: hidden; contain: paint';
  const page = await open(`${embed()}<div style="${clippingCorner}">${button()}</div>`);
  await page.setViewport({ width: 320, height: 480, hasTouch: true });
  await stateOf(page).toBe('error');
  const WORDS = 'silent-token-button >>> [part=status]';
  const box = () => page.$('silent-token-button').then((element) => element.boundingBox());
  const causeInView = () =>
    page.$eval('silent-token-button', ({ shadowRoot }) => {
      const cause = shadowRoot.querySelector('[part=cause]');
      const { left, top, right, bottom } = cause.getBoundingClientRect();
      const corners = [
        [left + 5, top + 5],
        [right - 5, bottom - 5],
      ];
      const isWhole = corners.every(([x, y]) => shadowRoot.elementFromPoint(x, y) === cause);
      return isWhole ? cause.textContent : '';
    });
  const boxBefore = await box();

  const { description } = await page.accessibility.snapshot({ root: await page.$(BUTTON) });
  expect([description, await causeInView()]).toEqual([expect.stringContaining('nonce'), '']);

  await page.keyboard.press('Tab');
  await expect.poll(causeInView).toBe(description);
  expect(await box()).toEqual(boxBefore);
  await page.keyboard.press('Escape');
  await expect.poll(causeInView).toBe('');

  await page.tap(WORDS);
  await expect.poll(causeInView).toBe(description);
  await page.tap('h1');
  await expect.poll(causeInView).toBe('');

  await page.tap(WORDS);
  await expect.poll(causeInView).toBe(description);
  provider.setFault();
  await page.evaluate(() => SilentToken.getToken());
  await stateOf(page).toBe('signed-in');
  await page.tap(WORDS);
  expect([await causeInView(), await partOf(page, 'cause')]).toEqual(['', '']);
});

test.each(['light', 'dark'])('every state passes axe-core in the %s scheme', async (scheme) => {
  const page = await open(
    `<style>html { color-scheme: light dark; background: Canvas }</style>${embed()}`,
  );
  await page.emulateMediaFeatures([{ name: 'prefers-color-scheme', value: scheme }]);
  await page.setViewport({ width: 900, height: 520 });
  const states = await page.evaluate(async () => {
    const never = () => new Promise(() => {});
    const error = { code: 'timeout', message: 'Too slow.' };
    const user = (name) => ({ status: 'signed-in', claims: { sub: '1', name } });
    const variants = [
      [{ status: 'loading' }],
      [{ status: 'signed-out' }],
      [{ status: 'signed-out', cookiesBlocked: true }],
      [{ status: 'signed-out' }, { click: '' }],
      [user('Ada Lovelace')],
      [{ status: 'error', error }],
      [user('Augusta Ada King-Noel, Countess of Lovelace and more')],
      [user('آدا لوفلايس'), { dir: 'rtl', 'text-sign-out': 'خروج' }],
      [
        user('Ada'),
        {
          style:
            '--silent-token-accent: #0b7a63; --silent-token-on-accent: #fff; --silent-token-radius: 6px',
          scheme: 'light',
        },
      ],
    ];
    const buttons = variants.map(([state, attributes = {}]) => {
      const element = document.createElement('silent-token-button');
      element.client = {
        getState: () => state,
        subscribe: () => () => {},
        getSession: async () => {},
        signIn: never,
      };
      for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
      document.querySelector('main').appendChild(document.createElement('div')).append(element);
      element.parentNode.style.cssText = 'display: inline-block; width: 48%; margin-block: 12px';
      return element;
    });
    await new Promise(setTimeout);
    document.querySelector('[click]').shadowRoot.querySelector('button').click();
    return buttons.map((element) => element.getAttribute('state'));
  });
  expect(new Set(states)).toEqual(
    new Set(['loading', 'sign-in', 'continue', 'signing-in', 'signed-in', 'error']),
  );
  if (process.env.SCREENSHOTS)
    await page.screenshot({ path: `${process.env.SCREENSHOTS}/button-${scheme}.png` });
  await page.evaluate(AXE);
  const { violations, passes } = await page.evaluate(() => window.axe.run());
  expect([violations, passes.map(({ id }) => id)]).toEqual([
    [],
    expect.arrayContaining(['color-contrast', 'button-name']),
  ]);
});
