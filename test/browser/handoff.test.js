import {
  afterAll,
  afterEach,
  beforeAll,
  beforeEach,
  describe,
  expect,
  onTestFinished,
  test,
} from 'vitest';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { startDeployment } from '../support/sites.js';
import {
  arm,
  confirmLogOut,
  consent,
  logIn,
  logInAtProvider,
  outcome,
  signInSilently,
  silently,
} from '../support/user.js';

const BLOCKED = { code: 'login_required', cookiesBlocked: true };
let sites, toGateway;

beforeAll(async () => {
  sites = await startDeployment();
  toGateway = sites.handlers.id;
});
afterAll(() => sites.close());

const shows = (page, text) =>
  until(async () => (await page.evaluate(() => document.body.innerText)).includes(text));
const kept = (page) =>
  page.evaluate(async () => [
    localStorage.length,
    sessionStorage.length,
    document.cookie,
    (await indexedDB.databases()).length,
    location.hash,
  ]);

describe.each(['chromium', 'firefox'])('in %s, with third-party cookies blocked', (name) => {
  let browser;
  beforeEach(async () => {
    sites.handlers.id = toGateway;
    browser = await startBrowser(name, { cookies: 'blocked', ...sites });
  });
  afterEach(() => browser.close());

  test('a user who is signed in clicks once, and then it is silent until signOut()', async () => {
    await logInAtProvider(browser, sites, 'alice');
    expect(await silently(await browser.open(sites.sameSite))).toEqual({ sub: 'alice' });
    const page = await browser.open(sites.a);
    expect(await silently(page)).toMatchObject(BLOCKED);
    expect(await page.evaluate(() => SilentToken.client.getState().cookiesBlocked)).toBe(true);

    expect((await signInSilently(page)).value.claims.sub).toBe('alice');
    await page.reload();
    expect(await silently(page)).toEqual({ sub: 'alice' });
    expect(await silently(await browser.open(`${sites.a}/code`))).toEqual({ sub: 'alice' });
    expect(await kept(page)).toEqual([0, 0, '', 0, '']);
    expect(await silently(await browser.open(sites.b))).toMatchObject(BLOCKED);

    await page.evaluate(() => SilentToken.client.signOut());
    expect((await silently(page)).code).toBe('login_required');
    await page.reload();
    expect(await silently(page)).toMatchObject(BLOCKED);
  });

  test.each(['/', '/code'])(
    'on %s a user logs in, and sign-out at the provider ends it',
    async (path) => {
      const page = await browser.open(sites.a + path);
      expect(await silently(page)).toMatchObject(BLOCKED);
      await arm(page);
      await logIn(await clickForPopup(page, 'button'), 'bob');
      expect((await outcome(page)).value.claims.sub).toBe('bob');
      await page.reload();
      expect(await silently(page)).toEqual({ sub: 'bob' });
      expect(await silently(await browser.open(sites.a + path))).toEqual({ sub: 'bob' });

      await confirmLogOut(await browser.open(`${sites.id}/session/end`));
      expect((await silently(page)).code).toBe('login_required');
    },
  );

  test('signOut() after a login in the popup holds across a reload', async () => {
    const page = await browser.open(sites.a);
    await arm(page);
    await logIn(await clickForPopup(page, 'button'), 'bob');
    await outcome(page);
    await page.evaluate(() => SilentToken.client.signOut());
    await page.reload();
    expect((await silently(page)).code).toBe('login_required');
  });

  test.each(['/coop', '/code'])(
    'by redirect from %s no ticket stays behind, and signOut({ everywhere }) ends it',
    async (path) => {
      const page = await browser.open(sites.a + path);
      await arm(page, { display: 'redirect' });
      await press(page, 'button');
      await logIn(page, 'carol');
      await until(() => page.evaluate(() => SilentToken.client.getState().claims));
      expect(await silently(page)).toEqual({ sub: 'carol' });
      expect(await kept(page)).toEqual([0, 0, '', 0, '']);
      if (name === 'chromium') {
        const { entries } = await (await page.createCDPSession()).send('Page.getNavigationHistory');
        expect(entries.map(({ url }) => url).join()).not.toMatch(/ticket|id_token=|[?&]code=/);
      }

      await page.evaluate(() => void SilentToken.client.signOut({ everywhere: true }));
      await confirmLogOut(page);
      expect((await silently(await browser.open(sites.sameSite))).code).toBe('login_required');
    },
  );

  test('two clients on one page do not disturb each other', async () => {
    await logInAtProvider(browser, sites, 'alice');
    const page = await browser.open(sites.a);
    await signInSilently(page);
    await page.evaluate((authority) => {
      window.other = SilentToken.createClient({ authority, clientId: 'other' });
      window.onClick = window.other.signIn;
    }, sites.id);
    expect(await page.evaluate(() => window.settled(window.other.getToken()))).toMatchObject(
      BLOCKED,
    );
    await consent(await clickForPopup(page, 'button'));
    expect((await outcome(page)).value.claims.aud).toBe('other');
    await page.evaluate(() => window.other.signOut());
    expect(await silently(page)).toEqual({ sub: 'alice' });
  });

  test('a double click, a closed popup and a refused login each end clearly', async () => {
    const page = await browser.open(sites.a);
    const before = (await browser.browser.pages()).length;
    await page.evaluate(
      () =>
        (window.onClick = () =>
          Promise.all([SilentToken.client.signIn(), SilentToken.client.signIn()])),
    );
    const popup = await clickForPopup(page, 'button');
    await shows(popup, 'Sign-in');
    expect(await browser.browser.pages()).toHaveLength(before + 1);
    await popup.close();
    expect((await outcome(page)).code).toBe('cancelled');

    await press(await clickForPopup(page, 'button'), 'a[href$=abort]');
    expect(await outcome(page)).toMatchObject({
      code: 'provider_error',
      oauthError: 'access_denied',
    });
  });

  test('a popup with no click is popup_blocked', async () => {
    sites.handlers.sameSite = (_, response) =>
      response.writeHead(200, { 'content-type': 'text/html' })
        .end(`<script src="${sites.cdn}/s.js" data-authority="${sites.id}" data-client-id="widget"></script>
<script>SilentToken.client.signIn().catch(({ code }) => (window.outcome = code))</script>`);
    const page = await browser.open(sites.sameSite);
    delete sites.handlers.sameSite;
    expect(await outcome(page)).toBe('popup_blocked');
  });

  test('a popup cut off by Cross-Origin-Opener-Policy, with no landing listed, says so on both sides', async () => {
    await logInAtProvider(browser, sites, 'alice');
    const page = await browser.open(`${sites.b}/coop`);
    await arm(page);
    const popup = await clickForPopup(page, 'button');
    expect(await outcome(page)).toMatchObject({
      code: 'cancelled',
      message: expect.stringMatching(/Cross-Origin-Opener-Policy.*returnUrls/),
    });
    await shows(popup, 'lost its page');
  });

  test('a page that names a listed origin as its own gets no ticket, and cannot frame the hand-off', async () => {
    await logInAtProvider(browser, sites, 'alice');
    const query = new URLSearchParams({
      client_id: 'widget',
      response_type: 'id_token',
      scope: 'openid',
      state: 's'.repeat(43),
      code_challenge: 'c'.repeat(43),
      silent_token_origin: sites.sameSite,
    });
    const url = `${sites.id}/auth/silent-token?${query}`;
    const listenFor = async (origin) => {
      const page = await browser.open(origin);
      await page.evaluate((target) => {
        window.messages = [];
        addEventListener('message', ({ data }) => window.messages.push(data));
        window.onClick = async () => void open(target);
      }, url);
      await shows(await clickForPopup(page, 'button'), 'lost its page');
      return page;
    };
    const [stranger, listed] = [await listenFor(sites.unlisted), await listenFor(sites.sameSite)];
    expect(await until(() => listed.evaluate(() => window.messages[0]))).toContain('ticket=');
    expect(await stranger.evaluate(() => window.messages)).toEqual([]);

    const framed = await listed.evaluate(async (src) => {
      const frame = document.body.appendChild(
        Object.assign(document.createElement('iframe'), { src }),
      );
      await Promise.race([
        new Promise((resolve) => (frame.onload = resolve)),
        new Promise((resolve) => setTimeout(resolve, 3000)),
      ]);
      return window.messages.length;
    }, url);
    expect(framed).toBe(1);
  });

  test('where the browser keeps no partitioned cookie, the error says so', async () => {
    await logInAtProvider(browser, sites, 'alice');
    sites.handlers.id = (request, response) => {
      request.headers.cookie = (request.headers.cookie ?? '').replace(
        /__Host-silent-token-[^;]*/g,
        '',
      );
      toGateway(request, response);
    };
    expect(await signInSilently(await browser.open(sites.a))).toMatchObject({
      ...BLOCKED,
      message: expect.stringContaining('partitioned cookie'),
    });
  });
});

test('a session cookie that is not SameSite=None never arrives, and the hand-off cures that too', async () => {
  const lax = await startDeployment({ sameSite: 'lax' });
  const browser = await startBrowser('chromium', { cookies: 'allowed', ...lax });
  onTestFinished(() => Promise.all([browser.close(), lax.close()]));
  await logInAtProvider(browser, lax, 'alice');
  const page = await browser.open(lax.a);
  expect(await silently(page)).toMatchObject({ code: 'login_required', cookiesBlocked: false });
  await signInSilently(page);
  await page.reload();
  expect(await silently(page)).toEqual({ sub: 'alice' });
});
