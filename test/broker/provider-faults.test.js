import { describe, expect, test } from 'vitest';
import { A, B, BROKER, outcome, pass, setUpBroker, useFakeDate } from '../support/broker.js';
import { refuse } from '../support/hosted-provider.js';
import { stepwise, together } from '../support/sign-in-steps.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();
const now = () => Math.floor(Date.now() / 1000);
const limited = () => new Response('', { status: 429, headers: { 'retry-after': '10' } });

async function signedIn(people, options) {
  const world = setUpBroker(options);
  const browsers = people.map((person) => world.browserOf(person));
  for (const browser of browsers) await browser.load().signIn();
  return {
    ...world,
    browsers,
    statuses: () => inTurn(browsers, async (one) => (await one.ask()).status),
  };
}
async function inTurn(items, act) {
  const results = [];
  for (const item of items) results.push(await act(item));
  return results;
}

describe('a refusal of a refresh that does not say that the grant has ended', () => {
  test.each([
    ['invalid_request', [502, 502, 403]],
    ['access_denied', [502, 502, 403]],
    ['invalid_scope', [502, 502, 403]],
    ['interaction_required', [403, 403, 403]],
  ])(
    'such as %s gives no token, is logged with its description, and is over once it is mended',
    async (error, statuses) => {
      const {
        browsers: [alice],
        provider,
        logs,
      } = await signedIn(['alice']);
      provider.on.refresh = (form) =>
        refuse(error, 400, `Policy 7 refuses\n${form.get('refresh_token')}`);
      pass(300);
      expect(await inTurn(statuses, async () => (await alice.ask()).status)).toEqual(statuses);
      expect(logs[0]).toMatch(new RegExp(`${error}.*Policy 7 refuses\\\\n\\.\\.\\."$`));
      provider.on = {};
      expect(await outcome(alice)).toBe('alice');
    },
  );

  const CODE = { responseType: 'code', scope: 'orders' };
  test.each([
    ['invalid_request', 400, {}, {}],
    ['interaction_required', 400, CODE, {}],
    ['interaction_required', 400, {}, { refreshes: () => false }],
    ['expired_token', 400, {}, {}],
    ['invalid_token', 401, CODE, {}],
    ['unauthorized_client', 401, {}, {}],
  ])(
    'such as %s with %i can be got past by signing in again (%#)',
    async (error, status, options, habits) => {
      const { alice, provider } = setUpBroker();
      for (const site of [A, B]) await alice.load(site, options).signIn();
      provider.on.refresh = (form, usual) =>
        provider.grantOfRefreshToken(form.get('refresh_token')) === provider.grants[0]
          ? refuse(error, status)
          : usual();
      Object.assign(provider, habits);
      pass(300);
      expect([
        await who(alice.load(A, options).signIn()),
        await who(alice.load(B, options).getSession()),
      ]).toEqual(['alice', 'alice']);
    },
  );

  test('is logged without the client secret that it quotes', async () => {
    const { browsers, provider, logs } = await signedIn(['alice']);
    provider.on.refresh = (form) =>
      refuse('invalid_client', 401, `Not ${form.get('client_secret')}!`);
    pass(300);
    await browsers[0].ask();
    expect(logs).toEqual([expect.stringContaining('"Not ...!"')]);
  });
});

describe('a rate limit', () => {
  const PEOPLE = ['alice', 'bob', 'carol', 'dave'];

  test.each(['refresh', 'userinfo'])(
    "on one user's %s leaves the others alone",
    async (endpoint) => {
      const { provider, statuses } = await signedIn(PEOPLE, {
        habits: { claimsInIdToken: false },
        provider: { requireClaims: { groups: 'staff' } },
      });
      provider.on[endpoint] = () => ((provider.on = {}), limited());
      pass(300);
      expect([await statuses(), await statuses()]).toEqual(Array(2).fill([503, 200, 200, 200]));
      pass(10);
      expect(await statuses()).toEqual([200, 200, 200, 200]);
    },
  );

  test("on three users' userinfo, again and again, leaves the others alone", async () => {
    const { provider, browsers } = await signedIn(PEOPLE, {
      habits: { claimsInIdToken: false },
      provider: { requireClaims: { groups: 'staff' } },
    });
    const [dave, ...others] = browsers.toReversed();
    for (let round = 0; round < 3; round++) {
      pass(300);
      // The three are refused one right after the other, with no refresh in between.
      const waiting = [];
      provider.on.userinfo = () =>
        new Promise((resolve) => {
          if (waiting.push(resolve) === others.length)
            for (const answer of waiting) answer(limited());
        });
      const refused = await Promise.all(others.map(async (one) => (await one.ask()).status));
      provider.on = {};
      expect([refused, (await dave.ask()).status]).toEqual([[503, 503, 503], 200]);
    }
  });

  test("on three users' refreshes stops the others once, and not each time", async () => {
    const { provider, statuses } = await signedIn(PEOPLE);
    provider.on.refresh = (form, usual) =>
      provider.grantOfRefreshToken(form.get('refresh_token')).sub === 'dave' ? usual() : limited();
    const ofDave = [];
    for (let round = 0; round < 4; round++) {
      pass(300);
      ofDave.push((await statuses()).at(-1));
    }
    expect(ofDave).toEqual([503, 200, 200, 200]);
  });

  test("that proves to be everyone's stops all refreshes for a while, but no login", async () => {
    const { provider, statuses, browserOf, serve } = await signedIn(PEOPLE);
    provider.on.refresh = limited;
    pass(300);
    expect([await statuses(), provider.count('refresh')]).toEqual([Array(4).fill(503), 3]);
    expect(await together([stepwise({ serve }, browserOf('erin'), A)])).toEqual(['ok']);
  });

  test("on a login's userinfo does not lose the login, and its claims come with the first check", async () => {
    const { alice, provider } = setUpBroker({
      habits: { claimsInIdToken: false },
      provider: { requireClaims: { groups: 'staff' } },
    });
    provider.on.userinfo = () => ((provider.on = {}), limited());
    await expect(alice.load().signIn()).rejects.toMatchObject({ status: 503 });
    pass(10);
    expect([(await alice.ask({ scope: 'profile' })).claims.name, provider.count('code')]).toEqual([
      'alice by name',
      1,
    ]);
  });

  test("cannot be used up by a page that keeps asking during the provider's outage", async () => {
    const {
      browsers: [alice],
      provider,
    } = await signedIn(['alice']);
    provider.on.refresh = () => new Response('', { status: 500 });
    pass(300);
    await inTurn(Array(30).fill(), () => alice.ask());
    expect(provider.count('refresh')).toBe(5);
  });

  describe('cannot be used up by made-up callbacks', () => {
    async function flood(world, count, headers) {
      const attempts = Array.from({ length: count }, () => world.browserOf(undefined));
      await Promise.all(
        attempts.map(async (stranger, index) => {
          const signIn = stepwise(world, stranger, A);
          await signIn.begin();
          const state = new URL(signIn.loginUrl).searchParams.get('state');
          await stranger.navigate(`${BROKER}/callback?state=${state}&code=made-up-${index}`, {
            init: { headers },
          });
        }),
      );
    }

    test('and people who have signed in before can still do so, and others soon', async () => {
      const world = await signedIn(['alice']);
      await flood(world, 60);
      expect(world.provider.count('code')).toBe(1 + 30);
      expect(await who(world.browsers[0].load().signIn({ prompt: 'login' }))).toBe('alice');
      pass(2);
      expect(await who(world.browserOf('bob').load().signIn())).toBe('bob');
    });

    test('also from somebody who has an account, and drops their browser id', async () => {
      const world = await signedIn(['mallory']);
      const [browser] = world.browsers;
      for (let index = 0; index < 20; index++) {
        browser.jar.remove(({ name }) => name.includes('browser'));
        const signIn = stepwise(world, browser, A, { prompt: 'login' });
        await signIn.begin();
        await signIn.callback(
          `${BROKER}/callback?state=${new URL(signIn.loginUrl).searchParams.get('state')}&code=${index}`,
        );
      }
      expect(world.provider.count('code')).toBe(1 + 5);
    });

    test('and one address cannot keep others from signing in', async () => {
      const world = setUpBroker();
      await flood(world, 40, { 'x-forwarded-for': '192.0.2.1' });
      expect([world.provider.count('code'), await who(world.alice.load().signIn())]).toEqual([
        5,
        'alice',
      ]);
    });
  });
});

test.each([
  [0, 200, 'login_required'],
  [600, 400, 'alice'],
])('a logout token with no exp that is %i s old gets %i', async (age, status, after) => {
  const {
    browsers: [alice],
    provider,
    call,
  } = await signedIn(['alice']);
  const token = await provider.logoutToken({
    exp: undefined,
    iat: now() - age,
  });
  const response = await call('/backchannel-logout', {
    method: 'POST',
    body: `logout_token=${token}`,
  });
  expect([response.status, await outcome(alice)]).toEqual([status, after]);
});

test.each([70, 160])(
  'a user with %i groups can sign out everywhere, by redirects that a proxy lets through',
  async (count) => {
    const groups = Array.from({ length: count }, () => crypto.randomUUID());
    const { alice, provider } = setUpBroker({ habits: { claims: { groups } } });
    const { idToken } = await alice.load().signIn({ scope: 'groups' });
    const { html } = await alice.navigate(`${BROKER}/logout?id_token_hint=${idToken}`);
    expect([html, await outcome(alice), provider.grants[0].ended]).toEqual([
      'Logged out',
      'login_required',
      'revoked',
    ]);
    expect(alice.visited.at(-1).length).toBeLessThan(3000);

    const page = alice.load(A, { scope: 'groups' });
    await page.signIn();
    await page.signOut({ everywhere: true });
    const { status, url } = await page.tab.left;
    expect([status, url.length < 8000]).toEqual([200, true]);
  },
);

const withoutAccessToken = async (_, usual) =>
  Response.json({ ...(await (await usual()).json()), access_token: undefined });
const backWith = (members) => (params) =>
  Response.redirect(
    `${BROKER}/callback?${new URLSearchParams({ ...members, state: params.get('state') })}`,
  );

test.each([
  [
    'has a clock that is ahead',
    ({ provider }) => (provider.claims = { iat: now() + 90, nbf: now() + 90 }),
    /90 s ahead.*NTP/,
  ],
  [
    'has a clock that is behind',
    ({ provider }) => (provider.claims = { iat: now() - 900, exp: now() - 600 }),
    /900 s behind/,
  ],
  [
    'describes why it refuses a code',
    ({ provider }) => (provider.on.code = () => refuse('invalid_grant', 400, 'Wrong tenant')),
    /It said: "Wrong tenant"/,
  ],
  [
    'describes why it refuses a login',
    ({ provider }) =>
      (provider.on.authorization = backWith({
        error: 'access_denied',
        error_description: 'Not assigned',
      })),
    /It said: "Not assigned"/,
  ],
  [
    'gives no access token',
    ({ provider }) => (provider.on.code = withoutAccessToken),
    /B2C.*provider\.scope/,
  ],
  [
    'has no key set',
    ({ provider }) => (provider.on.jwks = () => new Response('', { status: 404 })),
    /no key set at https:.*404.*jwks_uri/,
  ],
  [
    'answers with over 1 MiB',
    ({ provider }) => (provider.claims = { groups: 'g'.repeat(2 ** 20) }),
    /over 1 MiB.*fewer claims/,
  ],
  [
    'needs form_post',
    ({ provider }) =>
      (provider.on.authorization = backWith({
        error: 'invalid_request',
        error_description: 'response_mode must be form_post',
      })),
    /form_post, which the broker does not support/,
  ],
])('where the provider %s, the log names the cause', async (_, change, said) => {
  const world = setUpBroker();
  change(world);
  expect([await who(world.alice.load().signIn()), world.logs]).toEqual([
    'provider_error',
    [expect.stringMatching(said)],
  ]);
});

test.each([
  [
    'https://www.linkedin.com/oauth',
    'code',
    () => refuse('invalid_client', 401),
    /LinkedIn is not supported: it refuses PKCE/,
  ],
  [
    'https://appleid.apple.com',
    'authorization',
    () => new Response('', { status: 400 }),
    /Apple is not supported: it needs response_mode=form_post/,
  ],
])('%s is said not to be supported, and why', async (issuer, endpoint, answer, said) => {
  const { alice, provider } = setUpBroker({ provider: { issuer } });
  provider.on[endpoint] = answer;
  await expect(alice.load().signIn()).rejects.toThrow(said);
});
