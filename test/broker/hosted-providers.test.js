import { readFileSync } from 'node:fs';
import { decodeJwt } from 'jose';
import { describe, expect, test } from 'vitest';
import { BROKER, pass, setUpBroker, useFakeDate } from '../support/broker.js';
import { ROOT } from '../support/process.js';
import { who } from '../support/simulated-browser.js';
import { VENDORS } from '../support/vendors.js';

useFakeDate();
const [A, B, API] = [
  'https://site-a.example',
  'https://site-b.example',
  'https://api.widget.example',
];
const SECTIONS = readFileSync(`${ROOT}/docs/providers.md`, 'utf8').matchAll(
  /^## ([^\n]+)\n(?:(?!^## ).)*?^```json\n(.*?)```/gms,
);
const CONFIGS = Object.fromEntries(
  [...SECTIONS]
    .filter(([, name]) => name in VENDORS)
    .map(([, name, json]) => [name, JSON.parse(json)]),
);
// The imitations know one client id, and Keycloak's config has that of the real server's tests.
CONFIGS.Keycloak.provider.clientId = 'abc123';

const customer = (origin, scopes) => ({
  origins: [origin],
  returnUrls: [`${origin}/`],
  scopes,
  resources: [API],
});
/** The rest of a config, of which the page shows only `provider`. */
const COMMON = {
  apis: { [API]: { scopes: ['comments:read', 'comments:write'], claims: ['roles'] } },
  clients: {
    'site-a': customer(A, ['profile', 'comments:read']),
    'site-b': customer(B, ['profile', 'comments:read', 'comments:write']),
  },
};

/** `ended` is the grant's fate after a sign-out, and `stranger` the claims of somebody from outside. */
const EXPECTED = {
  Auth0: { ended: 'revoked' },
  Okta: { ended: 'revoked' },
  'Entra ID': { stranger: { tid: 'another tenant' } },
  Google: { stranger: { hd: undefined }, keepsLogin: true, hasNoRoles: true },
  Cognito: { ended: 'revoked' },
  'Ory Hydra': { ended: 'revoked' },
  Keycloak: { ended: 'revoked' },
};

/** The documented config, with changes to its provider and clients. */
function setUp(name, { provider, habits, ...changes } = {}) {
  const world = setUpBroker({
    ...COMMON,
    publicUrl: BROKER,
    provider: { ...CONFIGS[name].provider, ...provider },
    habits: { ...VENDORS[name], ...habits },
    ...changes,
  });
  const on = (site, options) =>
    world.alice.load(site, { clientId: site === A ? 'site-a' : 'site-b', ...options });
  return { ...world, on, withCode: (site, scope) => on(site, { responseType: 'code', scope }) };
}
/** Two customers who want the provider's own access tokens. */
const wanting = (ofA, ofB = ofA, resources = []) => ({
  clients: {
    'site-a': { origins: [A], scopes: [ofA], resources },
    'site-b': { origins: [B], scopes: [ofB], resources },
  },
});

test('the page has a config for each provider', () => {
  expect(Object.keys(CONFIGS)).toEqual(Object.keys(VENDORS));
});

describe.each(Object.entries(EXPECTED))('%s', (name, expected) => {
  test('gives two customers in one browser each its own access token, also after checks', async () => {
    const { withCode, provider, logs } = setUp(name);
    const pages = [
      [A, 'profile comments:read'],
      [B, 'comments:read comments:write'],
    ];
    for (const page of pages) await withCode(...page).signIn();
    for (const day of [0, 1, 2]) {
      const tokens = await Promise.all(
        pages.map(async (page) => decodeJwt(await withCode(...page).getToken())),
      );
      const roles = expected.hasNoRoles ? undefined : ['moderator'];
      expect(
        tokens.map(({ aud, client_id: client, scope, roles }) => [aud, client, scope, roles]),
      ).toEqual([
        [API, 'site-a', 'comments:read', roles],
        [API, 'site-b', 'comments:read comments:write', roles],
      ]);
      expect([provider.count('code'), provider.count('refresh'), logs]).toEqual([1, day, []]);
      pass(86_400);
    }
  });

  test('gives a name, and signs out everywhere', async () => {
    const { alice, on, provider, logs } = setUp(name);
    const page = on(A, { scope: 'profile' });
    expect((await page.signIn()).claims.name).toBe('alice by name');
    await page.signOut({ everywhere: true, returnUrl: `${A}/` });
    expect([(await page.tab.left).url, provider.grants[0].ended, logs]).toEqual([
      `${A}/`,
      expected.ended,
      [expect.stringContaining('signed out everywhere')],
    ]);
    alice.person = 'bob';
    expect(await who(on(A).signIn())).toBe(expected.keepsLogin ? 'alice' : 'bob');
  });

  test('signs nobody out for a wrong client secret', async () => {
    const { on, restart, logs } = setUp(name);
    await on(A).signIn();
    await restart({ clientSecret: 'wrong' });
    pass(300);
    for (let tries = 0; tries < 4; tries++)
      await expect(on(A).getToken()).rejects.toMatchObject({ status: 502 });
    expect(logs.at(-1)).toContain('SILENT_TOKEN_CLIENT_SECRET');
    await restart();
    expect(await who(on(A).getSession())).toBe('alice');
  });

  if (expected.stranger) {
    test('keeps out the rest of the world', async () => {
      const { on } = setUp(name, { habits: { claims: expected.stranger } });
      await expect(on(A).signIn()).rejects.toMatchObject({ oauthError: 'access_denied' });
    });
  }
});

describe("the provider's own access tokens", () => {
  async function expectBothToWork({ withCode, provider }, pages) {
    for (const page of pages) await withCode(...page).signIn();
    for (const wait of [0, 300, 3600]) {
      pass(wait);
      const tokens = [];
      for (const page of [...pages, ...pages]) tokens.push(await withCode(...page).getToken());
      expect(tokens.slice(2).map(provider.accepts)).toEqual([true, true]);
    }
  }

  test.each([
    ['Entra ID', 'api://orders/read', 'api://abc123/use'],
    ['Google', 'email', 'profile'],
  ])('work at %s for %s and %s from a shared grant', async (name, ofA, ofB) => {
    await expectBothToWork(setUp(name, wanting(ofA, ofB)), [
      [A, ofA],
      [B, ofB],
    ]);
  });

  test.each([
    ['Cognito', 'orders/read', 'orders/write'],
    ['Ory Hydra', 'orders', 'invoices'],
  ])('work at %s for %s and %s from separate grants', async (name, ofA, ofB) => {
    const world = setUp(name, { ...wanting(ofA, ofB), provider: { grants: 'separate' } });
    await expectBothToWork(world, [
      [A, ofA],
      [B, ofB],
    ]);
  });

  test('work at a custom authorization server of Okta', async () => {
    const world = setUp('Okta', {
      ...wanting('orders.read', 'profile'),
      provider: {
        issuer: 'https://org.okta.com/oauth2/default',
        scope: 'openid profile offline_access',
      },
      habits: {
        knownScopes: ['openid', 'profile', 'offline_access', 'orders.read'],
        scopeForGroups: undefined,
        accessClaims: (scp) => ({ aud: 'api://default', scp }),
      },
    });
    await expectBothToWork(world, [
      [A, 'orders.read'],
      [B, 'profile'],
    ]);
  });

  test("work at Auth0 on a custom domain, whose tokens name the tenant's userinfo", async () => {
    const audience = 'https://orders.example';
    const { on } = setUp('Auth0', {
      ...wanting('read:orders', 'read:orders', [audience]),
      provider: { issuer: 'https://login.widget.example/', params: { audience } },
    });
    const { token } = await on(A, {
      responseType: 'code',
      scope: 'read:orders',
      params: { resource: audience },
    }).signIn();
    expect(decodeJwt(token).aud).toContain(audience);
  });

  test('are withheld at Entra ID once the user has consented to more of their API', async () => {
    const { withCode } = setUp('Entra ID', wanting('api://orders/read', 'api://orders/write'));
    await withCode(A, 'api://orders/read').signIn();
    await expect(withCode(B, 'api://orders/write').signIn()).rejects.toMatchObject({
      oauthError: 'invalid_scope',
    });
  });
});

test("Okta's config needs no custom authorization server, which is a paid add-on", () => {
  const { issuer, logoutUrl } = CONFIGS.Okta.provider;
  expect([new URL(issuer).pathname, new URL(logoutUrl).pathname]).toEqual([
    '/',
    '/oauth2/v1/logout',
  ]);
});

test("Okta's thin id_token is filled up from userinfo", async () => {
  const { on } = setUp('Okta');
  expect((await on(A, { scope: 'profile' }).signIn()).claims.given_name).toBe('Alice');
});

test('a second sign-out, which has no id_token for Okta, still returns to the site', async () => {
  const { alice, provider } = setUp('Okta');
  const query = `client_id=site-a&post_logout_redirect_uri=${A}/`;
  const { url } = await alice.navigate(`${BROKER}/logout?${query}`, {
    init: { method: 'POST', headers: { origin: BROKER } },
  });
  expect([url, provider.count('end_session')]).toEqual([`${A}/`, 0]);
});

test('max_age cannot be met at Google, and the log says why', async () => {
  const { on, logs } = setUp('Google');
  expect([await who(on(A).signIn({ params: { max_age: 60 } })), logs]).toEqual([
    'login_required',
    [expect.stringContaining('no auth_time')],
  ]);
});
