import { exportJWK, generateKeyPair } from 'jose';
import { describe, expect, test } from 'vitest';
import {
  A,
  B,
  BROKER,
  outcome,
  OWN_SITE,
  pass,
  setUpBroker,
  signOutEverywhere,
  useFakeDate,
} from '../support/broker.js';
import { beginSignIn, setUpCustomers, signInWith, submit, whoOrWhy } from '../support/customers.js';
import { linkIn, textOf } from '../support/forms.js';
import { VENDORS } from '../support/vendors.js';

useFakeDate();

const NEEDS_HINT = { objects: VENDORS.Okta.objects };
const NO_LOGOUT = { metadata: { end_session_endpoint: undefined } };
const CONFIRM = { method: 'POST', headers: { origin: BROKER } };
const onShop = (browser) => outcome(browser, { client_id: 'shop' }, B);

describe("in a browser that has lost the broker's own cookies", () => {
  async function signedInOnTwoSites({ consent = true, ...options } = {}) {
    const world = setUpCustomers(options);
    world.customers.get('widget').consent = consent;
    const { idToken } = await signInWith('allow', world.alice);
    await signInWith('allow', world.alice, B, { clientId: 'shop' });
    world.alice.loseOwnCookies();
    return { ...world, idToken };
  }

  test("strangers' made-up codes do not keep the user logged in for the next person", async () => {
    const { alice, browserOf } = await signedInOnTwoSites({ habits: NEEDS_HINT });
    for (let index = 0; index < 30; index++) {
      const stranger = browserOf();
      const { url } = await beginSignIn(stranger, OWN_SITE, {}, 'own');
      const state = new URL(url).searchParams.get('state');
      await stranger.navigate(`${BROKER}/callback?state=${state}&code=bad-${index}`);
    }
    await signOutEverywhere(alice);
    const shop = await onShop(alice);
    pass(60);
    alice.person = 'bob';
    expect([shop, await whoOrWhy(signInWith('allow', alice))]).toEqual(['login_required', 'bob']);
  });

  test('a sign-out that the provider fails says that it has failed', async () => {
    const { alice, provider } = await signedInOnTwoSites({ habits: NEEDS_HINT });
    provider.on.code = () => new Response('', { status: 503 });
    const { html } = await alice.navigate(`${BROKER}/logout`, { init: CONFIRM });
    expect(textOf(html)).toContain('You could not be signed out');
  });

  test('a session that has begun since does not hide the one that the page uses', async () => {
    const { alice } = await signedInOnTwoSites({ habits: { givesSid: false } });
    await alice.load(OWN_SITE, { clientId: 'own' }).signIn();
    await signOutEverywhere(alice);
    expect(await onShop(alice)).toBe('login_required');
  });

  const logoutUrl = 'https://tenant.hosted.test/logout?id_token_hint={idToken}';

  test.each([
    ['a client that needs no consent', { consent: false, habits: NEEDS_HINT }],
    ['a client that needs consent', { habits: NEEDS_HINT }],
    ['a provider that gives no sid', { habits: { ...NEEDS_HINT, givesSid: false } }],
    ['a logoutUrl with {idToken}', { habits: NEEDS_HINT, provider: { logoutUrl } }],
  ])(
    'the other sites are signed out, and the next person must log in, with %s',
    async (_, options) => {
      const { alice, provider } = await signedInOnTwoSites(options);
      await signOutEverywhere(alice);
      expect([await onShop(alice), provider.grants.map(({ ended }) => ended)]).toEqual([
        'login_required',
        ['revoked', 'revoked'],
      ]);
      alice.person = 'bob';
      expect(await whoOrWhy(signInWith('allow', alice))).toBe('bob');
    },
  );

  test('a plain link to /logout asks, and says "signed out" only afterwards, also after a reload', async () => {
    const { alice } = await signedInOnTwoSites({
      provider: { logoutUrl: `${logoutUrl}&post_logout_redirect_uri={returnUrl}` },
    });
    const open = async (init) => textOf((await alice.navigate(`${BROKER}/logout`, { init })).html);
    expect(await open()).toContain('Sign out everywhere?');
    for (const text of [await open(CONFIRM), await open()])
      expect(text).toContain('You are signed out');
    expect(await onShop(alice)).toBe('login_required');
  });

  test('it works with no token from the page, and returns to the site', async () => {
    const { alice } = await signedInOnTwoSites({ habits: NEEDS_HINT });
    const query = new URLSearchParams({
      client_id: 'widget',
      post_logout_redirect_uri: `${A}/bye`,
      state: 's',
    });
    const { url } = await alice.navigate(`${BROKER}/logout?${query}`, { init: CONFIRM });
    expect([url, await onShop(alice)]).toEqual([`${A}/bye?state=s`, 'login_required']);
  });

  test("a server that holds the page's token ends nothing, and gets no token of the provider's", async () => {
    const { alice, browserOf, idToken, provider } = await signedInOnTwoSites();
    const mallory = browserOf('mallory');
    await signInWith('allow', mallory);
    for (const browser of [browserOf(), mallory]) {
      browser.loseOwnCookies();
      await browser.navigate(`${BROKER}/logout?id_token_hint=${idToken}`, { init: CONFIRM });
      expect(browser.visited.join()).not.toContain(provider.issued[0].id_token);
    }
    expect(await onShop(alice)).toBe('alice');
  });

  test("the page says so if the session cannot be shown to be this browser's", async () => {
    const { alice } = await signedInOnTwoSites();
    alice.jar.remove(({ name }) => name === 'hosted');
    const { html } = await signOutEverywhere(alice);
    expect([textOf(html), await onShop(alice)]).toEqual([
      expect.stringContaining('may still be signed in on other sites'),
      'alice',
    ]);
  });

  test('the page says so if the provider gives no id_token for its logout', async () => {
    const { alice, provider } = await signedInOnTwoSites({
      consent: false,
      provider: { logoutUrl },
    });
    provider.on.code = () => new Response('', { status: 503 });
    expect(textOf((await signOutEverywhere(alice)).html)).toContain('You could not be signed out');
  });

  test("the provider's answer counts only in the browser that confirmed, and once", async () => {
    const { alice, browserOf, provider } = await signedInOnTwoSites();
    const mallory = browserOf('mallory');
    await signInWith('allow', mallory);
    mallory.loseOwnCookies();
    await signOutEverywhere(mallory);
    const callback = mallory.visited.findLast((url) => url.includes('/callback'));
    const codes = provider.count('code');
    for (const browser of [alice, mallory])
      expect((await browser.navigate(callback)).status).toBe(400);
    expect([provider.count('code'), await onShop(alice)]).toEqual([codes, 'alice']);
  });
});

test('the provider is given the id_token of whoever logged in last', async () => {
  const { alice, provider } = setUpCustomers();
  await alice.load(OWN_SITE, { clientId: 'own' }).signIn();
  alice.person = 'bob';
  await whoOrWhy(signInWith('deny', alice, A, {}, { prompt: 'login' }));
  await alice.navigate(`${BROKER}/logout`, { init: CONFIRM });
  expect(provider.last('end_session').get('id_token_hint')).toBe(provider.issued[1].id_token);
});

describe('a provider that has no logout', () => {
  test('is named on the last page', async () => {
    const { alice } = setUpBroker({ habits: NO_LOGOUT });
    await alice.load().signIn();
    expect(textOf((await signOutEverywhere(alice)).html)).toContain(
      'still be logged in at your account provider',
    );
  });

  test("is named before the user goes back to a customer's site", async () => {
    const { alice } = setUpCustomers({ habits: NO_LOGOUT });
    await signInWith('allow', alice);
    const query = new URLSearchParams({
      client_id: 'widget',
      post_logout_redirect_uri: `${A}/bye`,
    });
    const { html } = await alice.navigate(`${BROKER}/logout?${query}`, { init: CONFIRM });
    expect(linkIn(html, 'Go back to site-a.test')).toBe(`${A}/bye`);
  });
});

test.each([
  ['the site that it came from', 'client_id=widget', A, `${A}/`],
  [
    'the site of its return page',
    `client_id=widget&post_logout_redirect_uri=${A}/bye`,
    undefined,
    `${A}/`,
  ],
  [
    'no site that is not listed',
    'client_id=widget&post_logout_redirect_uri=https://other.test/',
    'https://other.test',
    `${BROKER}/`,
  ],
])('"Sign out everywhere?" can be cancelled, which leads to %s', async (_, query, from, target) => {
  const { alice } = setUpCustomers();
  await signInWith('allow', alice);
  const { html } = await alice.navigate(`${BROKER}/logout?${query}`, { from });
  expect([linkIn(html, 'Cancel and go back'), await outcome(alice)]).toEqual([target, 'alice']);
});

test.each([
  ['/', 200],
  ['/no-such-page', 404],
])('%s is a page with a way on for a browser, and JSON for a program', async (path, status) => {
  const { alice, call } = setUpBroker();
  const page = await alice.navigate(BROKER + path);
  expect([page.status, linkIn(page.html, 'Manage your sites')]).toEqual([
    status,
    `${BROKER}/account`,
  ]);
  const response = await call(path);
  expect([response.status, await response.json()]).toEqual([404, { error: 'not_found' }]);
});

test.each(['/consent', '/account'])('"Nothing was changed" at %s has a way on', async (path) => {
  const { alice } = setUpBroker();
  const html = `<form action="${BROKER}${path}"><input type="hidden" name="shown" value="old">`;
  const page = await submit(alice, { html }, { answer: 'allow' });
  expect(linkIn(page.html, 'Manage your sites')).toBe(`${BROKER}/account`);
});

test.each(['the process that saw the login', 'another process'])(
  'a logout token must be signed as the id_tokens are, at %s',
  async (where) => {
    const { alice, provider, call, restart } = setUpBroker();
    const { privateKey, publicKey } = await generateKeyPair('ES256');
    const second = { ...(await exportJWK(publicKey)), kid: 'second' };
    provider.on.jwks = async (_, usual) =>
      Response.json({ keys: [...(await (await usual()).json()).keys, second] });
    await alice.load().signIn();
    if (where === 'another process') await restart();
    const send = async (token) =>
      (
        await call('/backchannel-logout', {
          method: 'POST',
          body: new URLSearchParams({ logout_token: await token }),
        })
      ).status;

    const byOtherKey = provider.logoutToken({}, { alg: 'ES256', kid: 'second' }, privateKey);
    expect([await send(byOtherKey), await outcome(alice)]).toEqual([400, 'alice']);
    expect([await send(provider.logoutToken()), await outcome(alice)]).toEqual([
      200,
      'login_required',
    ]);
  },
);
