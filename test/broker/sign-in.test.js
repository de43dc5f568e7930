import { readdirSync, readFileSync } from 'node:fs';
import { Hono } from 'hono';
import { exportJWK, exportPKCS8, generateKeyPair, jwtVerify } from 'jose';
import { createBroker } from 'silent-token/broker';
import { describe, expect, test } from 'vitest';
import {
  A,
  B,
  BROKER,
  CONFIG,
  OWN_SITE,
  pass,
  setUpBroker,
  useFakeDate,
} from '../support/broker.js';
import { postedBy, signInQuery, VERIFIER } from '../support/handoff.js';
import { CLIENT_SECRET, SECRET } from '../support/process.js';
import { RELEASE_8052F74 } from '../support/released.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();
const SIGN_IN = `${BROKER}/connect/authorize/silent-token`;
const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());

test.each([
  ["today's script", undefined],
  ["8052f74's script", readFileSync(RELEASE_8052F74.script, 'utf8')],
])('with %s, one click gives one site and client a handle', async (_, script) => {
  const { alice, provider } = setUpBroker();
  const load = (site, options) => alice.load(site, options, script);
  await expect(load(A).getToken()).rejects.toMatchObject({
    code: 'login_required',
    cookiesBlocked: true,
  });
  expect(await who(load(A).signIn())).toBe('alice');
  const outcomes = [
    [A],
    [A, { responseType: 'code' }],
    [OWN_SITE],
    [B],
    [A, { clientId: 'other' }],
  ].map((args) => who(load(...args).getSession()));
  expect(await Promise.all(outcomes)).toEqual([
    'alice',
    'alice',
    'alice',
    'login_required',
    'login_required',
  ]);

  expect([await who(load(B).signIn()), provider.count('code')]).toEqual(['alice', 1]);
});

test('where its own cookie arrives there is no click', async () => {
  const { alice } = setUpBroker({ policy: 'allowed' });
  await alice.load(A).signIn();
  expect(await who(alice.load(B).getSession())).toBe('alice');
});

test.each([
  [
    'Hono, which passes the whole path on',
    (app, { fetch }) => app.all('/auth/*', (context) => fetch(context.req.raw)),
  ],
  ['Hono, which takes the path off', (app, { fetch }) => app.mount('/auth', fetch)],
])('it works under a path in %s', async (_, mount) => {
  const world = setUpBroker({ publicUrl: `${BROKER}/auth` });
  world.mounted = mount(new Hono(), world.broker());
  const { claims } = await world.alice.load(A, { responseType: 'code' }).signIn();
  expect([claims.iss, (await world.call('/nothing')).status]).toEqual([`${BROKER}/auth`, 404]);
});

test("a change of account ends the first user's session on every site", async () => {
  const { alice: browser, provider } = setUpBroker();
  await browser.load(A).signIn();
  await browser.load(B).signIn();
  browser.person = 'bob';
  expect(await who(browser.load(A).signIn({ prompt: 'select_account' }))).toBe('bob');
  expect([await who(browser.load(B).getSession()), provider.grants[0].ended]).toEqual([
    'login_required',
    'revoked',
  ]);
});

test("a step-up keeps the user's other sites signed in", async () => {
  const { alice } = setUpBroker();
  await alice.load(B).signIn();
  pass(100);
  for (const params of [{ max_age: 60 }, { acr_values: 'mfa' }]) {
    expect(await alice.ask(params, B)).toMatchObject({ error: 'login_required' });
  }
  const { claims } = await alice.load(A).signIn({ params: { max_age: 0, acr_values: 'mfa' } });
  expect([claims.acr, claims.auth_time]).toEqual(['mfa', Math.floor(Date.now() / 1000)]);
  expect((await alice.ask({ max_age: 60, acr_values: 'mfa' }, B)).claims.sub).toBe('alice');
});

test('a step-up that the provider ignores is an error', async () => {
  const { alice } = setUpBroker({ habits: { claims: { acr: 'password' } } });
  await expect(alice.load().signIn({ params: { acr_values: 'mfa' } })).rejects.toMatchObject({
    oauthError: 'unmet_authentication_requirements',
  });
});

test("of the page's parameters, only harmless ones reach the provider", async () => {
  const { alice, provider } = setUpBroker({
    provider: { params: { prompt: 'consent', tenant: 'ours' } },
  });
  await alice
    .load()
    .signIn({ prompt: 'login', params: { login_hint: 'a&b', claims: '{}', tenant: 'theirs' } });
  const sent = Object.fromEntries(provider.grants[0].params);
  expect([sent.login_hint, sent.claims, sent.tenant, sent.prompt]).toEqual([
    'a&b',
    undefined,
    'ours',
    'login consent',
  ]);
});

test.each([
  [{ groups: 'staff' }, 'alice'],
  [{ groups: ['admins', 'staff'], email: 'alice@corp.example' }, 'alice'],
  [{ sub: ['alice', 'bob'] }, 'alice'],
  [{ sub: 'bob' }, 'provider_error'],
  [{ groups: 'admins' }, 'provider_error'],
  [{ hd: 'corp.example' }, 'provider_error'],
])('requireClaims %j gives %s', async (requireClaims, outcome) => {
  const { alice } = setUpBroker({ provider: { requireClaims } });
  expect(await who(alice.load().signIn())).toBe(outcome);
});

describe('a callback', () => {
  /** Begins a login in Alice's browser, and stops it on its way back. */
  async function untilCallback() {
    const world = setUpBroker();
    let callback;
    world.provider.on.authorization = async (_, usual) => {
      const location = (await usual()).headers.get('location');
      if (!location.includes('/callback')) return Response.redirect(location);
      callback = location;
      return new Response('Stopped');
    };
    await world.alice.navigate(`${SIGN_IN}?${signInQuery('widget', A)}`);
    return { ...world, callback };
  }

  test('works only in the browser that began the login', async () => {
    const { browserOf, alice, callback, provider } = await untilCallback();
    const stranger = await browserOf('bob').navigate(callback);
    expect([stranger.status, provider.count('code')]).toEqual([400, 0]);
    expect(postedBy((await alice.navigate(callback)).html).ticket).toBeTypeOf('string');
  });

  test.each([
    ['another nonce', { nonce: 'other' }],
    ['another audience', { aud: 'other' }],
    ['another issuer', { iss: 'https://other.test/' }],
  ])('with an id_token for %s starts no session', async (_, claims) => {
    const { alice } = setUpBroker({ habits: { claims } });
    expect([await who(alice.load().signIn()), alice.jar.header(BROKER)]).toEqual([
      'provider_error',
      expect.not.stringContaining('session'),
    ]);
  });

  test('with an id_token by another key starts no session', async () => {
    const { alice, provider } = setUpBroker();
    const other = await exportJWK((await generateKeyPair('RS256')).publicKey);
    provider.on.jwks = () => Response.json({ keys: [{ ...other, kid: 'hosted' }] });
    await expect(alice.load().signIn()).rejects.toThrow('not signed by');
  });
});

describe('a ticket', () => {
  async function withTicket() {
    const world = setUpBroker();
    const { ticket } = postedBy(
      (await world.alice.navigate(`${SIGN_IN}?${signInQuery('widget', A)}`)).html,
    );
    const redeem = (fields, origin = A) =>
      world
        .call('/connect/authorize/silent-token', {
          method: 'POST',
          headers: { origin },
          body: new URLSearchParams({
            client_id: 'widget',
            ticket,
            code_verifier: VERIFIER,
            ...fields,
          }),
        })
        .then(({ status }) => status);
    return { ...world, redeem };
  }

  test('works once, also when it comes ten times at once', async () => {
    const { redeem } = await withTicket();
    const statuses = await Promise.all(Array.from({ length: 10 }, () => redeem()));
    expect(statuses.sort()).toEqual([200, ...Array(9).fill(400)]);
  });

  test('needs its own origin, client and verifier, and its minute', async () => {
    const { redeem } = await withTicket();
    expect([
      await redeem({}, B),
      await redeem({ client_id: 'other' }),
      await redeem({ code_verifier: 'w' }),
    ]).toEqual([400, 400, 400]);
    pass(60);
    expect(await redeem()).toBe(400);
  });

  test('that no listed page redeems signs nobody in, so a link on another site cannot', async () => {
    const { alice, redeem } = await withTicket();
    expect((await alice.ask({}, OWN_SITE)).error).toBe('login_required');
    await redeem();
    expect((await alice.ask({}, OWN_SITE)).claims.sub).toBe('alice');
  });
});

test.each([
  ['a wrong secret', () => setUpBroker({ clientSecret: 'wrong' }), 'SILENT_TOKEN_CLIENT_SECRET'],
  ['a wrong scope', () => setUpBroker({ habits: { refusedScopes: ['email'] } }), 'provider.scope'],
  [
    "a page's scope",
    () => setUpBroker({ habits: { refusedScopes: ['orders'] } }),
    "clients' scopes",
  ],
  [
    'a wrong issuer',
    () => setUpBroker({ habits: { issuer: 'https://tenant.hosted.test/v2' } }),
    'calls itself',
  ],
  [
    'a wrong redirect URI',
    () => {
      const world = setUpBroker();
      world.provider.on.authorization = () => new Response('Unknown redirect_uri', { status: 400 });
      return world;
    },
    `register ${BROKER}/callback`,
  ],
])('%s reaches the page as an error, and the log with the fix', async (_, setUp, fix) => {
  const { alice, logs } = setUp();
  expect([await who(alice.load().signIn({ scope: 'orders' })), logs]).toEqual([
    'provider_error',
    [expect.stringContaining(fix)],
  ]);
});

describe('the client authenticates', () => {
  test('by client_secret_basic', async () => {
    const authenticates = (_, { headers }) =>
      decodeURIComponent(
        atob(headers.get('authorization')?.slice(6) ?? '').replaceAll('+', ' '),
      ) === `abc123:${CLIENT_SECRET}`;
    const { alice } = setUpBroker({
      habits: { authenticates },
      provider: { clientAuthentication: 'client_secret_basic' },
    });
    expect(await who(alice.load().signIn())).toBe('alice');
  });

  test.each([
    ['client_secret_jwt', async () => [CLIENT_SECRET, new TextEncoder().encode(CLIENT_SECRET)]],
    [
      'private_key_jwt',
      () =>
        generateKeyPair('RS256', { extractable: true }).then(async (pair) => [
          await exportPKCS8(pair.privateKey),
          pair.publicKey,
        ]),
    ],
    [
      'private_key_jwt',
      () =>
        generateKeyPair('ES256', { extractable: true }).then(async (pair) => [
          JSON.stringify(await exportJWK(pair.privateKey)),
          pair.publicKey,
        ]),
    ],
  ])('by %s (%#)', async (clientAuthentication, makeKeys) => {
    const [clientSecret, key] = await makeKeys();
    const authenticates = (form) =>
      jwtVerify(form.get('client_assertion') ?? '', key, { subject: 'abc123' }).then(
        Boolean,
        () => false,
      );
    const { alice } = setUpBroker({
      habits: { authenticates },
      clientSecret,
      provider: { clientAuthentication },
    });
    expect(await who(alice.load().signIn())).toBe('alice');
  });
});

test('people who are not signed in cannot grow the store', async () => {
  const { browserOf, call, options } = setUpBroker();
  const visit = async () => {
    const stranger = browserOf(undefined);
    await stranger.navigate(`${SIGN_IN}?${signInQuery('widget', A)}`);
    const state = new URL(stranger.visited[1]).searchParams.get('state');
    await stranger.navigate(`${BROKER}/callback?state=${state}&code=made-up`);
    await stranger.navigate(`${SIGN_IN}?${signInQuery('widget', A)}`);
    const again = new URL(stranger.visited.at(-1)).searchParams.get('state');
    await stranger.navigate(
      `${BROKER}/callback?state=${again}&code=${crypto.randomUUID()}&iss=other`,
    );
    await stranger.navigate(`${BROKER}/logout`, {
      init: { method: 'POST', headers: { origin: BROKER } },
    });
    await stranger.load().signOut();
    const made = `${'a'.repeat(43)}.${crypto.randomUUID().padEnd(43, 'b')}`;
    const body = new URLSearchParams({
      client_id: 'widget',
      ticket: made,
      handle: made,
      code: made,
      logout_token: made,
      grant_type: 'authorization_code',
    });
    for (const path of [
      '/connect/authorize/silent-token',
      '/connect/authorize?client_id=widget&response_type=id_token',
      '/connect/token',
      '/backchannel-logout',
      '/logout',
    ]) {
      await call(path, { method: 'POST', headers: { origin: A }, body });
    }
  };
  await visit();
  const before = filesIn(options.store).length;
  for (let round = 0; round < 5; round++) await visit();
  expect(filesIn(options.store).length).toBe(before);
});

test.each([
  ['/connect/authorize?client_id=widget', 413],
  ['/connect/authorize/silent-token', 413],
  ['/connect/token', 413],
  ['/backchannel-logout', 413],
  ['/logout', 413],
  [`/callback?code=${'x'.repeat(9000)}`, 414],
])('oversized input is refused (%#)', async (path, status) => {
  const endless = new ReadableStream({
    pull: (controller) => controller.enqueue(new Uint8Array(8192)),
  });
  const response = await setUpBroker().call(path, {
    method: 'POST',
    headers: { origin: A },
    body: endless,
    duplex: 'half',
  });
  expect(response.status).toBe(status);
});

test.each([
  [{ publicUrl: 'http://auth.widget.test' }, 'publicUrl must be'],
  [{ provider: { issuer: 'http://tenant.test', clientId: 'a' } }, 'provider.issuer must be'],
  [
    { provider: { issuer: 'https://tenant.test/.well-known/openid-configuration', clientId: 'a' } },
    'provider.issuer must be',
  ],
  [
    { provider: { ...CONFIG.provider, params: { redirect_uri: 'x' } } },
    'provider.params must be without redirect_uri',
  ],
  [{ clients: { a: { origins: [A], scope: ['profile'] } } }, 'clients.a.scope is not a field'],
  [{ secret: 'short' }, 'secret must be'],
  [{ clientSecret: ' ' }, 'clientSecret must be'],
  [
    { provider: { ...CONFIG.provider, clientAuthentication: 'private_key_jwt' } },
    'clientSecret must be a private key',
  ],
])('the options %j are refused', (options, message) => {
  expect(() =>
    createBroker({ ...CONFIG, secret: SECRET, clientSecret: CLIENT_SECRET, ...options }),
  ).toThrow(message);
});
