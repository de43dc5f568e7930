import { generateKeyPair, UnsecuredJWT } from 'jose';
import { describe, expect, test } from 'vitest';
import {
  A,
  B,
  BROKER,
  ISSUER,
  OWN_SITE,
  pass,
  setUpBroker,
  useFakeDate,
} from '../support/broker.js';
import { LOGOUT_EVENTS as events } from '../support/hosted-provider.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();

async function signedIn(options) {
  const world = setUpBroker(options);
  const client = world.alice.load();
  const { idToken } = await client.signIn();
  await world.alice.load(B).signIn();
  const on = (site, browser = world.alice) => who(browser.load(site).getSession());
  return { ...world, client, idToken, on };
}

describe('signOut()', () => {
  test('revokes the handle, and so every copy of it, on that site alone', async () => {
    const { alice, client, call, on } = await signedIn();
    const cookie = alice.jar.header(`${BROKER}/`, A);
    const byCopy = () =>
      call('/connect/authorize?client_id=widget&response_type=id_token', {
        headers: { origin: A, cookie },
      }).then(({ status }) => status);
    expect(await byCopy()).toBe(200);
    await client.signOut();
    expect([await byCopy(), await on(A), await on(B)]).toEqual([403, 'login_required', 'alice']);
    await client.signIn();
    expect([await byCopy(), await on(A)]).toEqual([403, 'alice']);
  });

  test('holds where the own cookie arrives and signIn() was never used, into the next session too', async () => {
    const { alice, on, provider } = await signedIn();
    await alice.load(OWN_SITE).signOut();
    expect(await on(OWN_SITE)).toBe('login_required');
    provider.grants[0].ended = true;
    pass(300);
    await alice.load().signIn();
    expect([await on(A), await on(OWN_SITE)]).toEqual(['alice', 'login_required']);
  });

  test('is not for another site to do', async () => {
    const { alice, on } = await signedIn({ policy: 'allowed' });
    const init = {
      method: 'POST',
      credentials: 'include',
      body: 'client_id=widget&action=sign-out',
    };
    await expect(
      alice.open('https://other.test').fetch(`${BROKER}/connect/authorize/silent-token`, init),
    ).rejects.toThrow('CORS');
    expect(await on(A)).toBe('alice');
  });
});

describe('everywhere', () => {
  async function signOut(client, returnUrl) {
    await client.signOut({ everywhere: true, returnUrl });
    return client.tab.left;
  }

  test("ends the session, revokes the refresh token, and returns through the provider's logout", async () => {
    const { client, provider, on } = await signedIn();
    const { url } = await signOut(client, `${A}/bye`);
    expect([url, await on(B), provider.grants[0].ended]).toEqual([
      `${A}/bye`,
      'login_required',
      'revoked',
    ]);
    expect(provider.last('end_session').get('id_token_hint')).toBe(provider.issued[0].id_token);
  });

  test.each(['https://other.test/', `${A}/bye?next=1`, `${B}/bye`, '//other.test'])(
    'does not redirect to the unlisted %s',
    async (returnUrl) => {
      const { client, alice, on } = await signedIn({
        habits: { metadata: { end_session_endpoint: undefined } },
      });
      const { html } = await signOut(client, returnUrl);
      expect([html, alice.visited.at(-1).startsWith(BROKER), await on(B)]).toEqual([
        expect.stringContaining('You are signed out'),
        true,
        'login_required',
      ]);
    },
  );

  test('revokes the refresh token from before a step-up too', async () => {
    const { client, provider } = await signedIn();
    await client.signIn({ prompt: 'login' });
    await signOut(client);
    expect(provider.grants.map(({ ended }) => ended)).toEqual(['revoked', 'revoked']);
  });

  test("without the browser's cookie, takes a token that is still good and no older one", async () => {
    const { call, idToken, on, alice } = await signedIn();
    const confirm = (hint) =>
      call(`/logout?id_token_hint=${hint}`, { method: 'POST', headers: { origin: BROKER } });
    pass(300);
    await confirm(idToken);
    expect(await on(B)).toBe('alice');
    await confirm((await alice.ask()).token);
    expect(await on(B)).toBe('login_required');
  });

  test('ends the session although the provider is down', async () => {
    const { client, provider, on, logs } = await signedIn();
    provider.on.revocation = () => new Response('', { status: 503 });
    await signOut(client);
    expect([await on(B), logs]).toEqual([
      'login_required',
      [expect.stringContaining('has ended'), expect.stringContaining('could not be revoked')],
    ]);
  });

  test("asks first, without a token of this very session, and takes only its own page's answer", async () => {
    const { alice, browserOf, on } = await signedIn();
    const { idToken } = await browserOf('mallory').load().signIn();
    const post = (origin) => ({ init: { method: 'POST', headers: { origin }, body: '' } });
    for (const [query, how] of [
      ['', {}],
      [`id_token_hint=${idToken}`, {}],
      ['state="><img>', {}],
      ['', post('https://other.test')],
      ['', post('null')],
    ]) {
      const { html } = await alice.navigate(`${BROKER}/logout?${query}`, how);
      expect([html.includes('Sign out everywhere?'), html.includes('<img'), await on(A)]).toEqual([
        true,
        false,
        'alice',
      ]);
    }
    await alice.navigate(`${BROKER}/logout`, post(BROKER));
    expect(await on(A)).toBe('login_required');
  });
});

describe('back-channel logout', () => {
  const send = ({ call }, token) =>
    call('/backchannel-logout', {
      method: 'POST',
      body: new URLSearchParams({ logout_token: token }),
    });
  const tokenFor = ({ provider }, ...args) => provider.logoutToken(...args);

  test.each([
    ['a user', () => ({}), ['login_required', 'login_required', 'bob']],
    ['a session', (sid) => ({ sub: undefined, sid }), ['login_required', 'alice', 'bob']],
    ['both', (sid) => ({ sid }), ['login_required', 'alice', 'bob']],
    [
      "another user and this one's session",
      (sid) => ({ sub: 'bob', sid }),
      ['alice', 'alice', 'bob'],
    ],
  ])('for %s ends what it names', async (_, claimsFor, expected) => {
    const world = await signedIn();
    const browsers = [world.alice, world.browserOf('alice'), world.browserOf('bob')];
    for (const browser of browsers.slice(1)) await browser.load().signIn();
    const response = await send(
      world,
      await tokenFor(world, claimsFor(world.provider.grants[0].sid), { typ: 'logout+jwt' }),
    );
    expect([response.status, response.headers.get('cache-control')]).toEqual([200, 'no-store']);
    expect(await Promise.all(browsers.map((browser) => world.on(A, browser)))).toEqual(expected);
  });

  test('is refused for each rule that its token breaks', async () => {
    const world = await signedIn();
    const now = Math.floor(Date.now() / 1000);
    const tokens = {
      ...Object.fromEntries(
        [
          { iss: 'https://other.test/' },
          { aud: 'other' },
          { aud: ['abc123', 'other'] },
          { azp: 'other' },
          { iat: null },
          { iat: now + 600 },
          { iat: now - 7200 },
          { exp: undefined, iat: now - 600 },
          { exp: now - 600 },
          { jti: undefined, a: 'jti' },
          { jti: '' },
          { sub: undefined, a: 'sub' },
          { sid: 7 },
          { events: undefined, a: 'events' },
          { events: {} },
          { events: { [Object.keys(events)[0]]: true } },
          { nonce: 'n' },
        ].map((claims) => [JSON.stringify(claims), () => tokenFor(world, claims)]),
      ),
      'another type': () => tokenFor(world, {}, { typ: 'at+jwt' }),
      'another key': async () =>
        tokenFor(world, {}, {}, (await generateKeyPair('RS256')).privateKey),
      'an HMAC': () =>
        tokenFor(world, {}, { alg: 'HS256' }, new TextEncoder().encode(world.options.clientSecret)),
      'no signature': () =>
        new UnsecuredJWT({
          iss: ISSUER,
          aud: 'abc123',
          sub: 'alice',
          jti: '1',
          events,
          iat: now,
          exp: now + 60,
        }).encode(),
      'an id_token': () => world.provider.issued[0].id_token,
      nothing: () => '',
    };
    for (const [name, make] of Object.entries(tokens))
      expect((await send(world, await make())).status, name).toBe(400);
    expect([await world.on(A), (await world.call('/backchannel-logout')).status]).toEqual([
      'alice',
      405,
    ]);
  });

  test('finds a session that has outlasted a rotation of the secret', async () => {
    const world = await signedIn();
    for (const secret of [`${'n'.repeat(32)},${world.options.secret}`, 'n'.repeat(32)]) {
      await world.restart({ secret });
      pass(300);
      await world.on(A);
    }
    await send(world, await tokenFor(world));
    expect(await world.on(A)).toBe('login_required');
  });

  test('cannot be replayed against a later login', async () => {
    const world = await signedIn();
    const token = await tokenFor(world);
    await send(world, token);
    await world.client.signIn();
    expect([(await send(world, token)).status, await world.on(A)]).toEqual([400, 'alice']);
  });
});
