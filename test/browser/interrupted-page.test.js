import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { deployBroker } from '../support/broker-deployment.js';
import { clickForPopup, startBrowser, until } from '../support/browser.js';
import { RELEASE_80F54C2 } from '../support/released.js';
import { startDeployment } from '../support/sites.js';
import {
  BUTTON,
  click,
  ELEMENT,
  ENGINES,
  inPage,
  openTab,
  servePages,
  settledState,
  SIGNED_OUT,
  stateOf,
  WATCH,
} from '../support/two-lines.js';
import { logIn } from '../support/user.js';

const REPEATS = Number(process.env.SIGN_OUT_REPEATS ?? 1);
const DELAY_MS = 300;

/** Makes a method of IndexedDB's throw, for as long as `window.failures` lasts. */
const failing = (times, name = 'UnknownError') => `<script>{
  window.failures = ${times};
  const { open } = IDBFactory.prototype;
  IDBFactory.prototype.open = function (...args) {
    if (failures-- > 0) throw new DOMException('Connection lost', '${name}');
    return open.apply(this, args);
  };
}</script>`;

const slow = (ms) => `<script>{
  const { databases } = IDBFactory.prototype;
  IDBFactory.prototype.databases = () =>
    new Promise((resolve) => setTimeout(resolve, ${ms})).then(() => databases.call(indexedDB));
}</script>`;

const onSignedOut = (path) => `<script>
  SilentToken.client.subscribe(({ status }) => status === 'signed-out' && location.replace('${path}'));
</script>`;

const onRequest = (path) => `<script>{
  const real = fetch;
  window.fetch = (url, init) => {
    const reply = real(url, init);
    if (init.body?.has('action') && !init.keepalive) location.replace('${path}');
    return reply;
  };
}</script>`;

const BUSY = `<script>{
  const end = Date.now() + 3500;
  (function work() {
    for (const start = Date.now(); Date.now() < start + 200; );
    if (Date.now() < end) setTimeout(work);
  })();
}</script>`;

/**
 * Puts a connection before a server. With `cold`, a sign-out waits, and is lost if the browser gives
 * up meanwhile; with `down` it is lost anyway. With `dropsCookies`, no page's cookie arrives.
 */
function connect(sites, embedPath) {
  const line = { signOuts: 0 };
  const toServer = sites.handlers.id;
  sites.handlers.id = async (request, response) => {
    if (line.dropsCookies && request.headers.origin) delete request.headers.cookie;
    const mayBeSignOut = request.method === 'POST' && request.url.endsWith('/silent-token');
    if (mayBeSignOut && line.cold) await sleep(DELAY_MS);
    if (mayBeSignOut && (line.down || response.destroyed)) return response.destroy();
    if (mayBeSignOut) response.on('finish', () => line.signOuts++);
    toServer(request, response);
  };
  const twoLines = (before = '', attributes = '') =>
    `<!doctype html>${WATCH}${before}<script ${attributes} src="${sites.id}${embedPath}?client_id=widget"></script>${ELEMENT}`;
  const pages = {
    '/': twoLines(),
    '/next': twoLines(),
    '/released.js': readFileSync(RELEASE_80F54C2.script),
    '/released': `<script src="/released.js" data-authority="${sites.id}" data-client-id="widget"></script>`,
  };
  servePages(sites, pages);
  return { sites, line, pages, twoLines };
}

const servers = {};
beforeAll(async () => {
  const [broker, gateway] = await Promise.all([deployBroker(), startDeployment()]);
  servers.broker = connect(broker, '/embed.js');
  servers.gateway = connect(gateway, '/auth/silent-token/embed.js');
});
afterEach(() => {
  for (const { line } of Object.values(servers))
    Object.assign(line, { cold: false, down: false, dropsCookies: false });
});
afterAll(() => Promise.all([servers.broker.sites.close(), servers.gateway.sites.close()]));

describe.each(ENGINES)('in %s', (engine) => {
  let browser;
  const loggedIn = new Set();
  beforeAll(async () => {
    const spkiHash = Object.values(servers).map(({ sites }) => sites.spkiHash);
    browser = await startBrowser(engine, { cookies: 'blocked', spkiHash: spkiHash.join() });
  });
  afterAll(() => browser.close());

  /** A way of being signed in. WebKit sends cookies to the server's own site alone. */
  function way(server, by) {
    const { sites, line, ...rest } = servers[server];
    const byKey = by === 'device key';
    const site = byKey ? sites.b : engine === 'webkit' ? sites.sameSite : sites.a;
    line.dropsCookies = byKey && engine !== 'webkit';

    async function signIn(page) {
      await page.goto(`${site}/`);
      if ((await settledState(page, '/')) === 'signed-in') return;
      if (loggedIn.has(server)) await click(page);
      else await logIn(await clickForPopup(page, BUTTON), 'alice');
      loggedIn.add(server);
      await stateOf(page).toBe('signed-in');
    }
    return {
      ...{ site, line, signIn, ...rest },
      /** In a tab of its own, since WebKit lets cookies through in the one that has seen a login. */
      async open() {
        const first = await browser.browser.newPage();
        await signIn(first);
        await first.close();
        return openTab(browser, `${site}/elsewhere`);
      },
    };
  }

  /** Asks as a page with an older script does, which knows nothing but what the server says. */
  async function askServer(page, site) {
    await page.goto(`${site}/released`);
    return () =>
      page.evaluate(() =>
        SilentToken.client.getSession({ forceRefresh: true }).then(
          ({ claims }) => claims.sub,
          ({ code }) => code,
        ),
      );
  }
  const kept = (page) =>
    inPage(page, async () => [localStorage.length, (await indexedDB.databases()).length]);

  describe.each([
    ['broker', 'cookie'],
    ['broker', 'device key'],
    ['gateway', 'cookie'],
  ])('at the %s, by %s', (server, by) => {
    const timeout = 120_000 * REPEATS;

    test(
      'a page that leaves on signed-out, on a cold connection, is signed out',
      { timeout },
      async () => {
        const { site, line, pages, twoLines, signIn, open } = way(server, by);
        const page = await open();
        async function signOutAndLeave(script) {
          line.cold = false;
          await signIn(page);
          pages['/leaving'] = twoLines() + script;
          await page.goto(`${site}/leaving`);
          await stateOf(page).toBe('signed-in');
          Object.assign(line, { cold: true, signOuts: 0 });
          await click(page);
        }
        for (let round = 0; round < REPEATS; round++) {
          await signOutAndLeave(onSignedOut('/next'));
          expect(await settledState(page, '/next')).toMatch(SIGNED_OUT);
          await kept(page).toEqual([0, 0]);
          expect(await (await askServer(page, site))()).toBe('login_required');

          // No script of ours follows, so only the request that outlives the page can tell the server.
          // A key signs it first, which a page that leaves at once may not live to see.
          await signOutAndLeave((by === 'cookie' ? onSignedOut : onRequest)('/elsewhere'));
          await inPage(page, () => location.pathname).toBe('/elsewhere');
          await expect.poll(await askServer(page, site)).toBe('login_required');
        }
      },
    );

    test(
      'a sign-out with no network holds on every page, and is sent once there is one',
      { timeout },
      async () => {
        const { site, line, signIn, open } = way(server, by);
        const page = await open();
        for (let round = 0; round < REPEATS; round++) {
          await signIn(page);
          Object.assign(line, { cold: true, down: true });
          await click(page);
          await stateOf(page).toBe('error');
          expect(await page.evaluate(() => window.heard)).toEqual([
            'signed-in alice',
            'signed-out',
            'error network_error',
          ]);
          expect(await (await askServer(page, site))(), 'the control').toBe('alice');

          await page.goto(`${site}/next`);
          expect(await settledState(page, '/next')).toMatch(SIGNED_OUT);
          await page.evaluate(() => SilentToken.client.waitForSignOut().catch(() => {}));
          line.down = false;
          await page.evaluate(
            () => (dispatchEvent(new Event('online')), SilentToken.client.waitForSignOut()),
          );
          await kept(page).toEqual([0, 0]);
          expect(await (await askServer(page, site))()).toBe('login_required');
          line.cold = false;
        }
      },
    );
  });

  test('the button of a sign-out with no network shows no error once there is one', async () => {
    const { line, signIn, open } = way('broker', 'cookie');
    const page = await open();
    await signIn(page);
    line.down = true;
    await click(page);
    await stateOf(page).toBe('error');
    line.down = false;
    await page.evaluate(() => void dispatchEvent(new Event('online')));
    await stateOf(page).toMatch(SIGNED_OUT);
  });

  test('a listener can wait for the server, other tabs follow, and a sign-in right after holds', async () => {
    const { site, line, signIn, open } = way('broker', 'cookie');
    const [page, other] = [await open(), await openTab(browser, `${site}/next`)];
    await signIn(page);
    await stateOf(other).toBe('signed-in');
    await page.evaluate(() =>
      addEventListener('silent-token-signed-out', async ({ target }) => {
        await target.client.waitForSignOut();
        window.told = true;
      }),
    );
    Object.assign(line, { cold: true, signOuts: 0 });
    await click(page);
    await until(() => page.evaluate(() => window.told));
    expect(line.signOuts).toBe(1);
    await inPage(other, () => window.heard).toEqual(['signed-in alice', 'signed-out']);

    await signIn(page);
    await page.evaluate(() => {
      const both = document.body.appendChild(document.createElement('button'));
      both.append('Switch');
      both.onclick = () => {
        SilentToken.client.signOut();
        window.again = SilentToken.client.signIn().then(
          ({ claims }) => claims.sub,
          ({ code }) => code,
        );
      };
    });
    await page.click('button');
    await inPage(page, () => window.again).toBe('alice');
    await other.reload();
    expect(await settledState(other, '/next')).toBe('signed-in');
  });

  test('Back to a page that left while it signed out neither undoes that, nor a later sign-in', async () => {
    const { site, line, signIn, open } = way(
      'broker',
      engine === 'webkit' ? 'device key' : 'cookie',
    );
    const page = await open();
    await signIn(page);
    await page.evaluate(() =>
      addEventListener('silent-token-signed-out', () => location.assign('/next'), { once: true }),
    );
    line.cold = true;
    await click(page);
    expect(await settledState(page, '/next')).toMatch(SIGNED_OUT);
    await click(page);
    await stateOf(page).toBe('signed-in');
    await page.evaluate(() => void setTimeout(() => history.back()));
    await inPage(page, () => location.pathname).toBe('/');
    await stateOf(page).toBe('signed-in');
    expect(await (await askServer(page, site))()).toBe('alice');
  });

  test.each(engine === 'webkit' ? ['device key'] : ['cookie', 'device key'])(
    'a page that navigates while its popup is open is signed in through the landing, by %s',
    async (by) => {
      const { site, signIn, open } = way('broker', by);
      const page = await open();
      await signIn(page);
      await page.goto(`${site}/next`);
      await page.evaluate(() => SilentToken.client.signOut());
      await stateOf(page).toMatch(SIGNED_OUT);
      const windows = (await browser.browser.pages()).length;

      const { handlers } = servers.broker.sites;
      const toServer = handlers.id;
      onTestFinished(() => void (handlers.id = toServer));
      const held = new Promise((resolve) => {
        handlers.id = (request, response) =>
          request.url.includes('silent_token_origin')
            ? resolve(() => toServer(request, response))
            : toServer(request, response);
      });
      await click(page);
      const release = await held;
      await page.evaluate(() => void setTimeout(() => location.assign('/')));
      expect(await settledState(page, '/')).toMatch(SIGNED_OUT);
      release();
      await stateOf(page).toBe('signed-in');
      await expect.poll(async () => (await browser.browser.pages()).length).toBe(windows);
      await inPage(page, () => localStorage.length + sessionStorage.length).toBe(0);
    },
  );

  test("the broker's embed.js serves a page that names XML", async () => {
    const { site, pages, twoLines, open } = way('broker', 'cookie');
    const page = await open();
    pages['/xml'] = twoLines('', 'data-response-type="code" data-token-format="xml"');
    await page.goto(`${site}/xml`);
    expect(await settledState(page, '/xml')).toBe('signed-in');
  });

  describe('with a device key', () => {
    async function load(before, attributes) {
      const { site, pages, twoLines, open } = way('broker', 'device key');
      const page = await open();
      pages['/troubled'] = twoLines(before, attributes);
      await page.goto(`${site}/troubled`);
      return { page, site, pages, twoLines };
    }
    async function expectSignedInLate(page) {
      await stateOf(page).toBe('signed-in');
      const [states, errors] = await page.evaluate(() => [window.states, window.errors]);
      expect([states.filter((state) => SIGNED_OUT.test(state)), errors]).toEqual([[], []]);
    }

    test('storage that is slow, or fails for a while, never shows as signed out', async () => {
      const { page, pages, twoLines } = await load(failing(1));
      await expectSignedInLate(page);
      for (const html of [
        twoLines(failing(3)),
        twoLines(slow(1200)),
        twoLines(slow(2500), 'data-timeout-ms="2000"'),
        ...(engine === 'webkit' ? [twoLines() + BUSY] : []),
      ]) {
        pages['/troubled'] = html;
        await page.reload();
        await expectSignedInLate(page);
      }
    });

    test('where storage never works, a click signs in for that page', async () => {
      const { page } = await load(failing(Infinity));
      await stateOf(page).toBe('error');
      expect(await page.evaluate(() => SilentToken.client.getState().error.message)).toContain(
        'IndexedDB',
      );
      await until(async () => {
        if ((await settledState(page, '/troubled')) === 'error') await click(page);
        return page.evaluate(() => window.states.includes('signing-in'));
      });
      await stateOf(page).toBe('signed-in');
      await page.reload();
      await stateOf(page).toBe('error');
    });

    test(
      'signOut() rejects where storage throws, and the next page is signed out',
      { timeout: 120_000 * REPEATS },
      async () => {
        const { site, line, pages, signIn, open } = way('broker', 'device key');
        const page = await open();
        for (let round = 0; round < REPEATS; round++) {
          await signIn(page);
          const name = round % 2 ? 'UnknownError' : 'SecurityError';
          pages['/bare'] = pages['/'].replace(ELEMENT, failing(Infinity, name));
          await page.goto(`${site}/bare`);
          line.cold = true;
          expect(
            await page.evaluate(() => SilentToken.client.signOut().catch(({ message }) => message)),
          ).toContain('IndexedDB');
          await page.goto(`${site}/next`);
          expect(await settledState(page, '/next')).toMatch(SIGNED_OUT);
          await kept(page).toEqual([0, 0]);
          line.cold = false;
        }
      },
    );

    test("a key that 80f54c2 stored is used by today's script, and the other way round", async () => {
      const { site, pages, signIn, open } = way('broker', 'device key');
      const page = await open();
      expect(await (await askServer(page, site))()).toBe('alice');
      await page.evaluate(() => SilentToken.client.signOut());
      await kept(page).toEqual([0, 0]);

      pages['/storing'] =
        `${pages['/released']}<button onclick="window.done = SilentToken.client.signIn().then(() => true)">Go</button>`;
      await page.goto(`${site}/storing`);
      await page.click('button');
      await inPage(page, () => window.done).toBe(true);
      await kept(page).toEqual([0, 1]);
      await page.goto(`${site}/next`);
      expect(await settledState(page, '/next')).toBe('signed-in');
      await signIn(page);
    });
  });
});
