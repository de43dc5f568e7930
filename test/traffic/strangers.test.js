// Anybody can begin a sign-in in any client's name. Until a page has redeemed it, it evicts nothing,
// reveals nothing, and spends little at the provider.
import { UnsecuredJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import {
  A,
  B,
  BROKER,
  outcome,
  OWN_SITE,
  pass,
  setUpBroker,
  useFakeDate,
} from '../support/broker.js';
import {
  ACCOUNT,
  beginSignIn,
  redeem,
  setUpCustomers,
  signInWith,
  submit,
} from '../support/customers.js';
import { textOf } from '../support/forms.js';
import { postedBy } from '../support/handoff.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();

const STRANGER = { from: 'https://stranger.test' };
const OWN = { clientId: 'own' };
const NEW_LOGIN = { max_age: '0.001' };
const asksToContinue = ({ html }) => html.includes('value="continue"');

describe('a sign-in that the named site is not seen to have begun', () => {
  test.each([
    ['another referrer', STRANGER],
    ['no referrer', { ...STRANGER, hidesReferrer: true }],
    ['a referrer that only begins like the origin', { from: `${A}.stranger.test` }],
    ["a script's redirect on the broker's own host", { from: BROKER }],
    [
      'a browser too old for Sec-Fetch-Site',
      { init: { headers: { 'user-agent': 'Mozilla/5.0' } } },
    ],
  ])('gets the same question whoever is here, with %s', async (_, how) => {
    const { alice, browserOf, provider } = setUpCustomers();
    const bob = browserOf('bob');
    await signInWith('allow', alice);
    await bob.load(OWN_SITE, OWN).signIn();
    pass(400);
    const calls = provider.calls.length;
    const texts = [];
    for (const browser of [alice, bob, browserOf()])
      texts.push(textOf((await beginSignIn(browser, A, {}, 'widget', how)).html));
    expect(texts[0]).toMatch(/Continue to this site\?\s+site-a\.test/);
    expect([new Set(texts).size, provider.calls.length]).toEqual([1, calls]);
  });

  test('goes on after a click, to a ticket or through the login and the consent', async () => {
    const { alice } = setUpCustomers();
    const goOn = async () =>
      submit(alice, await beginSignIn(alice, A, {}, 'widget', STRANGER), { answer: 'continue' });
    expect(await redeem(alice, await submit(alice, await goOn(), { answer: 'allow' }))).toBe('ok');
    pass(600);
    expect([await redeem(alice, await goOn()), await outcome(alice)]).toEqual(['ok', 'alice']);
  });

  test('can be cancelled', async () => {
    const { alice } = setUpCustomers();
    const page = await beginSignIn(alice, A, {}, 'widget', STRANGER);
    const { html } = await submit(alice, page, { answer: 'deny' });
    expect(postedBy(html)).toMatchObject({ target: A, error: 'access_denied' });
  });

  test('takes no click from another site, and a click counts for no other sign-in', async () => {
    const { alice } = setUpCustomers();
    await signInWith('allow', alice);
    await signInWith('allow', alice, B, { clientId: 'shop' });
    const page = await beginSignIn(alice, A, {}, 'widget', STRANGER);
    const forged = { origin: STRANGER.from, 'sec-fetch-site': 'cross-site' };
    expect((await submit(alice, page, { answer: 'continue' }, forged)).status).toBe(403);
    await submit(alice, page, { answer: 'continue' });
    const others = [
      await beginSignIn(alice, B, {}, 'shop', STRANGER),
      await beginSignIn(alice, A, { state: 't'.repeat(43) }, 'widget', STRANGER),
    ];
    expect(others.map(asksToContinue)).toEqual([true, true]);
  });

  test('is not asked about for a client that needs no consent', async () => {
    const { alice } = setUpCustomers();
    const page = await beginSignIn(alice, OWN_SITE, {}, 'own', STRANGER);
    expect(await redeem(alice, page, OWN_SITE, 'own')).toBe('ok');
  });
});

describe('sign-ins that are never redeemed', () => {
  test.each([true, false])("push out none of a pattern's sites (consent: %s)", async (consent) => {
    const { alice, customers } = setUpCustomers();
    customers.set('shop', { consent, origins: [B, 'https://*.preview.site-b.test'] });
    await signInWith('allow', alice, B, { clientId: 'shop' });
    const waiting = await submit(alice, await beginSignIn(alice), { answer: 'allow' });
    for (let index = 0; index < 201; index++)
      await beginSignIn(alice, `https://pr-${index}.preview.site-b.test`, {}, 'shop');
    expect([await outcome(alice, { client_id: 'shop' }, B), await redeem(alice, waiting)]).toEqual([
      'alice',
      'ok',
    ]);
  });

  test('end no session of a user who has as many as there may be', async () => {
    const { alice, browserOf } = setUpBroker();
    await alice.load().signIn();
    for (let index = 1; index < 100; index++) {
      const browser = browserOf('alice');
      await redeem(browser, await beginSignIn(browser));
    }
    const another = browserOf('alice');
    const unredeemed = await beginSignIn(another);
    expect(await outcome(alice)).toBe('alice');
    await redeem(another, unredeemed);
    expect(await outcome(alice)).toBe('login_required');
  });

  test.each([
    ['its own', 'widget', B],
    ["another client's", 'other', A],
  ])('push out no separate grant that is in use, in %s name', async (_, clientId, site) => {
    const scopes = Array.from({ length: 30 }, (_, index) => `scope-${index}`);
    const { alice } = setUpBroker({
      provider: { grants: 'separate' },
      clients: { widget: { origins: [A, B], scopes }, other: { origins: [A], scopes } },
    });
    const page = alice.load(A, { responseType: 'code' });
    await page.signIn();
    for (const scope of scopes) {
      const last = await beginSignIn(alice, site, { response_type: 'code', scope }, clientId);
      if (asksToContinue(last)) await submit(alice, last, { answer: 'continue' });
    }
    expect(await who(page.getSession({ forceRefresh: true }))).toBe('alice');
  });

  test("do not hide a site's handle in a browser that has lost the broker's own cookies", async () => {
    const { alice } = setUpCustomers({ policy: 'allowed' });
    await alice.load(OWN_SITE, OWN).signIn();
    alice.loseOwnCookies();
    await beginSignIn(alice);
    const onOwnSite = () => outcome(alice, { client_id: 'own' }, OWN_SITE);
    expect(await onOwnSite()).toBe('alice');
    pass(601);
    expect(await onOwnSite()).toBe('alice');
  });

  test.each([
    ['a site without consent', (browser) => beginSignIn(browser, A, NEW_LOGIN)],
    [
      "a stranger in a trusted client's name",
      (browser) => beginSignIn(browser, OWN_SITE, NEW_LOGIN, 'own', STRANGER),
    ],
    [
      "a stranger in the account page's name",
      (browser) => beginSignIn(browser, BROKER, NEW_LOGIN, 'silent-token account', STRANGER),
    ],
    [
      'a stranger whose logins are refused',
      (browser) =>
        beginSignIn(browser, OWN_SITE, { ...NEW_LOGIN, id_token_hint: 'x' }, 'own', STRANGER),
    ],
  ])('spend five logins at the provider for %s, and five more for each click', async (_, begin) => {
    const { alice, provider } = setUpCustomers();
    await alice.load(OWN_SITE, OWN).signIn();
    pass(1);
    let page;
    for (let tries = 0; tries < 20; tries++) page = await begin(alice);
    expect([provider.count('code') - 1, asksToContinue(page)]).toEqual([5, true]);
    await submit(alice, page, { answer: 'continue' });
    for (let tries = 0; tries < 20; tries++) await begin(alice);
    expect(provider.count('code') - 1).toBe(10);
  });

  test('cost no click where the session will do, and none once a page has redeemed one', async () => {
    const { alice } = setUpCustomers();
    await alice.load(OWN_SITE, OWN).signIn();
    pass(1);
    for (let tries = 0; tries < 6; tries++) await beginSignIn(alice, A, NEW_LOGIN);
    expect(await who(alice.load(OWN_SITE, OWN).signIn())).toBe('alice');
    for (let logins = 0; logins < 7; logins++)
      expect(await who(alice.load(OWN_SITE, OWN).signIn({ prompt: 'login' }))).toBe('alice');
  });

  test.each([ACCOUNT, `${BROKER}/logout`])(
    'do not shut %s, when nine begin at once',
    async (url) => {
      const { alice } = setUpCustomers();
      await signInWith('allow', alice);
      alice.person = undefined;
      const long = { prompt: 'login', login_hint: 'x'.repeat(2500) };
      await Promise.all(Array.from({ length: 9 }, () => beginSignIn(alice, A, long)));
      expect(alice.jar.header(BROKER).length).toBeGreaterThan(32 * 1024);
      expect((await alice.navigate(url)).status).toBe(200);
      expect(alice.jar.header(BROKER).length).toBeLessThan(8 * 1024);
    },
  );
});

describe('a site without consent', () => {
  test.each(['allowed', 'blocked'])(
    "gets its own account's token whether or not somebody else is signed in, with cookies %s",
    async (policy) => {
      const { alice, browserOf } = setUpCustomers({ policy });
      const [mallory, nobody] = [browserOf('mallory'), browserOf()];
      await alice.load(OWN_SITE, OWN).signIn();
      await signInWith('allow', mallory);
      for (const browser of [alice, nobody]) await redeem(browser, await beginSignIn(mallory));
      expect([await outcome(alice), await outcome(nobody)]).toEqual(['mallory', 'mallory']);
    },
  );

  test("is not told of a fault that only a signed-out user's sign-in meets", async () => {
    const { browserOf, provider } = setUpCustomers();
    provider.on.authorization = () => new Response('Unknown client', { status: 400 });
    const { html } = await beginSignIn(browserOf());
    expect([html.includes('postMessage'), textOf(html)]).toEqual([
      false,
      expect.stringContaining('You were not signed in'),
    ]);
  });
});

test('a stranger who tries names as id_token_hint does not learn who is signed in', async () => {
  const { alice } = setUpCustomers();
  await alice.load(OWN_SITE, OWN).signIn();
  async function closesFor(sub) {
    const hint = { id_token_hint: new UnsecuredJWT({ sub }).encode() };
    return (await beginSignIn(alice, OWN_SITE, hint, 'own', STRANGER)).html.includes('postMessage');
  }
  for (let index = 0; index < 5; index++) await closesFor('nobody');
  expect([await closesFor('bob'), await closesFor('alice')]).toEqual([false, false]);
});

test('a stranger cannot make one click on Continue last longer than ten minutes', async () => {
  const { alice } = setUpCustomers();
  await alice.load(OWN_SITE, OWN).signIn();
  const begin = () => beginSignIn(alice, A, {}, 'widget', STRANGER);
  await submit(alice, await begin(), { answer: 'continue' });
  pass(500);
  expect((await begin()).html).toContain('value="allow"');
  pass(500);
  expect((await begin()).html).toContain('value="continue"');
});

test('unredeemed logins cost the next person no click after a sign-out everywhere', async () => {
  const { alice } = setUpCustomers();
  await alice.load(OWN_SITE, OWN).signIn();
  pass(1);
  for (let index = 0; index < 5; index++) await beginSignIn(alice, A, NEW_LOGIN);
  await alice.navigate(`${BROKER}/logout`, {
    init: { method: 'POST', headers: { origin: BROKER } },
  });
  pass(1);
  alice.person = 'bob';
  expect((await beginSignIn(alice, OWN_SITE, {}, 'own')).html).not.toContain('value="continue"');
});
