import { createLocalJWKSet, decodeJwt, decodeProtectedHeader, jwtVerify } from 'jose';
import { createBroker } from 'silent-token/broker';
import { describe, expect, test, vi } from 'vitest';
import {
  A,
  API,
  B,
  BROKER,
  CONFIG,
  outcome,
  pass,
  setUpBroker,
  useFakeDate,
} from '../support/broker.js';
import { CLIENT_SECRET, SECRET } from '../support/process.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();
const BILLING = 'https://billing.widget.test';
const OPTIONS = {
  apis: {
    [API]: { scopes: ['comments:read', 'comments:write'], claims: ['roles', 'plan'] },
    [BILLING]: { scopes: ['invoices'] },
  },
  clients: {
    widget: {
      origins: [A],
      scopes: ['profile', 'email', 'comments:read'],
      resources: [API],
      claims: ['groups'],
    },
    other: { origins: [B], scopes: ['comments:write', 'invoices'], resources: [API, BILLING] },
  },
  provider: { claims: { roles: ['realm_access', 'roles'] } },
};
const HABITS = {
  knownScopes: ['openid', 'profile', 'email'],
  claims: { realm_access: { roles: ['moderator'] } },
};

async function signedIn({ habits, provider, ...options } = {}) {
  const world = setUpBroker({
    ...OPTIONS,
    provider: { ...OPTIONS.provider, ...provider },
    habits: { ...HABITS, ...habits },
    ...options,
  });
  const page = (extra) =>
    world.alice.load(A, { responseType: 'code', scope: 'comments:read', ...extra });
  await page().signIn();
  const both = async () => {
    const { token, claims } = await page().getSession();
    return { access: decodeJwt(token), id: claims };
  };
  return { ...world, page, both };
}
const keysOf = async ({ call }) =>
  createLocalJWKSet(await (await call('/.well-known/jwks')).json());

describe("an access token for the operator's API", () => {
  test('is as RFC 9068 has it, in one round trip and with no call to the provider', async () => {
    const world = await signedIn();
    const { page, provider, seen } = world;
    const client = page({ scope: 'profile comments:read' });
    await client.getToken();
    seen.length = provider.calls.length = 0;
    const { token, claims } = await client.getSession({ forceRefresh: true });
    expect([seen.length, provider.calls]).toEqual([1, []]);
    const { payload } = await jwtVerify(token, await keysOf(world), {
      typ: 'at+jwt',
      algorithms: ['RS256'],
    });
    expect(payload).toEqual({
      ...{ iss: BROKER, sub: 'alice', aud: API, client_id: 'widget', scope: 'comments:read' },
      ...{
        iat: claims.iat,
        exp: claims.iat + 300,
        jti: expect.any(String),
        sid: claims.sid,
        roles: ['moderator'],
      },
    });
    expect([claims.groups, claims.roles, decodeProtectedHeader(token).typ]).toEqual([
      ['staff'],
      undefined,
      'at+jwt',
    ]);
    expect(provider.grants.map(({ scopes, resources }) => [scopes, resources])).toEqual([
      [['openid', 'profile', 'email'], []],
    ]);
  });

  test.each([
    [{ tokenFormat: 'xml' }],
    [{ params: { resource: API } }],
    [{ tokenFormat: 'form', params: { resource: 'https://API.widget.test/' } }],
  ])('is the same with %j', async (options) => {
    const { page } = await signedIn();
    expect(decodeJwt(await page(options).getToken())).toMatchObject({
      aud: API,
      scope: 'comments:read',
    });
  });

  test("is for one API, and has only that API's scopes and claims", async () => {
    const { alice } = await signedIn();
    const other = alice.load(B, {
      clientId: 'other',
      responseType: 'code',
      scope: 'comments:write invoices',
    });
    const { token } = await other.signIn({ params: { resource: BILLING } });
    const { aud, scope, roles } = decodeJwt(token);
    expect([aud, scope, roles]).toEqual([BILLING, 'invoices', undefined]);
    await expect(other.getToken({ params: { resource: [API, BILLING] } })).rejects.toMatchObject({
      oauthError: 'invalid_target',
    });
  });

  test.each([
    [{ scope: 'comments:write' }, 'invalid_scope'],
    [{ params: { resource: BILLING } }, 'invalid_target'],
  ])('is refused for %j, which the client does not list', async (options, oauthError) => {
    await expect((await signedIn()).page(options).getToken()).rejects.toMatchObject({ oauthError });
  });

  test('cannot sign the user out in the place of an id_token', async () => {
    const { page, call, alice } = await signedIn();
    await call(`/logout?id_token_hint=${await page().getToken()}`, {
      method: 'POST',
      headers: { origin: BROKER },
    });
    expect(await outcome(alice)).toBe('alice');
  });
});

describe('a claim', () => {
  test.each([
    ['the id_token', {}],
    ['userinfo', { claimsInIdToken: false }],
    ['userinfo, where a refresh brings no id_token', { refreshesIdToken: false }],
  ])(
    'that is taken away in %s leaves the token at the next check, and comes back',
    async (_, habits) => {
      const { provider, both } = await signedIn({ habits });
      for (const claims of [{ groups: undefined }, HABITS.claims]) {
        provider.claims = claims;
        pass(300);
        const { access, id } = await both();
        expect([access.roles, id.groups]).toEqual(
          claims.realm_access ? [['moderator'], ['staff']] : [undefined, undefined],
        );
      }
    },
  );

  test("is found in the provider's access token, and never in place of the path under its own name", async () => {
    const accessClaims = () => ({ realm_access: { roles: ['reader'] } });
    const { provider, both } = await signedIn({
      habits: { accessClaims, claims: { roles: ['admin'] } },
    });
    expect((await both()).access.roles).toEqual(['reader']);
    provider.accessClaims = () => ({});
    pass(300);
    expect((await both()).access).not.toHaveProperty('roles');
  });

  test('that is required ends the session when it goes, although refreshes bring no id_token', async () => {
    const { provider, alice } = await signedIn({
      provider: { requireClaims: { roles: 'moderator' } },
      habits: { refreshesIdToken: false },
    });
    provider.claims = {};
    pass(300);
    expect([await outcome(alice), provider.grants[0].ended]).toEqual(['login_required', 'revoked']);
  });

  test.each([503, 403])(
    'that only userinfo has gives no token while that answers %i, and ends nothing',
    async (status) => {
      const { provider, alice } = await signedIn({ habits: { claimsInIdToken: false } });
      provider.on.userinfo = () => new Response('', { status });
      pass(300);
      expect((await alice.ask()).status).toBe(502);
      provider.on = {};
      expect((await alice.ask()).claims.groups).toEqual(['staff']);
    },
  );

  test.each([
    ['false', false],
    [' True', true],
    [false, false],
  ])('email_verified of %j is %s', async (given, signed) => {
    const { alice } = await signedIn({ habits: { claims: { email_verified: given } } });
    expect((await alice.ask({ scope: 'email' })).claims.email_verified).toBe(signed);
  });
});

describe('a claim that is hard to see go', () => {
  test('leaves if it is of the profile, and userinfo has stopped showing it', async () => {
    const { provider, alice } = await signedIn();
    provider.claims = { email: undefined, email_verified: undefined };
    pass(300);
    expect((await alice.ask({ scope: 'email' })).claims).not.toHaveProperty('email_verified');
  });

  test('leaves if only the access token had it, and refreshes bring no id_token', async () => {
    const { provider, both } = await signedIn({
      habits: { claims: {}, refreshesIdToken: false, accessClaims: () => HABITS.claims },
    });
    expect((await both()).access.roles).toEqual(['moderator']);
    provider.accessClaims = () => ({});
    pass(300);
    expect((await both()).access).not.toHaveProperty('roles');
  });

  test("is warned of if only the login's id_token had it", async () => {
    const habits = {
      refreshesIdToken: false,
      objects: (endpoint) =>
        endpoint === 'userinfo' ? Response.json({ sub: 'alice' }) : undefined,
    };
    const { both, logs } = await signedIn({ habits });
    pass(300);
    expect([(await both()).id.groups, logs]).toEqual([
      ['staff'],
      [expect.stringContaining("only in a login's id_token")],
    ]);
  });

  test('leaves if only addClaims reads it, from userinfo', async () => {
    const { provider, both } = await signedIn({
      habits: {
        claims: { ...HABITS.claims, plan: 'any', tier: 'pro' },
        claimsInIdToken: ['name', 'email', 'email_verified', 'groups', 'plan', 'realm_access'],
      },
      addClaims: ({ claims }) => ({ plan: claims.tier ?? 'free' }),
    });
    expect((await both()).access.plan).toBe('pro');
    delete provider.claims.tier;
    pass(300);
    expect((await both()).access.plan).toBe('free');
  });
});

test('another name for email_verified is a boolean too', async () => {
  const { both } = await signedIn({
    provider: { claims: { plan: 'email_verified' } },
    habits: { claims: { email_verified: 'false' } },
  });
  expect((await both()).access.plan).toBe(false);
});

describe('addClaims', () => {
  test('can make up for a required claim that the provider has dropped', async () => {
    const { provider, alice } = await signedIn({
      addClaims: () => ({ groups: ['staff'] }),
      provider: { requireClaims: { groups: 'staff' } },
    });
    provider.claims = { groups: [] };
    pass(300);
    expect(await outcome(alice)).toBe('alice');
  });

  test("reaches only the tokens that list the name, and sets nothing of the protocol's", async () => {
    const addClaims = vi.fn(async ({ claims }) => {
      claims.groups.push('changed');
      return {
        plan: 'pro',
        secret: 1,
        sub: 'bob',
        scope: 'admin',
        client_id: 'other',
        acr: 'mfa',
        exp: 1,
      };
    });
    const { both, logs } = await signedIn({ addClaims });
    const { access, id } = await both();
    expect(access).toMatchObject({
      plan: 'pro',
      sub: 'alice',
      scope: 'comments:read',
      client_id: 'widget',
    });
    expect([access.secret, id.secret, id.plan, id.acr, id.groups]).toEqual([
      undefined,
      undefined,
      undefined,
      undefined,
      ['staff'],
    ]);
    expect(addClaims.mock.lastCall[0]).toMatchObject({
      sub: 'alice',
      clientId: 'widget',
      claims: { roles: ['moderator'] },
    });
    expect(logs).toEqual([expect.stringContaining('belongs to the protocol')]);
  });

  test.each([
    ['rejects', () => Promise.reject(new Error('password=hunter2')), 503],
    ['throws', () => JSON.parse('{'), 503],
    ['gives no object', async () => 'pro', 503],
    ['is late', () => new Promise(() => {}), 504],
  ])('that %s gives no token, and signs nobody out', async (_, addClaims, status) => {
    const { alice, restart, logs } = await signedIn();
    await restart({ addClaims, timeoutMs: status === 504 ? 3000 : 5000 });
    expect([(await alice.ask()).status, logs]).toEqual([
      status,
      [expect.stringMatching(/^(?!.*hunter2).*addClaims/)],
    ]);
    await restart();
    expect(await outcome(alice)).toBe('alice');
  });

  test('counts for requireClaims, at the login and afterwards', async () => {
    const plans = { alice: 'pro' };
    const { alice, browserOf } = await signedIn({
      addClaims: ({ sub }) => ({ plan: plans[sub] }),
      provider: { requireClaims: { plan: 'pro' } },
    });
    expect(await who(browserOf('bob').load().signIn())).toBe('provider_error');
    plans.alice = 'free';
    expect(await outcome(alice)).toBe('login_required');
  });

  test('loses to a sign-out that is answered while it runs', async () => {
    const { alice, restart } = await signedIn();
    await restart({ addClaims: () => alice.load().signOut() });
    expect(await outcome(alice)).toBe('login_required');
  });
});

describe('signing.algorithm', () => {
  test('ES256 signs both tokens', async () => {
    const { token, idToken } = await (
      await signedIn({ signing: { algorithm: ' es256' } })
    )
      .page()
      .getSession();
    expect([token, idToken].map((one) => decodeProtectedHeader(one).alg)).toEqual([
      'ES256',
      'ES256',
    ]);
  });

  test('can be changed, and changed back, unnoticed by a key set that is four weeks old', async () => {
    const world = await signedIn({ session: { maxAgeSeconds: 400 * 86_400 } });
    const sets = [await keysOf(world)];
    for (const algorithm of ['ES256', 'RS256']) {
      await world.restart({ signing: { algorithm } });
      let token;
      for (let week = 0; week < 7; week++, pass(7 * 86_400)) {
        token = await world.page().getToken();
        sets.push(await keysOf(world));
        for (const keys of sets.slice(-5)) await jwtVerify(token, keys);
      }
      expect([decodeProtectedHeader(token).alg, world.logs.at(-1)]).toEqual([
        algorithm,
        expect.stringContaining(`${algorithm} is published`),
      ]);
    }
  });
});

test('every reply of the authorize endpoint has the iss that discovery promises', async () => {
  const { alice, browserOf } = await signedIn();
  const replies = [
    alice.ask(),
    alice.ask({ scope: 'none' }),
    alice.ask({ response_type: 'token' }),
    browserOf('bob').ask(),
  ];
  expect((await Promise.all(replies)).map(({ iss }) => iss)).toEqual(Array(4).fill(BROKER));
});

test.each([
  [{ apis: { orders: {} } }, 'apis.orders must be named by a URL'],
  [{ apis: { [API]: {}, [`${API}/`]: {} } }, 'listed only once'],
  [{ apis: { [API]: { scopes: ['profile'] } } }, 'scopes must be without profile'],
  [{ apis: { [API]: { claims: ['aud'] } } }, 'claims must be without aud'],
  [{ apis: { [API]: {} }, clients: { [API]: { origins: [A] } } }, 'unlike every client'],
  [{ clients: { a: { origins: [A], claims: ['sid'] } } }, 'clients.a.claims must be without sid'],
  [
    { provider: { ...CONFIG.provider, claims: { acr: 'level' } } },
    'provider.claims must be without acr',
  ],
  [{ provider: { ...CONFIG.provider, claims: { roles: [] } } }, 'provider.claims.roles must be'],
  [{ provider: { ...CONFIG.provider, upstream: 'keycloak:8080' } }, 'provider.upstream must be'],
  [{ provider: { ...CONFIG.provider, params: { response_mode: 'form_post' } } }, 'Apple'],
  [{ signing: { algorithm: 'HS256' } }, 'signing.algorithm must be "RS256" or "ES256"'],
  [{ addClaims: {} }, 'addClaims must be a function'],
])('the options %j are refused', (options, message) => {
  expect(() =>
    createBroker({ ...CONFIG, secret: SECRET, clientSecret: CLIENT_SECRET, ...options }),
  ).toThrow(message);
});
