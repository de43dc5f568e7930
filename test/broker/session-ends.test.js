import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { END_REASONS } from '../../src/server/broker/records/sessions/end-reasons.ts';
import {
  A,
  B,
  BROKER,
  CONFIG,
  outcome,
  pass,
  setUpBroker,
  signOutEverywhere,
  useFakeDate,
} from '../support/broker.js';
import { ROOT, SECRET } from '../support/process.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();

async function signedIn(options) {
  const world = setUpBroker(options);
  const { idToken } = await world.alice.load(A).signIn();
  await world.alice.load(B).signIn();
  return { ...world, idToken };
}
const logOutByBackChannel = async ({ call, provider }) =>
  call('/backchannel-logout', {
    method: 'POST',
    body: new URLSearchParams({
      logout_token: await provider.logoutToken(),
    }),
  });
const atCheck =
  (claims) =>
  ({ provider, alice }) => ((provider.claims = claims), pass(300), alice.ask());

test.each([
  ['the user signed out everywhere', ({ alice }) => signOutEverywhere(alice)],
  [
    'somebody else logged in',
    ({ alice }) => Object.assign(alice, { person: 'bob' }).load(A).signIn({ prompt: 'login' }),
  ],
  ['back-channel logout', logOutByBackChannel],
  ['another user', atCheck({ sub: 'mallory' })],
  ['lost a claim', atCheck({ groups: [] })],
  [
    'more than 100',
    async ({ browserOf }) => {
      for (let count = 0; count < 100; count++) await browserOf('alice').load().signIn();
    },
  ],
])(
  'a session that ends is logged with "%s", and its newest refresh token is revoked',
  async (reason, cause) => {
    const world = await signedIn({ provider: { requireClaims: { groups: 'staff' } } });
    const { provider, alice, logs } = world;
    await cause(world);
    const newest = provider.issued.findLast(({ grant }) => grant === provider.grants[0]);
    expect([await outcome(alice, {}, B), logs]).toEqual([
      'login_required',
      [expect.stringContaining(reason)],
    ]);
    expect([provider.count('revocation'), provider.last('revocation').get('token')]).toEqual([
      1,
      newest.refresh_token,
    ]);
  },
);

test('the manual names every reason in the words of the log', () => {
  const manual = readFileSync(join(ROOT, 'docs/broker/sessions.md'), 'utf8');
  for (const reason of Object.values(END_REASONS)) expect(manual).toContain(reason);
});

test('a refresh token that arrives after its session has ended is revoked too', async () => {
  const world = await signedIn();
  const { provider, alice } = world;
  provider.on.refresh = async (_, usual) => {
    const reply = await usual();
    await logOutByBackChannel(world);
    return reply;
  };
  pass(300);
  expect([await outcome(alice), provider.last('revocation').get('token')]).toEqual([
    'login_required',
    provider.issued[1].refresh_token,
  ]);
});

describe('requireClaims', () => {
  const requiring = (groups) => ({ provider: { ...CONFIG.provider, requireClaims: { groups } } });

  test('has the refresh token of a login that it refuses revoked', async () => {
    const { alice, provider } = setUpBroker(requiring('admins'));
    expect([await who(alice.load().signIn()), provider.grants[0].ended]).toEqual([
      'provider_error',
      'revoked',
    ]);
  });

  test('with a typing error refuses and says so, and everybody is back once it is mended', async () => {
    const { alice, browserOf, provider, logs, restart } = await signedIn(requiring('staff'));
    await restart(requiring('staf'));
    pass(300);
    expect([await outcome(alice), await outcome(alice), logs]).toEqual([
      'login_required',
      'login_required',
      [expect.stringMatching(/"groups".*requireClaims/)],
    ]);
    // The user tries another browser meanwhile. At some providers that login shares the session's grant.
    expect([await who(browserOf('alice').load().signIn()), provider.count('revocation')]).toEqual([
      'provider_error',
      0,
    ]);
    await restart();
    expect([await outcome(alice), await outcome(alice, {}, B)]).toEqual(['alice', 'alice']);
    await signOutEverywhere(alice);
    expect(provider.grants.map(({ ended }) => ended)).toEqual(['revoked', 'revoked']);
  });
});

describe("an id_token that comes to /logout without the browser's cookie", () => {
  const confirm = ({ call }, idToken) =>
    call(`/logout?id_token_hint=${idToken}`, { method: 'POST', headers: { origin: BROKER } });

  test.each([
    ['has signed out', ({ alice }) => alice.load(A, { clientId: 'other' }).signOut()],
    ['has been removed', ({ restart }) => restart({ clients: { widget: CONFIG.clients.widget } })],
    [
      'has lost its origin',
      ({ restart }) => restart({ clients: { ...CONFIG.clients, other: { origins: [B] } } }),
    ],
  ])('ends nothing if its client %s', async (_, before) => {
    const world = await signedIn();
    const { idToken } = await world.alice.load(A, { clientId: 'other' }).signIn();
    await before(world);
    await confirm(world, idToken);
    expect(await outcome(world.alice, {}, B)).toBe('alice');
  });

  test('ends the session if its page has just called signOut({ everywhere }), and the user confirms', async () => {
    const { alice } = await signedIn({ habits: { metadata: { end_session_endpoint: undefined } } });
    alice.loseOwnCookies();
    await signOutEverywhere(alice);
    expect(await outcome(alice, {}, B)).toBe('login_required');
  });

  test('ends nothing if one of the sites of its client has signed out', async () => {
    const world = await signedIn();
    await world.alice.load(A).signOut();
    await confirm(world, world.idToken);
    expect(await outcome(world.alice, {}, B)).toBe('alice');
  });
});

describe('a process with the wrong secret', () => {
  const contentsOf = (folder) =>
    readdirSync(folder, { recursive: true, withFileTypes: true })
      .filter((entry) => entry.isFile() && entry.name.endsWith('.value'))
      .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1'))
      .filter((text) => text.includes('eyJ'))
      .sort();

  test('is not ready, reports no sign-out, and writes over nothing', async () => {
    const world = await signedIn();
    const { alice, call, restart, options, logs, provider } = world;
    const before = contentsOf(options.store);
    await restart({ secret: 'u'.repeat(32) });
    await expect(world.broker().ready()).rejects.toThrow('SILENT_TOKEN_SECRET');
    const statuses = [
      alice.ask(),
      call('/.well-known/jwks'),
      logOutByBackChannel(world),
      alice.navigate(`${BROKER}/logout`, { init: { method: 'POST', headers: { origin: BROKER } } }),
      alice
        .load(A)
        .signOut()
        .catch((error) => error),
    ];
    expect((await Promise.all(statuses)).map(({ status }) => status)).toEqual(Array(5).fill(503));
    expect([await who(alice.load(B).signIn()), provider.count('code')]).toEqual([
      'provider_error',
      1,
    ]);
    expect([contentsOf(options.store), before.length > 3, logs.at(-1)]).toEqual([
      before,
      true,
      expect.stringContaining('SILENT_TOKEN_SECRET'),
    ]);

    await restart({ secret: SECRET });
    await world.broker().ready();
    expect(await outcome(alice, {}, B)).toBe('alice');
  });
});

test.each([
  [
    { issuer: 'https://other.hosted.test/' },
    [expect.stringMatching(/Everybody is signed out.*same "sub"/)],
  ],
  [{ clientId: 'other' }, [expect.stringContaining('Everybody is signed out')]],
  [{ issuer: 'https://tenant.hosted.test' }, []],
])(
  'a change of the provider to %j is warned of once, if it signs people out',
  async (changes, warnings) => {
    const { alice, restart, logs } = await signedIn();
    for (let starts = 0; starts < 2; starts++) {
      await restart({ provider: { ...CONFIG.provider, ...changes } });
      expect([await outcome(alice), logs]).toEqual([
        warnings.length ? 'login_required' : 'alice',
        warnings,
      ]);
    }
  },
);
