import { request } from 'node:http';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { startDemo } from '../../demo/servers.js';
import { ROOT, run } from '../../scripts/run.js';
import { startBrowser, until } from '../support/browser.js';
import { startNode } from '../support/process.js';
import { createVisitor, logIn } from '../support/shop.js';

const DEEP_LINK = 'orders/7?tab=delivery';
const HALF_TYPED = 'Leave it at the';
const TITLES = {
  react: 'React 19',
  'react-18': 'React 18',
  angular: 'without zone.js',
  'angular-zone': 'with zone.js',
};

let demo, angularServer;
/** While this is set, it is given the requests for a token. It may drop one, hold it, or pass it on. */
let disturb;

beforeAll(async () => {
  run(process.execPath, ['scripts/build-apps.js']);
  demo = await startDemo(0, {
    beforeBroker(request, _, next) {
      if (disturb && request.path === '/connect/authorize') disturb(request, next);
      else next();
    },
  });
  await startAngularServer();
});
afterAll(() => Promise.all([angularServer?.stop(), demo?.close()]));
beforeEach(() => {
  demo.provider.reset();
  disturb = undefined;
});

async function startAngularServer() {
  const args = ['test/support/server-rendered-shop.js', JSON.stringify(demo.shopUrls)];
  angularServer = startNode(args, { cwd: ROOT });
  const [, port] = await angularServer.printed(/Listening on (\d+)\./);
  demo.hostApp.use('/angular-ssr', ({ originalUrl: path, headers }, response, next) =>
    request({ host: '127.0.0.1', port, path, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
    )
      .on('error', next)
      .end(),
  );
}

/** The reply is cut off, because a browser sends a request again by itself if no reply has begun. */
function drop({ socket, headers }) {
  const cors = `access-control-allow-origin: ${headers.origin}\r\naccess-control-allow-credentials: true`;
  socket.end(`HTTP/1.1 200 OK\r\n${cors}\r\ncontent-length: 100\r\n\r\n`);
}

/** Drops the next request for a token, and resolves when it has. */
function dropOneRequest() {
  disturb = (request) => {
    disturb = undefined;
    drop(request);
  };
  return until(() => !disturb);
}

test.each(['react', 'angular'])("the %s app's own component tests pass", (app) => {
  const output = run('npm', ['test'], join(ROOT, 'demo', app));
  expect(stripVTControlCharacters(output)).toMatch(/Tests +2 passed/);
});

describe.each([
  ['chromium', Object.keys(TITLES)],
  ['firefox', ['react', 'angular']],
])('in %s, with third-party cookies blocked', (name, apps) => {
  let browser;
  beforeAll(async () => (browser = await startBrowser(name, { cookies: 'blocked' })));
  afterAll(() => browser?.close());

  const visit = (app) => createVisitor(browser, `${demo.crossSite}/${app}/`);

  async function signedIn(app, user = 'Ada') {
    const visitor = await visit(app);
    await visitor.signInAt(DEEP_LINK, user);
    await visitor.expectText().toContain(`Deliver to ${user}.`);
    return visitor;
  }

  test("the block is on: a session on the broker's own site does not reach the shop", async () => {
    const visitor = await visit('react');
    await visitor.signInAt(`${demo.host}/react/${DEEP_LINK}`, 'Ada');
    await visitor.open('');
    await visitor.expectButton().toBe('continue');
  });

  describe.each(apps)('the %s app', (app) => {
    test('brings a visitor back to a deep link, also at a reload that loses a request', async () => {
      const visitor = await signedIn(app);
      await visitor.expectAddress(DEEP_LINK);
      await visitor.expectText('footer').toContain(TITLES[app]);

      await Promise.all([dropOneRequest(), visitor.page.reload()]);
      await visitor.expectText().toContain('Deliver to Ada.');
      await visitor.expectAddress(DEEP_LINK);
      await visitor.expectAlerts().toBe('');
    });

    test('keeps a half-typed form through a dropped request and a spell offline', async () => {
      const visitor = await signedIn(app);
      const { page } = visitor;
      await page.type('textarea', HALF_TYPED);

      await Promise.all([dropOneRequest(), visitor.wakeAfterTokensExpired()]);
      // Only a renewal can bring the new name to the page, once the broker has asked the provider again.
      demo.provider.setClaims({ name: 'Ada Renewed' });
      const nameAfterRenewal = () => visitor.wakeAfterTokensExpired().then(visitor.name);
      await expect.poll(nameAfterRenewal, { interval: 1000 }).toBe('Ada Renewed');
      expect(await visitor.note()).toBe(HALF_TYPED);

      await page.setOfflineMode(true);
      await visitor.wakeAfterTokensExpired();
      await visitor.expectAlerts().toContain('Your sign-in cannot be checked.');
      await visitor.click('Save');
      await visitor
        .expectAlerts()
        .toContain('Your note was not saved. The server could not be reached.');
      await page.setOfflineMode(false);
      await visitor.expectButton().toBe('signed-in');

      await page.type('textarea', ' door');
      await visitor.click('Save');
      await visitor.expectText().toContain(`Note: ${HALF_TYPED} door`);
      await visitor.expectAlerts().toBe('');
      if (app.startsWith('angular'))
        await until(() => page.evaluate(() => document.body.dataset.stable === 'true'));
    });

    test('stays signed out after a sign-out and a reload, until a click', async () => {
      const visitor = await signedIn(app);
      await visitor.clickButton();
      await visitor.expectText().toContain('You are signed out');
      await visitor.expectText('body').not.toContain('Ada');
      await visitor.expectButton().toMatch(/sign-in|continue/);

      await visitor.page.reload();
      await visitor.expectText().toContain('You are signed out');
      await visitor.expectAddress(DEEP_LINK);
      // The broker still knows the user, so the popup closes by itself.
      await visitor.expectButton().toMatch(/sign-in|continue/);
      await visitor.clickButton();
      await visitor.expectText().toContain('Deliver to Ada.');
    });

    test('shows each user only their own, and the sales only to a manager', async () => {
      const visitor = await signedIn(app);
      await visitor.click('Reports');
      await visitor.expectText().toContain('Ada, who is not a manager');
      await visitor.expectAddress('reports');
      await visitor.click('Order 7');
      await visitor.expectText().toContain('Ada has ordered');
      await visitor.page.type('textarea', HALF_TYPED);

      await logIn(await visitor.clickForPopup('Use another account'), 'Grace');
      await visitor.expectText().toContain('Grace has ordered');
      expect(await visitor.note()).toBe('');
      await visitor.click('Reports');
      await visitor.expectText().toContain('$6,080.00');

      await logIn(await visitor.clickForPopup('Use another account'), 'Bob');
      await visitor.expectText().toContain('Bob, who is not a manager');
    });
  });

  describe.each(['react', 'angular'])('the %s app', (app) => {
    test('serves its public page to anybody, and forgets a user who signs out', async () => {
      const visitor = await visit(app);
      await visitor.open('');
      await visitor.expectText().toMatch(/Sign in to get member prices.*\$30\.00/s);
      await visitor.expectButton().toBe('continue');
      await logIn(await visitor.clickButtonForPopup(), 'Ada');
      await visitor.expectText().toMatch(/Member prices for Ada.*\$27\.00/s);
      await visitor.clickButton();
      await visitor.expectText().toMatch(/Sign in to get member prices.*\$30\.00/s);
    });

    test('sends each API a token that the other one refuses', async () => {
      const { ORDERS_API, REPORTS_API } = demo.shopUrls;
      const urls = [`${ORDERS_API}/orders/7`, `${REPORTS_API}/sales`];
      const visitor = await visit(app);
      const sent = new Map();
      visitor.page.on('request', (request) => {
        if (request.method() === 'GET') sent.set(request.url(), request.headers().authorization);
      });
      await visitor.signInAt(DEEP_LINK, 'Grace');
      await visitor.expectText().toContain('Deliver to Grace.');
      await visitor.click('Reports');
      await visitor.expectText().toContain('$6,080.00');

      const statuses = [];
      for (const authorization of urls.map((url) => sent.get(url)))
        for (const url of urls)
          statuses.push((await fetch(url, { headers: { authorization } })).status);
      expect(statuses).toEqual([200, 401, 401, 200]);
    });

    test('asks for a login again after a sign-out everywhere', async () => {
      const visitor = await signedIn(app);
      await visitor.click('Sign out everywhere');
      await visitor.expectAddress('');
      await visitor.expectButton().toMatch(/sign-in|continue/);
      await logIn(await visitor.clickButtonForPopup(), 'Bob');
      await visitor.expectText().toContain('Member prices for Bob');
    });

    // The rest is about the app's own words, which do not depend on the browser.
    if (name !== 'chromium') return;

    test('says that the broker hangs or is down, for as long as it is', async () => {
      const visitor = await signedIn(app);
      disturb = () => {};
      await visitor.page.reload();
      await visitor.expectText().toContain('Checking your sign-in');
      await visitor.expectAlerts().toContain('The server took too long to answer.');
      disturb = drop;
      await visitor.expectAlerts().toContain('The server could not be reached.');
      disturb = undefined;
      await visitor.expectText().toContain('Deliver to Ada.');
      await visitor.expectAlerts().toBe('');
    });

    test('says that a popup was blocked, until the user is signed in', async () => {
      const visitor = await visit(app);
      await visitor.open('');
      await visitor.expectButton().toBe('continue');
      // A click lets a popup through the browser's own blocker, so this stands in for a stricter one.
      await visitor.page.evaluate(() => {
        const { open } = window;
        window.open = () => ((window.open = open), null);
      });
      await visitor.click('Use another account');
      await visitor.expectAlerts().toContain('Allow popups');
      await logIn(await visitor.clickButtonForPopup(), 'Ada');
      await visitor.expectText().toContain('Member prices for Ada');
      await visitor.expectAlerts().toBe('');
    });
  });

  test('with server rendering, a guarded deep link survives the login and a reload', async () => {
    const visitor = await signedIn('angular-ssr');
    await visitor.expectAddress(DEEP_LINK);
    await visitor.page.reload();
    await visitor.expectText().toContain('Deliver to Ada.');
    await visitor.expectAddress(DEEP_LINK);
    await visitor.expectText().not.toContain('Checking your sign-in');
  });
});

test("Angular's server renders a public page, and a guarded route's fallback", async () => {
  async function load(path) {
    const response = await fetch(`${demo.crossSite}/angular-ssr/${path}`, { redirect: 'manual' });
    return [response.status, await response.text()];
  }
  expect(await load('')).toEqual([200, expect.stringContaining('$30.00')]);
  expect(await load(DEEP_LINK)).toEqual([200, expect.stringContaining('<app-checking')]);
});
