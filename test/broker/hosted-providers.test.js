import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { pass, setUpBroker, useFakeDate } from '../support/broker.js';
import { CLIENT_SECRET, ROOT } from '../support/process.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();
const SITE = 'https://site-a.example';
const TENANT = '11111111-2222-3333-4444-555555555555';
const SECTIONS = readFileSync(`${ROOT}/docs/hosted-providers.md`, 'utf8').matchAll(
  /^## ([^\n]+)\n\n```json\n(.*?)```/gms,
);
const CONFIGS = Object.fromEntries([...SECTIONS].map(([, name, json]) => [name, JSON.parse(json)]));

const wantsOffline = (params) => params.get('scope').includes('offline_access');
const apiScopes = (scopes) => scopes.filter((scope) => scope.startsWith('api://'));

/** `scope` is what a page asks an access token for; `ended` is the grant's fate after a sign-out. */
const PROVIDERS = {
  Auth0: {
    scope: 'read:orders',
    ended: 'revoked',
    habits: {
      refreshes: wantsOffline,
      accessClaims: (scopes, _, { params }) => ({
        aud: [params.get('audience'), 'https://tenant.eu.auth0.com/userinfo'],
        scope: scopes.join(' '),
      }),
    },
  },
  Okta: {
    scope: 'orders.read',
    ended: 'revoked',
    habits: {
      refreshes: wantsOffline,
      claimsInIdToken: false,
      accessClaims: (scp) => ({ aud: 'api://default', scp }),
      authenticates: (_, { headers }) =>
        headers.get('authorization') ===
        `Basic ${btoa(`abc123:${CLIENT_SECRET.replaceAll(' ', '+')}`)}`,
    },
  },
  'Entra ID': {
    scope: 'api://orders/read',
    stranger: { tid: 'another tenant' },
    habits: {
      refreshes: wantsOffline,
      rotates: false,
      claims: { tid: TENANT },
      metadata: { revocation_endpoint: undefined },
      saysScope: (scopes) => (apiScopes(scopes).length ? apiScopes(scopes) : scopes).join(' '),
      accessClaims: (scopes) =>
        apiScopes(scopes).length ? { aud: 'api://orders', scp: 'read' } : undefined,
    },
  },
  Google: {
    scope: 'profile email',
    stranger: { hd: undefined },
    keepsLogin: true,
    habits: {
      refreshes: (params) =>
        params.get('access_type') === 'offline' && params.get('prompt') === 'consent',
      rotates: false,
      refusedScopes: ['offline_access'],
      claims: { hd: 'corp.example' },
      metadata: { end_session_endpoint: undefined },
      saysScope: (scopes) =>
        scopes.join(' ').replace(/profile|email/g, 'https://www.googleapis.com/auth/userinfo.$&'),
    },
  },
  Cognito: {
    scope: 'profile orders/read',
    ended: 'revoked',
    habits: {
      base: 'https://login.widget.example',
      narrows: false,
      refusedScopes: ['offline_access'],
      saysScope() {},
      accessClaims: (scopes) => ({ aud: undefined, scope: scopes.join(' ') }),
      logoutParam: 'logout_uri',
    },
  },
  Keycloak: {
    scope: 'orders',
    ended: 'revoked',
    habits: {
      lifetime: 300,
      accessClaims: (scopes) => ({ aud: 'account', scope: scopes.join(' ') }),
    },
  },
};

test('the page has a config for each provider', () => {
  expect(Object.keys(CONFIGS)).toEqual(Object.keys(PROVIDERS));
});

describe.each(Object.entries(PROVIDERS))('%s', (name, { habits, scope, ...expected }) => {
  const setUp = (changes) => setUpBroker({ ...CONFIGS[name], habits: { ...habits, ...changes } });

  test('gives a name, stays signed in past its own tokens, and signs out everywhere', async () => {
    const { alice, provider, logs } = setUp();
    await alice.load(SITE, { scope: 'profile' }).signIn();
    for (const day of [1, 2]) {
      pass(86_400);
      expect((await alice.ask({ scope: 'profile' }, SITE)).claims.name).toBe('alice by name');
      expect(provider.count('refresh')).toBe(day);
    }

    const page = alice.load(SITE);
    await page.getToken();
    await page.signOut({ everywhere: true, returnUrl: `${SITE}/` });
    expect((await page.tab.left).url).toBe(`${SITE}/`);
    expect([provider.grants[0].ended, logs]).toEqual([
      expected.ended,
      [expect.stringContaining('signed out everywhere')],
    ]);

    alice.person = 'bob';
    expect(await who(alice.load(SITE).signIn())).toBe(expected.keepsLogin ? 'alice' : 'bob');
  });

  test("gives the provider's access token, and a new one when that has ended", async () => {
    const { alice, provider } = setUp();
    const options = { responseType: 'code', scope };
    const { token } = await alice.load(SITE, options).signIn();
    expect(token).toBe(provider.issued.at(-1).access_token);
    pass(3600);
    const renewed = await alice.load(SITE, options).getToken();
    expect([renewed, renewed === token]).toEqual([provider.issued.at(-1).access_token, false]);
  });

  if (expected.stranger) {
    test('keeps out the rest of the world', async () => {
      const { alice } = setUp({ claims: expected.stranger });
      await expect(alice.load(SITE).signIn()).rejects.toMatchObject({
        oauthError: 'access_denied',
      });
    });
  }
});
