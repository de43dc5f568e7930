// The demo shows how a careful app behaves: it leaves nothing of one user for the next, and says every failure.
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startDemo } from '../../demo/servers.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { listen } from '../support/http.js';
import { ROOT, startNode } from '../support/process.js';
import { answer } from '../support/user.js';

const BUTTON = '>>> silent-token-button';
const PHONE = { width: 375, height: 500 };
const SIGNED_OUT = /sign-in|continue/;

let demo, browser;
beforeAll(async () => {
  demo = await startDemo(0);
  browser = await startBrowser('chromium', { cookies: 'blocked' });
});
afterAll(() => Promise.all([browser?.close(), demo?.close()]));

/** Gives a page with its own cookies and storage, as in another person's browser. */
async function newVisitor(language) {
  const context = await browser.browser.createBrowserContext();
  onTestFinished(() => context.close());
  const page = await context.newPage();
  if (language) {
    const session = await page.createCDPSession();
    await session.send('Emulation.setUserAgentOverride', {
      userAgent: '',
      acceptLanguage: language,
    });
  }
  return page;
}

const read = (page, selector) => page.$eval(selector, ({ textContent }) => textContent);
const textOf = (page, selector) => expect.poll(() => read(page, selector));
const stateOf = (page) =>
  expect.poll(() => page.$eval(BUTTON, (button) => button.getAttribute('state')));

/** Gives all the words that the page shows, with the widget's. */
const wordsOn = (page) =>
  page.evaluate(
    () =>
      document.body.innerText + (document.querySelector('#widget')?.shadowRoot?.textContent ?? ''),
  );

async function logIn(page, control, name) {
  const popup = await clickForPopup(page, control);
  await until(() => popup.$eval('input[name=name]', () => document.readyState === 'complete'));
  await popup.type('input[name=name]', name);
  await press(popup, 'button[name=login]');
  return popup;
}

async function signIn(page, name, control = `${BUTTON} >>> button`) {
  const popup = await logIn(page, control, name);
  const isDone = async () => (await read(page, `${BUTTON} >>> [part=status]`)) === name;
  if (page.url().includes('/your-site')) await answer(popup, '[value=allow]', isDone);
  await until(isDone);
  await page.bringToFront();
}

async function openFrontPage(page) {
  await page.goto(demo.host);
}

async function openBrokerPage(page) {
  await page.goto(`${demo.crossSite}/broker`);
}

async function openYourSite(page) {
  await page.goto(`${demo.host}/customers`);
  await press(page, 'form button');
  const lines = await until(() => read(page, '#lines'));
  await page.goto(`${demo.crossSite}/your-site`);
  await page.$eval('textarea', (field, pasted) => void (field.value = pasted), lines);
  await Promise.all([page.waitForNavigation(), page.click('form button')]);
}

async function signedIn(open, name) {
  const page = await newVisitor();
  await open(page);
  await stateOf(page).toMatch(SIGNED_OUT);
  await signIn(page, name);
  return page;
}

/** Gives a function that takes a pattern, and what to do from then on with requests that match it. */
async function intercept(page) {
  let pattern, disturb;
  await page.setRequestInterception(true);
  page.on('request', (request) =>
    pattern?.test(request.url()) ? disturb(request) : request.continue(),
  );
  return (...rule) => void ([pattern, disturb] = rule);
}
const hang = () => {};
const refuse = (request) => request.abort('connectionrefused');

/** Lets the page's next timer of ten seconds run out at once. */
function hurryNextDeadline() {
  const { setTimeout } = window;
  window.setTimeout = (run, ms, ...rest) => {
    if (ms !== 10_000) return setTimeout(run, ms, ...rest);
    window.setTimeout = setTimeout;
    return setTimeout(run, 0, ...rest);
  };
}

test('two people on the front page each see, spoil and end only their own', async () => {
  const carol = await signedIn(openFrontPage, 'Carol');
  const dave = await signedIn(openFrontPage, 'Dave');
  const tokenOf = (page) => page.evaluate(() => SilentToken.getToken());
  const renew = (page) =>
    page.evaluate(
      async () => (await SilentToken.client.getSession({ forceRefresh: true })).claims.sub,
    );

  await Promise.all([renew(carol), renew(dave)]);
  for (const page of [carol, dave]) await textOf(page, '#reply').toContain(await tokenOf(page));
  const provider = await read(carol, '.origins li:nth-child(3) code');
  expect((await fetch(`${provider}/mock/requests`)).status).toBe(404);

  const disturb = await intercept(carol);
  const held = new Promise((resolve) => disturb(/response_mode=json/, resolve));
  await carol.click('[value=expired]');
  const request = await held;
  expect(await renew(dave)).toBe('dave');
  disturb();
  await request.continue();
  await textOf(carol, '.failed').toContain('expired');

  await Promise.all([carol.waitForNavigation(), carol.click('#sign-out-everywhere')]);
  await stateOf(carol).toBe('sign-in');
  expect(await renew(dave)).toBe('dave');
});

describe.each([
  ['the front page', openFrontPage, '>>> #call-api', '>>> #note'],
  ["the broker's page", openBrokerPage, '[value=GET]', '#answer'],
  ["a customer's site", openYourSite, '#read', '#answer'],
])('%s', (_, open, callButton, output) => {
  /** Calls the API, and holds its reply back. The function that it gives lets the page read that. */
  async function callAndHoldReply(page) {
    await page.evaluate(() => {
      const { fetch } = window;
      window.fetch = async (...args) => {
        window.fetch = fetch;
        const text = await (await fetch(...args)).text();
        await new Promise((resolve) => (window.release = resolve));
        return { ok: true, text: () => text, json: () => JSON.parse(text) };
      };
    });
    await page.click(callButton);
    await until(() => page.evaluate(() => !!window.release));
    return () => page.evaluate(() => (window.release(), new Promise((done) => setTimeout(done))));
  }

  test('leaves nothing of one user for the next, not even a late reply', async () => {
    const page = await signedIn(open, 'Carol');
    await page.click(callButton);
    await textOf(page, output).toMatch(/carol/i);
    await signIn(page, 'Dave', '#another-account');
    expect(await wordsOn(page)).not.toMatch(/carol/i);

    await page.click(callButton);
    await textOf(page, output).toMatch(/dave/i);
    const release = await callAndHoldReply(page);
    await page.click(`${BUTTON} >>> button`);
    await stateOf(page).toMatch(SIGNED_OUT);
    await release();
    expect(await wordsOn(page)).not.toMatch(/dave|eyJ/i);
  });

  test('lets a second person sign in after a sign-out everywhere', async () => {
    const page = await signedIn(open, 'Erin');
    await Promise.all([page.waitForNavigation(), page.click('#sign-out-everywhere')]);
    // The broker does not take the word of a site that nobody has vetted, and asks the user.
    if (open === openYourSite)
      await answer(page, 'form button', async () => page.url().endsWith('/your-site'));
    await stateOf(page).toMatch(SIGNED_OUT);
    await signIn(page, 'Frank');
  });

  test('says that a server hangs or is down, and that a popup was blocked, while it is so', async () => {
    const page = await signedIn(open, 'Heidi');
    const disturb = await intercept(page);
    disturb(/\/(greeting|comments)$/, refuse);
    await page.click(callButton);
    await textOf(page, output).toBe('The server could not be reached.');

    const held = new Promise((resolve) => disturb(/response_mode=json/, resolve));
    await page.evaluate(() => SilentToken.client.clear());
    await textOf(page, '#progress').toContain('Checking your sign-in');
    expect(await page.$$('.passed')).toEqual([]);
    disturb(/response_mode=json/, refuse);
    await refuse(await held);
    await textOf(page, '#failure').toContain('The server could not be reached.');
    disturb();
    await page.evaluate(() => SilentToken.getToken());
    await textOf(page, '#failure').toBe('');

    await page.evaluate(() => {
      const { open } = window;
      window.open = () => ((window.open = open), null);
    });
    await page.click('#another-account');
    await textOf(page, '#failure').toContain('Allow popups');
    await page.evaluate(() => SilentToken.client.getSession({ forceRefresh: true }));
    await textOf(page, '#failure').toBe('');

    await page.evaluate(() => (AbortSignal.timeout = AbortSignal.timeout.bind(AbortSignal, 100)));
    disturb(/\/(greeting|comments)$/, hang);
    const progress = await page.$eval(callButton, (button) => {
      button.click();
      return button.getRootNode().querySelector('#note, #answer').textContent;
    });
    expect(progress).toBe('Calling the API…');
    await textOf(page, output).toBe('The server took too long to answer.');
  });

  test('says that embed.js does not load, and goes on if it comes late', async () => {
    const page = await newVisitor();
    await open(page);
    const disturb = await intercept(page);
    await page.setCacheEnabled(false);
    disturb(/embed\.js/, refuse);
    await page.reload();
    await textOf(page, '#failure').toMatch(/embed\.js .* has not loaded\. The server is down/);

    await page.evaluateOnNewDocument(hurryNextDeadline);
    const held = new Promise((resolve) => disturb(/embed\.js/, resolve));
    await page.reload({ waitUntil: 'domcontentloaded' });
    await textOf(page, '#failure').toContain('took too long');
    await (await held).continue();
    await stateOf(page).toMatch(SIGNED_OUT);
    await textOf(page, '#failure').toBe('');
  });
});

test.each([
  ['de-AT', /Anmelden|Weiter/, /Zugriff auf Acme Comments[^]*Kommentare lesen/],
  ['ja', /ログイン|続ける/, /Acme Comments にアクセス[^]*コメントの閲覧/],
])(
  'a browser in %s gets the buttons and the permissions in its language',
  async (language, label, permissions) => {
    const page = await newVisitor(language);
    for (const open of [openFrontPage, openBrokerPage, openYourSite]) {
      await open(page);
      await stateOf(page).toMatch(SIGNED_OUT);
      await textOf(page, `${BUTTON} >>> [part=label]`).toMatch(label);
    }
    const popup = await logIn(page, `${BUTTON} >>> button`, 'Ivan');
    await textOf(popup, '.gets').toMatch(permissions);
    expect(await read(popup, '.gets')).not.toMatch(/http|comments:/);
  },
);

describe('the sign-up', () => {
  async function openOnPhone() {
    const page = await newVisitor();
    await page.setViewport(PHONE);
    await page.goto(`${demo.host}/customers`);
    return page;
  }
  const fill = (page, name, value) =>
    page.$eval(`[name=${name}]`, (field, text) => void (field.value = text), value);
  const isInView = async (page, selector) =>
    (await page.$(selector)).isIntersectingViewport({ threshold: 0.99 });

  test('refuses in the form what could never work, and says that the server is down', async () => {
    const page = await openOnPhone();
    for (const [name, site, words, field] of [
      ['Kitten', 'http://kitten.example', 'must begin with https://', 'site'],
      ['Kitten', 'https://*.com', 'without a star', 'site'],
      ['Kitten', 'mailto:kitten@kitten.example', 'must begin with https://', 'site'],
      ['  ', 'https://kitten.example', 'a name', 'name'],
    ]) {
      await fill(page, 'name', name);
      await fill(page, 'site', site);
      await page.click('form button');
      await textOf(page, 'form [role=alert]').toContain(words);
      expect(await page.evaluate(() => document.activeElement.name)).toBe(field);
      expect([await isInView(page, '#failure'), await read(page, '#lines')]).toEqual([true, '']);
    }
    await page.setOfflineMode(true);
    await page.click('form button');
    await textOf(page, '#failure').toBe(
      'The customer was not added. The server could not be reached.',
    );
  });

  test('adds one customer at a double click, and keeps its lines in view to be copied', async () => {
    const page = await openOnPhone();
    const methods = [];
    page.on('request', (request) => request.method() !== 'GET' && methods.push(request.method()));
    await page.click('form button', { count: 2 });
    const lines = await until(() => read(page, '#lines'));
    expect([await isInView(page, '#lines'), methods]).toEqual([true, ['POST']]);

    await page.reload();
    await textOf(page, '#lines').toBe(lines);
    await page
      .browserContext()
      .overridePermissions(demo.host, ['clipboard-read', 'clipboard-sanitized-write']);
    await page.click('#copy');
    await textOf(page, '#note').toBe('Copied.');
    expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(lines);

    await fetch(`${demo.host}/customers/${/client_id=([\w-]+)/.exec(lines)[1]}`, {
      method: 'DELETE',
    });
    await page.reload();
    await textOf(page, '#failure').toContain('no longer has this customer');
    expect(await read(page, '#lines')).toBe('');
  });
});

test("the mock's login takes a typed name and Enter", async () => {
  const page = await newVisitor();
  await openFrontPage(page);
  await stateOf(page).toBe('sign-in');
  const popup = await clickForPopup(page, `${BUTTON} >>> button`);
  await until(() => popup.evaluate(() => document.activeElement.name === 'name'));
  await popup.keyboard.type('Grace');
  // The popup may close before it has confirmed the key.
  await popup.keyboard.down('Enter').catch(() => {});
  await textOf(page, '#claims').toMatch(/subgrace(?!demo)/);
});

test('the demo says that its port is in use, or is no port', async () => {
  const other = await listen(() => {});
  const start = (PORT) => startNode(['demo/start.js'], { cwd: ROOT, env: { PORT } });
  const [moved, refused] = [start(`${other.port}`), start('eighty')];
  onTestFinished(() => Promise.all([moved.stop(), refused.stop(), other.close()]));

  const [, url] = await moved.printed(/The demo is at (\S+)/);
  await expect.poll(() => moved.output).toContain(`Port ${other.port} is in use`);
  expect((await fetch(url)).status).toBe(200);
  expect([await refused.exited, refused.output]).toEqual([
    1,
    expect.stringContaining('PORT must be a number'),
  ]);
});
