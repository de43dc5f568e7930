import { describe, expect, onTestFinished, test } from 'vitest';
import { deployBroker } from '../support/broker-deployment.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { hasWebKit } from '../support/optional.js';
import { RELEASE_8052F74 } from '../support/released.js';
import { arm, confirmLogOut, logIn, outcome, signInSilently, silently } from '../support/user.js';

const BUTTON = 'silent-token-button >>> button';
const stateOf = (page) =>
  expect.poll(() =>
    page
      .evaluate(() => document.querySelector('silent-token-button')?.getAttribute('state'))
      .catch(() => {}),
  );
const databasesOf = (page) => page.evaluate(async () => (await indexedDB.databases()).length);

async function start(name, { cookies = 'blocked', ...config } = {}) {
  const sites = await deployBroker(config);
  const browser = await startBrowser(name, { cookies, ...sites });
  onTestFinished(() => Promise.all([browser.close(), sites.close()]));
  return { sites, browser };
}

function serveTwoLines(sites) {
  for (const site of ['a', 'b', 'sameSite']) {
    sites.handlers[site] = (_, response) =>
      response.writeHead(200, { 'content-type': 'text/html' })
        .end(`<script src="${sites.id}/embed.js?client_id=widget"></script>
<silent-token-button></silent-token-button>`);
  }
}

test.each(['chromium', 'firefox'])(
  "in %s, 8052f74's script works through the broker, and is signed out by each way there is",
  async (name) => {
    const { sites, browser } = await start(name, {
      script: RELEASE_8052F74.script,
      session: { recheckSeconds: 1 },
    });
    const page = await browser.open(sites.a);
    const afterReload = async (on = page) => (await on.reload(), silently(on));
    async function logInAs(person) {
      await arm(page);
      await logIn(await clickForPopup(page, 'button'), person);
      expect((await outcome(page)).value.claims.sub).toBe(person);
    }
    await logInAs('alice');
    const other = await browser.open(sites.b);
    expect(await silently(other), 'the control').toMatchObject({
      code: 'login_required',
      cookiesBlocked: true,
    });
    await signInSilently(other);
    await sites.restart();
    expect([await afterReload(), await afterReload(other)]).toEqual([
      { sub: 'alice' },
      { sub: 'alice' },
    ]);

    const callApi = (responseType) =>
      page.evaluate(
        async (options) =>
          (await SilentToken.createClient(options).fetch(options.apiUrls[0])).text(),
        { authority: sites.id, clientId: 'widget', responseType, apiUrls: [sites.api] },
      );
    expect([await callApi('id_token'), await callApi('code')]).toEqual([
      'id_token of alice',
      '{"sub":"alice"}',
    ]);

    await page.evaluate(() => SilentToken.client.signOut());
    expect([(await afterReload()).code, await silently(other)]).toEqual([
      'login_required',
      { sub: 'alice' },
    ]);

    await signInSilently(page);
    await page.evaluate(
      (returnUrl) => void SilentToken.client.signOut({ everywhere: true, returnUrl }),
      `${sites.a}/`,
    );
    await press(page, 'button[value=yes]');
    await until(() => page.url() === `${sites.a}/`);
    expect([(await silently(page)).code, (await silently(other)).code]).toEqual([
      'login_required',
      'login_required',
    ]);

    // At the provider, which tells the broker by the back channel, long before the next check.
    await sites.restart({ session: {} });
    await logInAs('bob');
    await confirmLogOut(await browser.open(`${sites.provider}/session/end`));
    expect((await silently(page)).code).toBe('login_required');

    // At the broker's own page, which asks first.
    await logInAs('carol');
    const atBroker = await browser.open(`${sites.id}/logout`);
    expect(await silently(page)).toEqual({ sub: 'carol' });
    // The button is disabled for a moment whenever its window gets the focus.
    await until(() =>
      atBroker.$eval('form button', (button) => !button.disabled && (button.click(), true)),
    );
    await press(atBroker, 'button[value=yes]');
    expect((await silently(page)).code).toBe('login_required');
  },
);

describe.each(['chromium', 'firefox', 'webkit'])('in %s, a page with the two lines', (name) => {
  const run = test.skipIf(name === 'webkit' && !hasWebKit);

  run(
    'signs in by one click past a login that cuts off its opener, and is silent until it signs out',
    async () => {
      const { sites, browser } = await start(name);
      serveTwoLines(sites);
      sites.loginHeaders = { 'cross-origin-opener-policy': 'same-origin' };
      // WebKit does not say that it withholds cookies.
      const [signedOut, databases] = name === 'webkit' ? ['sign-in', 1] : ['continue', 0];

      const page = await browser.open(`${sites.a}/article?utm=1`);
      await stateOf(page).toBe(signedOut);
      expect(await databasesOf(page)).toBe(0);
      await logIn(await clickForPopup(page, BUTTON), 'alice');
      await stateOf(page).toBe('signed-in');
      expect(
        await page.$eval('silent-token-button >>> [part=status]', (status) => status.textContent),
      ).toBe('alice by name');

      await stateOf(await browser.open(sites.sameSite)).toBe('signed-in');
      // The control: the session is there, but its cookie does not reach another site.
      const second = await browser.open(sites.b);
      await stateOf(second).toBe(signedOut);
      await second.click(BUTTON);
      await stateOf(second).toBe('signed-in');

      const tabs = [page, second, await browser.open(sites.a), await browser.open(sites.b)];
      for (const tab of tabs) {
        await tab.reload();
        await stateOf(tab).toBe('signed-in');
        expect(await databasesOf(tab)).toBe(databases);
      }

      await tabs[2].bringToFront();
      await tabs[2].click(BUTTON);
      await stateOf(tabs[2]).toBe('sign-in');
      await stateOf(page).toBe('sign-in');
      await expect.poll(() => databasesOf(page)).toBe(0);
      for (const tab of [page, tabs[2], second]) {
        await tab.reload();
        await stateOf(tab).toMatch(tab === second ? /^signed-in$/ : /^(sign-in|continue)$/);
      }
    },
  );
});

test.skipIf(!hasWebKit)(
  'in webkit, a login with an opener, which lets cookies through in that tab alone, is silent in a new tab too',
  async () => {
    const { sites, browser } = await start('webkit');
    serveTwoLines(sites);
    const page = await browser.open(sites.a);
    await stateOf(page).toBe('sign-in');
    await logIn(await clickForPopup(page, BUTTON), 'alice');
    await stateOf(page).toBe('signed-in');
    const tab = await browser.open(sites.a);
    await stateOf(tab).toBe('signed-in');

    const stored = await tab.evaluate(async () => {
      const settled = (request) =>
        new Promise((resolve) => (request.onsuccess = () => resolve(request.result)));
      const database = await settled(indexedDB.open((await indexedDB.databases())[0].name));
      const { privateKey } = await settled(
        database.transaction('device').objectStore('device').get(0),
      );
      database.close();
      return privateKey.extractable;
    });
    expect(stored).toBe(false);

    // This tab has not loaded the key, since its cookies work.
    await page.reload();
    await stateOf(page).toBe('signed-in');
    await page.bringToFront();
    await page.click(BUTTON);
    await stateOf(page).toBe('sign-in');
    expect(await databasesOf(page)).toBe(0);
    await stateOf(await browser.open(sites.a)).toBe('sign-in');
  },
);

test.each(['chromium', 'firefox'])(
  'in %s without partitioned cookies, the device key stands in',
  async (name) => {
    const { sites, browser } = await start(name);
    serveTwoLines(sites);
    const toBroker = sites.handlers.id;
    sites.handlers.id = (request, response) => {
      if (request.headers.origin) delete request.headers.cookie;
      toBroker(request, response);
    };
    const page = await browser.open(sites.a);
    const errors = [];
    page.on('pageerror', (error) => errors.push(error));
    await page.reload();
    await stateOf(page).toBe('continue');
    await logIn(await clickForPopup(page, BUTTON), 'alice');
    await stateOf(page).toBe('signed-in');
    await stateOf(await browser.open(sites.a)).toBe('signed-in');
    expect([await databasesOf(page), errors]).toEqual([1, []]);
  },
);
