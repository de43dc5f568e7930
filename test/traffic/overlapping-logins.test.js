import { describe, expect, test, vi } from 'vitest';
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
import { postedBy } from '../support/handoff.js';
import { stepwise, together } from '../support/sign-in-steps.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();
const UP_TO_CALLBACK = ['begin', 'logIn'];
const CHANGE_ACCOUNT = { prompt: 'login' };

describe.each(['blocked', 'allowed'])('with third-party cookies %s', (policy) => {
  function setUp(options) {
    const world = setUpBroker({ policy, ...options });
    const browser = world.alice;
    return {
      ...world,
      browser,
      on: (site, extra) => stepwise(world, browser, site, extra),
      everywhere: () => Promise.all([A, B, OWN_SITE].map((site) => outcome(browser, {}, site))),
    };
  }
  const NOBODY = Array(3).fill('login_required');
  const ONLY_BOB = ['bob', policy === 'allowed' ? 'bob' : 'login_required', 'bob'];

  describe.each([
    ['gives sid', {}],
    ['gives no sid', { habits: { givesSid: false } }],
  ])('two sites that sign in at once, at a provider that %s,', (_, options) => {
    test('are both signed out everywhere', async () => {
      const { browser, on, everywhere, provider } = setUp(options);
      expect(await together([on(A), on(B)])).toEqual(['ok', 'ok']);
      expect(await everywhere()).toEqual(['alice', 'alice', 'alice']);
      await signOutEverywhere(browser);
      expect(await everywhere()).toEqual(NOBODY);
      expect(provider.grants.map(({ ended }) => ended)).toEqual(['revoked', 'revoked']);
      browser.person = 'bob';
      await browser.load(A).signIn();
      expect(await everywhere()).toEqual(ONLY_BOB);
    });

    test('both end at a change of account', async () => {
      const { browser, on, everywhere } = setUp(options);
      await together([on(A), on(B)]);
      browser.person = 'bob';
      await browser.load(A).signIn(CHANGE_ACCOUNT);
      expect(await everywhere()).toEqual(ONLY_BOB);
    });
  });

  test.each([
    ['a sign-out everywhere', signOutEverywhere, {}],
    ['a change of account', () => {}, CHANGE_ACCOUNT],
  ])(
    "after the loss of the broker's own cookies, the provider's sid lets %s end the earlier login",
    async (_, before, options) => {
      const { browser, everywhere } = setUp();
      await browser.load(B).signIn();
      browser.loseOwnCookies();
      await browser.load(A).signIn();
      await before(browser);
      browser.person = 'bob';
      await browser.load(A).signIn(options);
      expect(await everywhere()).toEqual(ONLY_BOB);
    },
  );

  test('overlapping logins with different scopes each get what they asked for, also after a check', async () => {
    const { browser, on } = setUp();
    await together([on(A, { scope: 'orders' }), on(B, { scope: 'groups' })]);
    for (const wait of [0, 300]) {
      pass(wait);
      const sessions = [
        [A, 'orders'],
        [B, 'groups'],
      ].map(([site, scope]) =>
        who(browser.load(site, { responseType: 'code', scope }).getSession()),
      );
      expect(await Promise.all(sessions)).toEqual(['alice', 'alice']);
    }
    const both = { responseType: 'code', scope: 'orders groups' };
    await expect(browser.load(A, both).getToken()).rejects.toMatchObject({
      oauthError: 'consent_required',
    });
    expect(await who(browser.load(A, both).signIn())).toBe('alice');
  });

  test('a login does not count the scopes of one that finished while it was under way', async () => {
    const { browser, on } = setUp();
    const slow = on(A, { scope: 'orders' });
    await slow.begin();
    await browser.load(B).signIn({ scope: 'groups' });
    await together([slow], ['logIn', 'callback', 'redeem']);
    expect(await who(browser.load(B, { responseType: 'code', scope: 'groups' }).getSession())).toBe(
      'alice',
    );
  });

  test.each([
    ['callback', ['begin', 'logIn'], ['callback', 'redeem']],
    ['ticket', ['begin', 'logIn', 'callback'], ['redeem']],
  ])(
    "a %s that comes late undoes neither a sign-out nor the next person's sign-in",
    async (_, early, late) => {
      for (const [meanwhile, expected] of [
        [signOutEverywhere, NOBODY],
        [
          (browser) => Object.assign(browser, { person: 'bob' }).load(A).signIn(CHANGE_ACCOUNT),
          ONLY_BOB,
        ],
      ]) {
        const { browser, on, everywhere, provider } = setUp();
        await browser.load(A).signIn();
        const slow = on(B, CHANGE_ACCOUNT);
        await together([slow], early);
        pass(5);
        await meanwhile(browser);
        expect(await together([slow], late)).not.toEqual(['ok']);
        expect([await everywhere(), provider.grants[1].ended]).toEqual([expected, 'revoked']);
      }
    },
  );

  test("a popup that was left open signs in whoever logs in there, after somebody else's sign-in", async () => {
    const { browser, on, everywhere } = setUp();
    const idle = on(A, CHANGE_ACCOUNT);
    await idle.begin();
    await browser.load(B).signIn();
    await idle.logIn('bob');
    await together([idle], ['callback', 'redeem']);
    expect(await everywhere()).toEqual(ONLY_BOB);
  });

  test("a sign-in that follows another person's unfinished one does not give them the first person", async () => {
    const { browser, on } = setUp();
    await browser.load(A).signIn();
    browser.person = 'bob';
    await together([on(A, CHANGE_ACCOUNT)], ['begin', 'logIn', 'callback']);
    expect(await who(browser.load(A).signIn())).toBe('bob');
  });

  test("the browser's id alone gives no token and no ticket", async () => {
    const { browser, browserOf, serve } = setUp();
    await browser.load(A).signIn();
    const thief = browserOf(undefined, 'allowed');
    const { name } = browser.jar.all().find((cookie) => cookie.name.includes('browser'));
    thief.jar.store([`${name}=1; SameSite=None`], BROKER);
    expect(await outcome(thief)).toBe('login_required');
    const attempt = stepwise({ serve }, thief, A);
    await attempt.begin();
    expect(attempt.loginUrl).toContain('/authorization?');
  });
});

describe('a callback', () => {
  async function untilCallback() {
    const world = setUpBroker();
    await world.alice.load(B).signIn();
    const signIn = stepwise(world, world.alice, A, CHANGE_ACCOUNT);
    await together([signIn], UP_TO_CALLBACK);
    world.provider.calls.length = 0;
    const both = () => Promise.all([A, B].map((site) => outcome(world.alice, {}, site)));
    return { ...world, signIn, both };
  }

  test('that comes twice while the provider is slow sends its code once, and signs the user in', async () => {
    const { signIn, provider, both } = await untilCallback();
    const waiting = [];
    provider.on.code = (_, usual) => new Promise((resolve) => waiting.push(() => resolve(usual())));
    const [, again] = [signIn.sendCallback(), signIn.callback()];
    await vi.waitUntil(() => waiting.length);
    provider.on = {};
    for (const answer of waiting) answer();
    expect([await signIn.redeem(await again), provider.count('code')]).toEqual(['ok', 1]);
    pass(300);
    expect(await both()).toEqual(['alice', 'alice']);
  });

  test('that comes again after a failure of ours does not send its code again', async () => {
    const { signIn, provider } = await untilCallback();
    provider.claims = { nonce: 'other' };
    await signIn.sendCallback();
    expect([(await signIn.callback()).error, provider.count('code')]).toEqual([
      'invalid_request',
      1,
    ]);
  });

  test.each(['alice', 'bob'])(
    "with a second code, whose first reply was never read, signs in that code's user: %s",
    async (person) => {
      const { signIn, alice } = await untilCallback();
      await signIn.sendCallback();
      await signIn.callback(await signIn.logIn(person));
      expect([await signIn.redeem(), await outcome(alice)]).toEqual(['ok', person]);
    },
  );

  test('is of no use with a copy of its cookie once a page has had its ticket', async () => {
    const { signIn, alice, provider, serve } = await untilCallback();
    const cookie = alice.jar
      .header(BROKER)
      .split('; ')
      .find((one) => one.includes('-login-'));
    await together([signIn], ['callback', 'redeem']);
    const again = await serve(new Request(signIn.callbackUrl, { headers: { cookie } }));
    expect([postedBy(await again.text()).error, provider.count('code')]).toEqual([
      'invalid_request',
      1,
    ]);
    expect(again.headers.get('set-cookie')).not.toContain('session');
  });
});

describe('the way back to the site', () => {
  const linkIn = ({ html }) => /<a href="([^"]*)"/.exec(html)?.[1];

  test.each([
    [{}, A],
    [{ silent_token_return_url: `${A}/bye` }, `${A}/bye`],
  ])('is shown after Back to a finished login (%#)', async (extra, link) => {
    const world = setUpBroker();
    const signIn = stepwise(world, world.alice, A, extra);
    await together([signIn], UP_TO_CALLBACK);
    await signIn.sendCallback().then((read) => read().catch(() => {}));
    for (const url of [signIn.loginUrl, signIn.callbackUrl])
      expect(linkIn(await world.alice.navigate(url))).toBe(link);
  });

  test('is shown to those of many tabs whose attempt is forgotten, and the cookies stay small', async () => {
    const world = setUpBroker();
    const tabs = Array.from({ length: 12 }, () => stepwise(world, world.alice, A));
    for (const tab of tabs) await tab.begin();
    const ends = new Set();
    for (const tab of tabs) {
      const page = await world.alice.navigate(await tab.logIn());
      ends.add(linkIn(page) ?? (await tab.redeem(postedBy(page.html))));
    }
    expect([...ends]).toEqual([A, 'ok']);
    expect(world.alice.jar.header(BROKER).length).toBeLessThan(500);
  });

  test.each(['https://other.test', 'javascript:alert(1)', `${A}/"><img>`])(
    'is never the unlisted %s',
    async (url) => {
      const named = Buffer.from(`widget=${encodeURIComponent(url)}`).toString('base64url');
      const page = await setUpBroker().alice.navigate(
        `${BROKER}/callback?state=${'s'.repeat(22)}${named}`,
      );
      expect([page.status, linkIn(page)]).toEqual([400, undefined]);
    },
  );
});

test('ten tabs that begin at the very same moment all sign in, to one session', async () => {
  const world = setUpBroker({ habits: { givesSid: false }, timeoutMs: 30_000 });
  const tabs = Array.from({ length: 10 }, (_, index) =>
    stepwise(world, world.alice, index % 2 ? A : B),
  );
  expect(await together(tabs)).toEqual(Array(10).fill('ok'));
  const sids = await Promise.all(
    [A, B].map(async (site) => (await world.alice.ask({}, site)).claims.sid),
  );
  expect(sids[0]).toBe(sids[1]);
  await signOutEverywhere(world.alice);
  expect(world.provider.grants.map(({ ended }) => ended)).toEqual(Array(10).fill('revoked'));
});

test("a sign-out stops a browser's very first login too", async () => {
  const world = setUpBroker();
  const signIn = stepwise(world, world.alice, A);
  await together([signIn], UP_TO_CALLBACK);
  await world.alice.navigate(`${BROKER}/logout`, {
    init: { method: 'POST', headers: { origin: BROKER } },
  });
  const result = await signIn.callback();
  expect([result, world.provider.grants[0].redeemed]).toEqual([undefined, undefined]);
});

test("a login that a sign-out has overtaken is not revoked under the same user's new session", async () => {
  const world = setUpBroker();
  const { alice, provider } = world;
  await alice.load(A).signIn();
  const idle = stepwise(world, alice, B, CHANGE_ACCOUNT);
  await idle.begin();
  await signOutEverywhere(alice);
  await alice.load(A).signIn();
  expect(await together([idle], ['logIn', 'callback', 'redeem'])).toEqual(['login_required']);
  expect(provider.grants.map(({ ended }) => ended)).toEqual(['revoked', undefined, undefined]);
  await signOutEverywhere(alice);
  expect(provider.grants.map(({ ended }) => ended)).toEqual(Array(3).fill('revoked'));
});

test("a user who edits their attempt's cookie cannot make their login outrank a later one", async () => {
  const world = setUpBroker();
  const { alice: browser } = world;
  const signIn = stepwise(world, browser, A);
  await signIn.begin();
  const cookie = browser.jar.all().find(({ name }) => name.includes('-login-'));
  const [query, memo, time] = cookie.value.split('.');
  const details = { ...JSON.parse(Buffer.from(memo.slice(43), 'base64url')), begunAfter: 1e300 };
  cookie.value = [
    query,
    memo.slice(0, 43) + Buffer.from(JSON.stringify(details)).toString('base64url'),
    time,
  ].join('.');
  expect(await together([signIn], ['logIn', 'callback', 'redeem'])).toEqual(['ok']);
  browser.person = 'bob';
  expect(await who(browser.load(B).signIn(CHANGE_ACCOUNT))).toBe('bob');
  expect(await outcome(browser)).toBe('login_required');
});

test("the callback for a client's own grant can be repeated after another tab's has replaced that grant", async () => {
  const world = setUpBroker({ provider: { grants: 'separate' } });
  await world.alice.load().signIn();
  const [first, second] = [A, B].map((site) =>
    stepwise(world, world.alice, site, { response_type: 'code' }),
  );
  await together([first, second], UP_TO_CALLBACK);
  await first.sendCallback();
  await second.callback();
  await first.callback();
  expect(await first.redeem()).toBe('ok');
});
