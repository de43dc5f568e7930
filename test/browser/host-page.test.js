import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { text } from 'node:stream/consumers';
import { createMockProvider } from 'silent-token/mock';
import { toNodeMiddleware } from 'silent-token/server';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { startBrowser } from '../support/browser.js';
import { listen } from '../support/http.js';
import { startSites } from '../support/sites.js';

const POLYFILL = readFileSync(createRequire(import.meta.url).resolve('whatwg-fetch'), 'utf8');
let sites, browser, provider;
const tag = (attributes = `data-authority="${sites.id}" data-client-id="widget"`) =>
  `<script nonce="n" src="${sites.cdn}/s.js" ${attributes}></script>`;

beforeAll(async () => {
  sites = await startSites();
  provider = createMockProvider({
    authority: sites.id,
    clients: { widget: { origins: [sites.a] } },
  });
  const longLivedKeys = async (request, next) => {
    const response = await next(request);
    if (request.url.endsWith('jwks')) response.headers.set('cache-control', 'max-age=86400');
    return response;
  };
  sites.handlers.id = toNodeMiddleware(longLivedKeys, provider.handle);
  browser = await startBrowser('chromium', { cookies: 'allowed', ...sites });
});
beforeEach(() => {
  provider.reset();
  provider.signIn();
});
afterAll(() => Promise.all([browser.close(), sites.close()]));

async function openPage(html, headers, url = sites.a) {
  sites.handlers.a = (_, response) =>
    response.writeHead(200, { 'content-type': 'text/html', ...headers }).end(html);
  const page = await browser.browser.newPage();
  const errors = [];
  page.on('pageerror', (error) => errors.push(error));
  await page.goto(url);
  expect(errors).toEqual([]);
  return page;
}

const failureOn = (page) =>
  page.evaluate(() => SilentToken.getToken().catch(({ code, message }) => ({ code, message })));

test('on a page with loaders, a strict CSP and storage that throws, it adds one global and only looks for a sign-out', async () => {
  const csp = `default-src 'none'; script-src 'nonce-n'; connect-src ${sites.id}; require-trusted-types-for 'script'`;
  const page = await openPage(
    `<div id="SilentToken"></div><script nonce="n">
      window.touched = [];
      window.define = Object.assign(() => touched.push('define'), { amd: {} });
      window.module = { exports: (window.exports = {}) };
      for (const name of ['localStorage', 'sessionStorage', 'indexedDB']) {
        Object.defineProperty(window, name, { get() { touched.push(name); throw new Error(); } });
      }
      addEventListener('securitypolicyviolation', (event) => touched.push(event.violatedDirective));
      new MutationObserver((changes) => touched.push(...changes.flatMap((change) => [...change.addedNodes]).filter((node) => node.nodeType === 1 && node.nodeName !== 'SCRIPT'))).observe(document, { childList: true, subtree: true });
      window.snapshot = () => [window, Object.prototype, Array.prototype, Promise.prototype].flatMap(Reflect.ownKeys).map(String).concat(String(fetch));
      window.before = null;
      before = snapshot();
    </script>${tag(`data-authority="${sites.id}" data-client-id="widget" data-response-type="code" data-token-format="xml" data-params="a=b" data-timeout-ms="30000"`)}
    <script nonce="n">before.first = SilentToken.client; before.added = snapshot().filter((name) => !before.includes(name));</script>
    ${tag(`data-authority="${sites.id}" data-client-id="second"`)}`,
    { 'content-security-policy': csp },
  );
  expect(
    await page.evaluate(async () => ({
      token: typeof (await SilentToken.getToken()),
      added: window.before.added,
      sameClient: window.before.first === SilentToken.client,
      touched: window.touched,
      exported: window.module.exports,
      members: Object.keys(SilentToken).sort(),
    })),
  ).toEqual({
    token: 'string',
    added: ['SilentToken'],
    sameClient: true,
    touched: ['localStorage'],
    exported: {},
    members: ['SilentTokenError', 'client', 'createClient', 'getToken'],
  });
  expect(provider.requests.find(({ endpoint }) => endpoint === 'authorize').params).toMatchObject({
    client_id: 'widget',
    a: 'b',
  });
});

test.each(['', 'data-authority="nonsense" data-client-id="widget"'])(
  'with the attributes %j it loads, and the call names the option',
  async (attributes) => {
    const page = await openPage(tag(attributes));
    expect(await failureOn(page)).toEqual({
      code: 'invalid_config',
      message: expect.stringContaining('authority'),
    });
    expect(await page.evaluate(() => typeof SilentToken.createClient)).toBe('function');
  },
);

test.each([
  [
    'as a module',
    () => `type="module" data-authority="${sites.id}" data-client-id="widget"`,
    'module',
  ],
  [
    'with a bad attribute',
    () => `data-authority="${sites.id}" data-client-id="widget" data-timeout-ms="soon"`,
    'timeoutMs',
  ],
])('loaded %s, every method gives the cause', async (_, attributes, cause) => {
  const page = await openPage(tag(attributes()));
  const messages = await page.evaluate(async () => {
    const { getSession, signIn, signOut, fetch, getState, subscribe } = SilentToken.client;
    const errors = await Promise.all(
      [getSession, signIn, signOut, fetch].map((method) => method().catch((error) => error)),
    );
    return [...errors, getState().error, (await new Promise(subscribe)).error].map(
      ({ message }) => message,
    );
  });
  expect(messages).toEqual(Array(6).fill(expect.stringContaining(cause)));
});

test.each([
  [
    'replaced Request and Headers, as MooTools does',
    'window.Request = window.Headers = window.Response = function () {};',
  ],
  [
    'wrapped fetch for URLs alone',
    'const real = fetch; window.fetch = (url, init) => real(String(url), init);',
  ],
  ['polyfilled fetch with whatwg-fetch', `window.fetch = undefined; ${POLYFILL}`],
  ['polyfilled fetch alone', `${POLYFILL}; window.fetch = WHATWGFetch.fetch;`],
])('on a page that has %s, it gets a token and posts', async (_, script) => {
  const page = await openPage(
    `<script>${script}</script>${tag(`data-authority="${sites.id}" data-client-id="widget" data-response-type="code" data-api-urls="${sites.a}/api"`)}`,
  );
  sites.handlers.a = async (request, response) =>
    response.end(
      [
        request.method,
        request.url,
        request.headers.authorization?.slice(0, 9),
        request.headers['x-own'],
        await text(request),
      ].join(' '),
    );
  const init = { method: 'POST', headers: { 'X-Own': '1' }, body: 'order' };
  expect(
    await page.evaluate(
      async (given) => (await SilentToken.client.fetch('/api/orders', given)).text(),
      init,
    ),
  ).toBe('POST /api/orders Bearer ey 1 order');
});

test('a CSP that forbids the provider is a network_error that says so', async () => {
  const page = await openPage(tag(), { 'content-security-policy': "connect-src 'none'" });
  expect(await failureOn(page)).toEqual({
    code: 'network_error',
    message: expect.stringContaining('CSP'),
  });
});

test('on an insecure page it loads, and the call asks for HTTPS', async () => {
  const plain = await listen((_, response) =>
    response.writeHead(200, { 'content-type': 'text/html' }).end(tag()),
  );
  onTestFinished(plain.close);
  const page = await openPage('', {}, `http://site-a.test:${plain.port}`);
  expect(await failureOn(page)).toEqual({
    code: 'unsupported_environment',
    message: expect.stringContaining('HTTPS'),
  });
});

test('a rotated key is fetched past the HTTP cache', async () => {
  const keyRequests = () => provider.requests.filter(({ endpoint }) => endpoint === 'keys').length;
  const page = await openPage(tag());
  const tokenAfterReload = () =>
    page.reload().then(() => page.evaluate(() => SilentToken.getToken()));
  await tokenAfterReload();
  const before = keyRequests();
  await tokenAfterReload();
  expect(keyRequests(), 'the control: the key set comes from the cache').toBe(before);
  provider.rotateKeys();
  await tokenAfterReload();
  expect(keyRequests()).toBe(before + 1);
});

test("against the original server's behaviour, with no Date to read", async () => {
  provider.setOriginalServer(true);
  const page = await openPage(tag());
  expect(await page.evaluate(() => SilentToken.getToken())).toMatch(/^ey/);
  await page.evaluate(() => SilentToken.client.signOut());
  provider.signOut();
  await page.reload();
  expect((await failureOn(page)).code).toBe('login_required');
});
