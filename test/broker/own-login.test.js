import { decodeJwt } from 'jose';
import { createBroker } from 'silent-token/broker';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  A,
  API,
  B,
  BROKER,
  CONFIG,
  outcome,
  pass,
  personAt,
  signOutEverywhere,
  useFakeDate,
} from '../support/broker.js';
import { mapStore, signInWith, whoOrWhy } from '../support/customers.js';
import { formIn, linkIn, textOf } from '../support/forms.js';
import { postedBy, signInQuery } from '../support/handoff.js';
import { createApp } from '../support/own-login.js';
import { SECRET } from '../support/process.js';

useFakeDate();

const AUTH = `${BROKER}/auth`;
const SIGN_IN = `${AUTH}/connect/authorize/silent-token`;
const NO_PAGE = { opener: () => ({ postMessage() {} }) };
const OPTIONS = {
  publicUrl: AUTH,
  secret: SECRET,
  apis: { [API]: { scopes: ['orders'], claims: ['roles'] } },
  clients: {
    widget: {
      origins: [A, B],
      returnUrls: [`${A}/bye`],
      scopes: ['profile', 'orders'],
      resources: [API],
    },
    bare: { origins: [A] },
    shop: { origins: [B], consent: true },
  },
};
const now = () => Math.floor(Date.now() / 1000);

/** An app with the broker mounted under /auth, and Alice's browser. */
function setUp({ login, policy, options, ...habits } = {}) {
  const app = createApp(BROKER, habits);
  const [logs, seen, events, store] = [[], [], [], mapStore()];
  const broker = createBroker({
    ...{ ...OPTIONS, store, login: { ...app.login, ...login }, ...options },
    log: (line) => logs.push(line),
    onEvent: (event) => events.push(event),
  });
  onTestFinished(broker.close);
  async function serve(request) {
    if (!request.url.startsWith(BROKER)) return new Response('A page');
    if (!request.url.startsWith(AUTH)) return app.handle(request);
    const response = await broker.fetch(request);
    seen.push(`${[...response.headers]} ${await response.clone().text()}`);
    return response;
  }
  function browserOf(person) {
    const browser = personAt(AUTH, serve, person, policy);
    browser.inApp = (path) => browser.navigate(BROKER + path, { from: BROKER });
    browser.begin = (extra, site = A, clientId = 'widget') =>
      browser.navigate(`${SIGN_IN}?${signInQuery(clientId, site, extra)}`, {
        ...NO_PAGE,
        from: site,
      });
    return browser;
  }
  const tellBroker = () => (app.onLogout = ({ sub, sid }) => broker.users.signOut(sub, { sid }));
  return {
    app,
    broker,
    store,
    logs,
    seen,
    events,
    browserOf,
    tellBroker,
    alice: browserOf('alice'),
  };
}

const press = (browser, { html }, answer) => {
  const [url, init] = formIn(html, { answer });
  return browser.navigate(url, { ...NO_PAGE, init, from: BROKER });
};

describe('the options', () => {
  const { login } = createApp(BROKER);
  test.each([
    [{ login, provider: CONFIG.provider }, /either provider or login, and not both/],
    [{}, /provider is missing.* or login/],
    [{ login: { ...login, url: '/login' } }, /login\.url must be .*\{returnUrl\}/],
    [{ login: { ...login, url: 'javascript:{returnUrl}' } }, /login\.url/],
    [{ login: { ...login, url: 'http://widget.test/?{returnUrl}' } }, /login\.url/],
    [{ login: { ...login, logoutUrl: 'logout' } }, /login\.logoutUrl/],
    [{ login: { ...login, recheckUser: undefined } }, /login\.recheckUser must be a function/],
    [{ login: { ...login, currentuser() {} } }, /login\.currentuser is not a field/],
    [{ login, apis: {} }, /apis must list it/],
    [{ login, onEvent: 'console' }, /onEvent must be a function/],
  ])('%j are refused with the cause', (options, message) => {
    expect(() => createBroker({ ...OPTIONS, ...options })).toThrow(message);
  });

  test('can have paths for URLs', async () => {
    const { alice } = setUp({
      login: { url: ' /login?next={returnUrl} ', logoutUrl: '/logout?next={returnUrl}' },
    });
    expect(await whoOrWhy(alice.load().signIn())).toBe('alice');
    await signOutEverywhere(alice);
    expect(alice.visited).toContain(
      `${BROKER}/logout?next=${encodeURIComponent(`${AUTH}/logout`)}`,
    );
  });
});

test("a user logs in once, and pages get the listed claims and never the app's sid", async () => {
  const claims = {
    roles: ['editor'],
    passwordHash: 'secret-hash',
    iss: 'x',
    aud: 'x',
    picture: null,
  };
  const { alice, app, seen, logs, events } = setUp({ claims });
  const session = await alice.load(A, { responseType: 'code', scope: 'profile orders' }).signIn();
  expect(session.claims).toMatchObject({
    iss: AUTH,
    aud: 'widget',
    sub: 'alice',
    name: 'alice by name',
  });
  expect(session.claims).not.toHaveProperty('picture');
  expect(decodeJwt(session.token)).toMatchObject({ aud: API, roles: ['editor'], scope: 'orders' });
  expect([await whoOrWhy(alice.load(B).signIn()), alice.forms]).toEqual(['alice', 1]);

  const tokens = seen.join().match(/ey[\w-]+\.ey[\w-]+\.[\w-]+/g);
  const all = JSON.stringify([seen, tokens.map(decodeJwt), logs, events, alice.visited]);
  for (const kept of ['secret-hash', ...app.sessions.keys()]) expect(all).not.toContain(kept);
});

test('a token is one request and one read, and asks the app only when a check is due', async () => {
  const { alice, app, seen, store } = setUp();
  await alice.load().signIn();
  const [asked, reads] = [vi.spyOn(app, 'onRead'), vi.spyOn(store, 'get')];
  seen.length = 0;
  expect([await outcome(alice), seen.length, reads.mock.calls.length, asked.mock.calls]).toEqual([
    'alice',
    1,
    1,
    [],
  ]);
  pass(300);
  expect([await outcome(alice), asked.mock.calls]).toEqual(['alice', [['recheckUser']]]);
});

test("there is no access token but for the broker's apis", async () => {
  const { alice } = setUp();
  const signIn = alice.load(A, { clientId: 'bare', responseType: 'code' }).signIn();
  expect(await whoOrWhy(signIn)).toBe('invalid_target');
});

test('a check brings new claims, and takes a lost role away', async () => {
  const { alice, app } = setUp({ claims: { roles: ['admin'], nickname: 'Al' } });
  const options = { responseType: 'code', scope: 'profile orders' };
  await alice.load(A, options).signIn();
  app.claims = { name: 'Alice Smith', nickname: null };
  pass(300);
  const { token, claims } = await alice.load(A, options).getSession();
  expect([claims.name, claims.nickname, decodeJwt(token).roles]).toEqual([
    'Alice Smith',
    undefined,
    undefined,
  ]);
});

describe('a logout in the app', () => {
  test('ends the session at the next check, and a sign-in before that must log in', async () => {
    const { alice } = setUp();
    await alice.load().signIn();
    await alice.inApp('/logout');
    alice.person = undefined;
    expect((await alice.begin({}, B)).url).toContain(`${BROKER}/login?`);
    pass(300);
    expect(await outcome(alice)).toBe('login_required');
  });

  test("ends that browser's session at once by users.signOut, and no other", async () => {
    const { alice, browserOf, tellBroker } = setUp();
    const phone = browserOf('alice');
    tellBroker();
    for (const [browser, site] of [
      [alice, A],
      [alice, B],
      [phone, A],
    ])
      await browser.load(site).signIn();
    await alice.inApp('/logout');
    expect([await outcome(alice), await outcome(alice, {}, B), await outcome(phone)]).toEqual([
      'login_required',
      'login_required',
      'alice',
    ]);
  });

  test('ends a session from before the app changed its id, by users.signOut', async () => {
    const { alice, tellBroker } = setUp();
    await alice.load().signIn();
    await alice.inApp('/login');
    tellBroker();
    await alice.inApp('/logout');
    expect(await outcome(alice)).toBe('login_required');
  });

  test.each([1, 2, 3])(
    'is not undone by a sign-in whose read number %i it overlaps',
    async (number) => {
      const { alice, app, tellBroker } = setUp();
      tellBroker();
      await alice.inApp('/login');
      alice.person = undefined;
      let reads = 0;
      app.onRead = () => ++reads === number && alice.inApp('/logout');
      expect(await whoOrWhy(alice.load().signIn())).toBe('login_required');
      expect([reads >= number, await outcome(alice)]).toEqual([true, 'login_required']);
    },
  );

  test("leaves no consent page on which the next person can allow a site in the user's name", async () => {
    const { alice: browser } = setUp();
    const consentPage = await browser.begin({}, B, 'shop');
    browser.person = 'bob';
    await browser.inApp('/login');
    const next = await press(browser, consentPage, 'allow');
    expect(textOf(next.html)).toMatch(/Sign in to this site.*bob@/s);
  });
});

describe('after a change of account in the app', () => {
  test.each(['blocked', 'allowed'])(
    'a sign-in gives the new person, and ends the last one on every site, with cookies %s',
    async (policy) => {
      const { alice: browser } = setUp({ policy });
      await browser.load(A).signIn();
      browser.person = 'bob';
      await browser.inApp('/login');
      expect(await whoOrWhy(browser.load(B).signIn())).toBe('bob');
      expect(await outcome(browser)).toBe(policy === 'allowed' ? 'bob' : 'login_required');
    },
  );

  test('a callback that is repeated does not sign the last person in', async () => {
    const { alice: browser } = setUp();
    await browser.begin({}, B, 'shop');
    const callback = browser.visited.findLast((url) => url.includes('/callback'));
    browser.person = 'bob';
    await browser.inApp('/login');
    expect(textOf((await browser.navigate(callback, NO_PAGE)).html)).not.toContain('alice');
  });

  test('a sign-in that the new person does not finish still ends the last one', async () => {
    const { alice: browser } = setUp({ keepsOldSessions: true });
    await browser.load(A).signIn();
    browser.person = 'bob';
    await browser.inApp('/login');
    await press(browser, await browser.begin({}, B, 'shop'), 'deny');
    expect(await outcome(browser)).toBe('login_required');
  });

  test("the account page is not the last person's, even if it was left open", async () => {
    const { alice: browser, browserOf, broker } = setUp({ keepsOldSessions: true });
    const phone = browserOf('alice');
    const { claims } = await phone.load().signIn();
    await browser.load().signIn();
    const leftOpen = await browser.navigate(`${AUTH}/account`);
    browser.person = 'bob';
    await browser.inApp('/login');
    const [url, init] = formIn(leftOpen.html, { browser: claims.sid });
    expect(textOf((await browser.navigate(url, { init })).html)).not.toContain('alice');
    expect((await broker.users.get('alice')).sessions).toHaveLength(2);
  });

  test('the first click works for an account whose login is older, in a browser with no cookie of the broker', async () => {
    const { alice: browser, app } = setUp({ authTime: now });
    await browser.load(A).signIn();
    app.claims = { sub: 'bob', auth_time: now() - 7200 };
    browser.jar.remove(({ name, partition }) => name !== 'app' && !partition);
    expect([await whoOrWhy(browser.load(B).signIn()), await outcome(browser)]).toEqual([
      'bob',
      'login_required',
    ]);
  });

  test('a check that gives another user ends the session', async () => {
    const { alice, app } = setUp();
    await alice.load().signIn();
    app.claims = { sub: 'bob' };
    pass(300);
    expect(await outcome(alice)).toBe('login_required');
  });
});

test("a callback's URL signs in nobody but whoever is logged in where it is opened", async () => {
  const { alice, browserOf } = setUp();
  await alice.begin({}, B, 'shop');
  const code = new URL(alice.visited.findLast((url) => url.includes('/callback'))).searchParams.get(
    'code',
  );
  const stranger = browserOf(undefined);
  await stranger.begin();
  const state = new URL(
    stranger.visited.find((url) => url.includes('/connect/login')),
  ).searchParams.get('state');
  const { html } = await stranger.navigate(
    `${AUTH}/callback?${new URLSearchParams({ state, code })}`,
    NO_PAGE,
  );
  expect(postedBy(html)).toMatchObject({ error: 'invalid_request' });
});

describe('with a SameSite=Strict cookie', () => {
  test('a user who is logged in sees no login form', async () => {
    const { alice } = setUp({ isStrict: true });
    await alice.inApp('/login');
    expect([await whoOrWhy(alice.load().signIn()), alice.forms]).toEqual(['alice', 1]);
  });

  test('a sign-out everywhere logs the user out of the app', async () => {
    const { alice, app } = setUp({ isStrict: true });
    await alice.load().signIn();
    await signOutEverywhere(alice);
    expect([await outcome(alice), app.sessions.size]).toEqual(['login_required', 0]);
  });

  test('it does so also while currentUser fails', async () => {
    const { alice, app } = setUp({ isStrict: true });
    await alice.load().signIn();
    app.onRead = () => Promise.reject(new Error('down'));
    await signOutEverywhere(alice);
    expect(app.sessions.size).toBe(0);
  });
});

describe('a sign-out everywhere', () => {
  test("ends every site in a browser that has lost the broker's cookies", async () => {
    const { alice, app } = setUp();
    await alice.load(A).signIn();
    await signInWith('allow', alice, B, { clientId: 'shop' });
    alice.jar.remove(({ name, partition }) => name !== 'app' && !partition);
    const page = alice.load(B, { clientId: 'shop' });
    await page.getToken();
    await page.signOut({ everywhere: true });
    const { url } = await page.tab.left;
    const last = await alice.navigate(url, {
      init: { method: 'POST', headers: { origin: BROKER } },
    });
    expect([await outcome(alice), app.sessions.size]).toEqual(['login_required', 0]);
    expect(textOf(last.html)).toContain('You are signed out');
  });

  test('says that the user is still logged in to an app with no logoutUrl', async () => {
    const { alice } = setUp({ login: { logoutUrl: undefined } });
    await alice.load(B).signIn();
    expect(textOf((await signOutEverywhere(alice, B)).html)).toContain('may still be logged in');
  });
});

test('a login that never takes ends on a page that says so, and leads back to the site', async () => {
  const { alice, logs } = setUp({ setsCookie: false });
  const page = await alice.begin();
  expect([alice.forms, textOf(page.html)]).toEqual([
    1,
    expect.stringContaining('You were not signed in'),
  ]);
  expect(logs).toEqual([expect.stringContaining('login.currentUser gave nobody')]);
  expect(postedBy((await press(alice, page, 'deny')).html)).toMatchObject({
    error: 'access_denied',
  });
});

test('after a login page that ignores the way back, the second click works', async () => {
  const { alice } = setUp({ ignoresWayBack: true });
  expect((await alice.begin()).html).toBe('The dashboard');
  expect([await whoOrWhy(alice.load().signIn()), alice.forms]).toEqual(['alice', 1]);
});

describe.each([
  ['fails', () => Promise.reject(new Error('password=hunter2'))],
  ['hangs', () => new Promise(() => setImmediate(() => vi.advanceTimersByTime(2500)))],
])("while the app's database %s", (_, fault) => {
  test('nobody is signed out, a sign-in fails as an outage, and the records blame the login', async () => {
    const { alice, app, events, logs } = setUp();
    await alice.load().signIn();
    pass(300);
    vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'], now: Date.now() });
    app.onRead = fault;
    events.length = 0;
    expect([await outcome(alice), postedBy((await alice.begin({}, B)).html).error]).toEqual([
      'temporarily_unavailable',
      'temporarily_unavailable',
    ]);
    const failed = events.filter(({ outcome }) => outcome === 'temporarily_unavailable');
    expect(failed.map(({ fault }) => fault)).toEqual(['login', 'login', 'login']);
    expect(JSON.stringify([logs, events])).not.toContain('hunter2');
    app.onRead = () => {};
    expect(await outcome(alice)).toBe('alice');
  });
});

test.each([
  [{ sub: undefined }, '"sub"'],
  [{ sub: 42 }, '"sub"'],
  [{ sub: ' ' }, '"sub"'],
  [{ sub: 'undefined' }, '"sub"'],
  [{ sub: '[object Object]' }, '"sub"'],
  [{ sub: 'a'.repeat(256) }, '"sub"'],
  [{ sid: 7 }, '"sid"'],
  [{ auth_time: Date.now() }, '"auth_time"'],
  [{ auth_time: new Date() }, '"auth_time"'],
  [{ toJSON: () => 1n }, 'JSON'],
])('a user with %o is refused with the cause, and ends no session', async (claims, cause) => {
  const { alice, app, logs } = setUp();
  await alice.load().signIn();
  app.claims = claims;
  pass(300);
  expect([await whoOrWhy(alice.load(B).signIn()), await outcome(alice)]).toEqual([
    'server_error',
    'server_error',
  ]);
  for (const name of ['currentUser', 'recheckUser'])
    expect(logs).toContainEqual(expect.stringMatching(`login.${name} has .*${cause}`));
  app.claims = {};
  expect(await outcome(alice)).toBe('alice');
});

describe('a demand of the page', () => {
  test.each([{ max_age: '600' }, { acr_values: 'mfa' }])(
    '%j is refused if the login cannot prove it',
    async (params) => {
      const { alice } = setUp();
      await expect(alice.load().signIn({ params })).rejects.toThrow(/max_age|acr/);
      expect(await outcome(alice, params)).toBe('login_required');
    },
  );

  test('for max_age is met by a recent login, or else by a new one', async () => {
    const { alice } = setUp({ authTime: now });
    const signIn = async () => [
      await whoOrWhy(alice.load().signIn({ params: { max_age: '60' } })),
      alice.forms,
    ];
    await alice.inApp('/login');
    expect(await signIn()).toEqual(['alice', 1]);
    pass(61);
    expect(await signIn()).toEqual(['alice', 2]);
  });

  test('for a new login is not met by a new session with the old auth_time', async () => {
    const { alice } = setUp({ claims: { auth_time: now() - 7200 } });
    await alice.inApp('/login');
    expect(await whoOrWhy(alice.load().signIn({ prompt: 'login' }))).toBe(
      'unmet_authentication_requirements',
    );
  });

  test('for a new login is met by one, and refused if the login page only sends the user back', async () => {
    const { alice, app } = setUp();
    const signIn = async (prompt) => [await whoOrWhy(alice.load().signIn({ prompt })), alice.forms];
    await alice.inApp('/login');
    expect(await signIn('login')).toEqual(['alice', 2]);
    app.skipsForm = true;
    expect(await signIn('login')).toEqual(['unmet_authentication_requirements', 2]);
    expect(await signIn('select_account')).toEqual(['alice', 2]);
  });
});

test('a sign-in for the account page that meets an outage says that it has failed', async () => {
  const { alice, app } = setUp();
  const signedOut = await alice.navigate(`${AUTH}/account`);
  app.onRead = () => Promise.reject(new Error('down'));
  const { html } = await alice.navigate(linkIn(signedOut.html, 'Sign in'), { from: BROKER });
  expect(textOf(html)).toContain('You were not signed in');
});

test("consent, a lookup's customers and the account page work", async () => {
  const find = (id) => id === 'kitten' && { name: 'Kitten', origins: [B], scopes: ['email'] };
  const { alice } = setUp({ options: { clientLookup: { find } } });
  const { claims } = await signInWith('allow', alice, B, { clientId: 'kitten', scope: 'email' });
  expect([claims.email, alice.asked.length]).toEqual(['alice@corp.example', 1]);

  alice.jar.remove(({ name, partition }) => name !== 'app' && !partition);
  const signedOut = await alice.navigate(`${AUTH}/account`);
  const account = await alice.navigate(linkIn(signedOut.html, 'Sign in'), { from: BROKER });
  const [url, init] = formIn(account.html, { site: 'kitten' });
  await alice.navigate(url, { init });
  expect(await outcome(alice, { client_id: 'kitten' }, B)).toBe('login_required');
});
