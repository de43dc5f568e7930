import { describe, expect, test } from 'vitest';
import {
  A,
  API,
  B,
  outcome,
  pass,
  setUpBroker,
  signOutEverywhere,
  useFakeDate,
} from '../support/broker.js';
import { stepwise, together } from '../support/sign-in-steps.js';
import { who } from '../support/simulated-browser.js';

useFakeDate();
const SCOPES = Array.from({ length: 17 }, (_, index) => `s${index}`);
const clients = {
  widget: { origins: [A], scopes: ['orders', ...SCOPES], resources: [API] },
  other: { origins: [B], scopes: ['orders', 'invoices', 'email'] },
};

function setUp({ provider, ...options } = {}) {
  const world = setUpBroker({ clients, provider: { scope: 'openid', ...provider }, ...options });
  const page = (site, scope, extra) =>
    world.alice.load(site, {
      clientId: site === A ? 'widget' : 'other',
      responseType: 'code',
      scope,
      ...extra,
    });
  return { ...world, page };
}

describe('from a shared grant', () => {
  test("go on working where the provider cannot narrow, after another site's wider login", async () => {
    const { page, provider } = setUp({ habits: { narrows: false } });
    await page(A, 'orders').signIn();
    await page(B, 'invoices', { responseType: 'id_token' }).signIn();
    for (const wait of [0, 300, 3600]) {
      pass(wait);
      const token = await page(A, 'orders').getToken();
      expect(provider.issued.find((one) => one.access_token === token).scope).toBe('openid orders');
    }
  });

  test.each(['openid', 'openid orders invoices'])(
    'work for two sites where a narrow refresh shrinks the grant of %j for good',
    async (scope) => {
      const { page } = setUp({ habits: { shrinks: true }, provider: { scope } });
      const pages = () => [page(A, 'orders'), page(B, 'invoices')];
      for (const one of pages()) await one.signIn();
      for (const wait of [0, 300, 3600]) {
        pass(wait);
        expect(await Promise.all(pages().map((one) => who(one.getSession())))).toEqual([
          'alice',
          'alice',
        ]);
      }
    },
  );

  test("are not handed out again once another client's refresh has ended them", async () => {
    const { page, provider } = setUp({ habits: { endsEarlierTokens: true } });
    await page(A, 'orders').signIn();
    await page(B, 'orders').signIn();
    const tokens = [await page(A, 'orders').getToken(), await page(B, 'orders').getToken()];
    expect(tokens.map(provider.accepts)).toEqual([true, true]);
  });

  test("are replaced when another client's refresh, which is withheld, has ended them", async () => {
    const { page, provider } = setUp({ habits: { endsEarlierTokens: true, narrows: false } });
    await page(A, 'orders').signIn();
    await expect(page(B).signIn()).rejects.toMatchObject({ oauthError: 'invalid_scope' });
    expect(provider.accepts(await page(A, 'orders').getToken())).toBe(true);
  });

  test("are not held up by another site's requests that keep failing", async () => {
    const { page, provider } = setUp({ provider: { scope: 'openid orders invoices' } });
    for (const site of [A, B]) await page(site, '', { responseType: 'id_token' }).signIn();
    provider.on.refresh = (form, usual) =>
      form.get('scope').includes('orders') ? new Response('', { status: 500 }) : usual();
    for (let tries = 0; tries < 6; tries++)
      await expect(page(A, 'orders').getToken()).rejects.toMatchObject({ status: 502 });
    expect(await who(page(B, 'invoices').getSession())).toBe('alice');
  });

  test("are withheld if they are for one of the broker's own APIs", async () => {
    const accessClaims = (scopes) => ({ scope: scopes.join(' '), aud: API });
    const { page } = setUp({ habits: { accessClaims }, apis: { [API]: {} } });
    await expect(page(B).signIn()).rejects.toMatchObject({ oauthError: 'invalid_target' });
  });

  test('work for two clients where there is no refresh token', async () => {
    const { page } = setUp({ habits: { refreshes: () => false } });
    for (const site of [A, B]) await page(site).signIn();
    expect([await who(page(A).getSession()), await who(page(B).getSession())]).toEqual([
      'alice',
      'alice',
    ]);
  });

  test.each([
    ['as a resource', {}, { params: { resource: API } }],
    ['as the audience of every login', { params: { audience: API } }, {}],
  ])(
    "are withheld if they are for an API that a removed customer's login named %s",
    async (_, provider, extra) => {
      const accessClaims = (scopes) => ({ scope: scopes.join(' '), aud: API });
      const { page, restart, options } = setUp({ habits: { accessClaims }, provider });
      await page(A, '', extra).signIn();
      await restart({
        clients: { other: clients.other },
        provider: { ...options.provider, params: {} },
      });
      await expect(page(B).signIn()).rejects.toMatchObject({ oauthError: 'invalid_target' });
    },
  );

  test("that are withheld tell the page nothing of other sites' scopes, and the log the way out", async () => {
    const { page, logs } = setUp({ habits: { narrows: false } });
    await page(A, 's7').signIn();
    await expect(page(B).signIn()).rejects.toMatchObject({
      oauthError: 'invalid_scope',
      message: expect.not.stringContaining('s7'),
    });
    expect(logs).toEqual([expect.stringMatching(/s7.*apis.*"separate"/)]);
  });

  test("leave the checks whole, so that a change of email shows while another site's narrow request makes them", async () => {
    const { page, provider, alice } = setUp({ provider: { scope: 'openid email' } });
    await page(A).signIn();
    await page(B, 'email', { responseType: 'id_token' }).signIn();
    // As most providers do, it leaves the address out where the scope is not asked for.
    provider.on.refresh = (form, usual) => (
      (provider.claimsInIdToken = !form.has('scope')),
      usual()
    );
    provider.claims = { email: 'new@corp.example', email_verified: false };
    pass(300);
    await page(A).getToken();
    const { claims } = await alice.ask({ client_id: 'other', scope: 'email' }, B);
    expect([claims.email, claims.email_verified]).toEqual(['new@corp.example', false]);
  });

  test("cost the provider a bounded number of calls, however many sets of scopes a page asks for, and none of another site's", async () => {
    const { page, provider } = setUp();
    await page(A, SCOPES.join(' '), { responseType: 'id_token' }).signIn();
    const outcomes = [];
    for (const scope of [...SCOPES, ...SCOPES])
      outcomes.push(
        await page(A, scope)
          .getToken()
          .then(
            () => 200,
            ({ status }) => status,
          ),
      );
    expect([outcomes.filter((status) => status === 429).length, provider.count('refresh')]).toEqual(
      [2, 16],
    );
    expect(await who(page(B).signIn())).toBe('alice');
    pass(300);
    expect(await who(page(A, SCOPES.at(-1)).getSession())).toBe('alice');
  });
});

describe('from separate grants', () => {
  const separate = (options) =>
    setUp({
      provider: { scope: 'openid profile offline_access', grants: 'separate' },
      habits: { narrows: false },
      ...options,
    });

  test('each come from a login for their scopes alone, and are never narrowed or used for the check', async () => {
    const { page, provider, alice } = separate();
    await page(A, 'orders').signIn();
    await page(B, 'invoices').signIn();
    expect([provider.grants.map(({ scopes }) => scopes.join(' ')), alice.forms]).toEqual([
      [
        'openid profile offline_access',
        'openid orders offline_access',
        'invoices openid offline_access',
      ],
      1,
    ]);
    const refreshed = async (seconds) => {
      pass(seconds);
      const before = provider.issued.length;
      await page(A, 'orders').getToken();
      return provider.issued.slice(before).map(({ grant }) => provider.grants.indexOf(grant));
    };
    expect([
      await refreshed(300),
      await refreshed(3600),
      provider.last('refresh').has('scope'),
    ]).toEqual([[0], [0, 1], false]);
    await signOutEverywhere(alice);
    expect(provider.grants.map(({ ended }) => ended)).toEqual(Array(3).fill('revoked'));
  });

  test('end alone when the provider refuses one, and all with the session', async () => {
    const { page, provider, alice } = separate();
    await page(A, 'orders').signIn();
    provider.grants[1].ended = true;
    pass(3600);
    await expect(page(A, 'orders').getToken()).rejects.toMatchObject({
      oauthError: 'consent_required',
    });
    expect([await outcome(alice), await who(page(A, 'orders').signIn())]).toEqual([
      'alice',
      'alice',
    ]);
    provider.grants[0].ended = true;
    pass(300);
    expect([await who(page(A, 'orders').getSession()), provider.grants[2].ended]).toEqual([
      'login_required',
      'revoked',
    ]);
  });

  test("never give one person's session another's token, if the provider has changed its user", async () => {
    const world = separate();
    const { page, alice: browser } = world;
    await page(A, 'orders').signIn();
    const unfinished = stepwise(world, browser, A, { prompt: 'login' });
    await unfinished.begin();
    await unfinished.logIn('bob');
    const { token, claims } = await page(B, 'invoices').signIn();
    expect([claims.sub, token.split('-')[1], await outcome(browser)]).toEqual([
      'bob',
      'bob',
      'login_required',
    ]);
  });

  test('survive a callback that comes twice', async () => {
    const world = separate();
    await world.alice.load(A).signIn();
    const signIn = stepwise(world, world.alice, A, { response_type: 'code', scope: 'orders' });
    expect(
      await together([signIn], ['begin', 'logIn', 'sendCallback', 'callback', 'redeem']),
    ).toEqual(['ok']);
    expect([await who(world.page(A, 'orders').getSession()), world.provider.count('code')]).toEqual(
      ['alice', 2],
    );
  });
});
