import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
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
import { signInQuery } from '../support/handoff.js';
import { SECRET } from '../support/process.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();

async function signedIn(options) {
  const world = setUpBroker(options);
  await world.alice.load().signIn();
  return world;
}

test('between checks no request goes to the provider, and then one does', async () => {
  const { alice, provider } = await signedIn();
  provider.calls.length = 0;
  pass(299);
  await alice.ask();
  expect(provider.calls).toEqual([]);
  pass(1);
  expect([await outcome(alice), await outcome(alice), provider.calls.length]).toEqual([
    'alice',
    'alice',
    1,
  ]);
});

test("many requests at once cause one check and one access token for each user, and nobody gets another's result", async () => {
  const { alice, browserOf, provider } = await signedIn({ clients: { widget: { origins: [A] } } });
  const bob = browserOf('bob');
  await bob.load().signIn();
  pass(300);
  const sessions = await Promise.all(
    Array.from({ length: 20 }, (_, index) =>
      (index % 2 ? bob : alice).load(A, { responseType: 'code' }).getSession(),
    ),
  );
  for (const [index, { token, claims }] of sessions.entries()) {
    expect([claims.sub, token.split('-')[1]]).toEqual(Array(2).fill(index % 2 ? 'bob' : 'alice'));
  }
  const scopes = provider.calls
    .filter(({ endpoint }) => endpoint === 'refresh')
    .map(({ params }) => params.get('scope'));
  expect(scopes.sort()).toEqual([null, null, 'openid', 'openid']);
});

test.each([
  ['a refusal', (provider) => (provider.grants[0].ended = true)],
  ['an id_token for another user', (provider) => (provider.claims = { sub: 'mallory' })],
  ['a claim that is no longer met', (provider) => (provider.claims = { groups: [] })],
])('%s at a check ends the session for good', async (_, change) => {
  const { alice, provider } = await signedIn({ provider: { requireClaims: { groups: 'staff' } } });
  change(provider);
  pass(300);
  expect(await outcome(alice)).toBe('login_required');
  Object.assign(provider, { claims: {} });
  provider.grants[0].ended = false;
  expect([await outcome(alice), provider.count('refresh')]).toEqual(['login_required', 1]);
});

test.each([
  ['is down', () => Promise.reject(new TypeError('fetch failed')), 502],
  ['fails', () => new Response('', { status: 500 }), 502],
  ['sends a page', () => new Response('<html>', { status: 403 }), 502],
  ['limits our rate', () => Response.json({ error: 'too_many_requests' }, { status: 429 }), 503],
  [
    'has an error of its own',
    () => Response.json({ error: 'internal_failure' }, { status: 400 }),
    502,
  ],
  ['has lost our secret', () => Response.json({ error: 'invalid_client' }, { status: 401 }), 502],
])(
  'a provider that %s is no sign-out, and the session goes on afterwards',
  async (_, refresh, status) => {
    const { alice, provider } = await signedIn();
    provider.on.refresh = refresh;
    pass(300);
    expect((await alice.ask()).status).toBe(status);
    provider.on = {};
    pass(2);
    expect(await outcome(alice)).toBe('alice');
  },
);

test('a reply that is not valid does not lose its new refresh token', async () => {
  const { alice, provider } = await signedIn();
  pass(300);
  provider.claims = { nbf: Date.now() / 1000 + 900 };
  expect((await alice.ask()).status).toBe(502);
  provider.claims = {};
  expect([await outcome(alice), provider.grants[0].ended]).toEqual(['alice', undefined]);
});

test.each([true, false])(
  'a page that only ever wants access tokens loses a group that is required (in the id_token: %s)',
  async (claimsInIdToken) => {
    const { alice, provider } = await signedIn({
      provider: { requireClaims: { groups: 'staff' } },
      habits: { lifetime: 300, claimsInIdToken },
    });
    const ask = () => (pass(240), who(alice.load(A, { responseType: 'code' }).getSession()));
    expect([await ask(), await ask()]).toEqual(['alice', 'alice']);
    provider.claims = { groups: undefined };
    expect([await ask(), await ask()].at(-1)).toBe('login_required');
  },
);

test('an access token from before a check, which the check may have ended, is not handed out again', async () => {
  const { alice, provider } = await signedIn();
  const getToken = () => alice.load(A, { responseType: 'code' }).getToken();
  await getToken();
  for (const check of [getToken, alice.ask]) {
    pass(300);
    await check();
    expect(await getToken()).toBe(provider.issued.at(-1).access_token);
  }
});

test("a login that another site's link causes neither lengthens nor ends the session", async () => {
  const { alice: browser, provider } = await signedIn({ session: { maxAgeSeconds: 3600 } });
  const followLink = () =>
    browser.navigate(
      `${BROKER}/connect/authorize/silent-token?${signInQuery('widget', A, { prompt: 'login' })}`,
    );
  pass(3000);
  await followLink();
  browser.person = 'bob';
  await followLink();
  expect([
    await outcome(browser),
    await outcome(browser, {}, OWN_SITE),
    provider.grants[0].ended,
  ]).toEqual(['alice', 'alice', undefined]);
  pass(600);
  expect([await outcome(browser), await outcome(browser, {}, OWN_SITE)]).toEqual([
    'login_required',
    'login_required',
  ]);
});

test('a provider that asks for a pause gets it', async () => {
  const { alice, provider } = await signedIn();
  provider.on.refresh = () => new Response('', { status: 429, headers: { 'retry-after': '10' } });
  pass(300);
  await alice.ask();
  provider.on = {};
  expect([(await alice.ask()).status, provider.count('refresh')]).toEqual([503, 1]);
  pass(10);
  expect(await outcome(alice)).toBe('alice');
});

test('a slow provider gives 504, and its late reply is still stored', async () => {
  const world = await signedIn();
  const { alice, provider } = world;
  await world.restart({ timeoutMs: 200 });
  let release;
  provider.on.refresh = (_, usual) => new Promise((resolve) => (release = () => resolve(usual())));
  pass(300);
  expect((await alice.ask()).status).toBe(504);
  await vi.waitUntil(() => release);
  provider.on = {};
  release();
  await world.restart();
  pass(300);
  expect([await outcome(alice), provider.grants[0].ended]).toEqual(['alice', undefined]);
});

test('a sign-out while the provider is being asked wins', async () => {
  const { alice, provider } = await signedIn();
  provider.on.refresh = async (_, usual) => (await alice.load().signOut(), usual());
  pass(300);
  expect(await outcome(alice)).toBe('login_required');
});

test.each([
  [{}, 3599, 3600],
  [{ outlastTokens: true, maxAgeSeconds: 9000 }, 8999, 9000],
])('with no refresh token and %j, a session lasts to %i s', async (session, last, end) => {
  const { alice, provider } = await signedIn({ session, habits: { refreshes: () => false } });
  pass(last);
  expect(await outcome(alice)).toBe('alice');
  pass(end - last);
  expect([await outcome(alice), provider.count('refresh')]).toEqual(['login_required', 0]);
});

test.each([
  ['maxAgeSeconds is lowered', { session: { maxAgeSeconds: 10 } }],
  [
    'requireClaims is tightened',
    {
      provider: {
        issuer: 'https://tenant.hosted.test/',
        clientId: 'abc123',
        requireClaims: { groups: 'admins' },
      },
    },
  ],
  [
    'the provider is another',
    { provider: { issuer: 'https://other.hosted.test/', clientId: 'abc123' } },
  ],
])('a session ends at once when %s', async (_, options) => {
  const world = await signedIn();
  pass(10);
  await world.restart(options);
  expect(await outcome(world.alice)).toBe('login_required');
});

test('a handle is useless to another origin or client', async () => {
  const { alice, call } = await signedIn();
  await alice.load(B).signIn();
  await alice.load(A, { clientId: 'other' }).signIn();
  const [own, ofB, ofOther] = alice.jar.all().filter(({ name }) => name.endsWith('.handle'));
  const ask = (client, origin, { name }, { value }) =>
    call(`/connect/authorize?client_id=${client}&response_type=id_token`, {
      headers: { origin, cookie: `${name}=${value}` },
    }).then(({ status }) => status);
  expect([
    await ask('widget', A, own, own),
    await ask('widget', B, ofB, own),
    await ask('other', A, ofOther, own),
  ]).toEqual([200, 403, 403]);
});

describe('the store', () => {
  test('with a damaged record, signs out that one user and says so', async () => {
    const { alice, browserOf, options, logs } = await signedIn();
    const files = () =>
      readdirSync(options.store, { recursive: true, withFileTypes: true })
        .filter((one) => one.isFile())
        .map(({ parentPath, name }) => join(parentPath, name));
    const before = files();
    const bob = browserOf('bob');
    await bob.load().signIn();
    for (const file of files().filter((one) => !before.includes(one)))
      writeFileSync(file, readFileSync(file).subarray(0, -9));
    expect([await outcome(bob), await outcome(alice), logs]).toEqual([
      'login_required',
      'alice',
      [expect.stringContaining('damaged')],
    ]);
    expect(await who(bob.load().signIn())).toBe('bob');
  });

  test('outlasts a rotation of the secret', async () => {
    const world = await signedIn();
    const newer = 'n'.repeat(32);
    const keys = () => world.call('/.well-known/jwks').then((response) => response.text());
    const before = await keys();
    for (const secret of [`${newer},${SECRET}`, newer]) {
      await world.restart({ secret });
      pass(300);
      expect([await outcome(world.alice), await keys()]).toEqual(['alice', before]);
    }
  });
});
