import { decodeJwt } from 'jose';
import { createBroker } from 'silent-token/broker';
import { describe, expect, test } from 'vitest';
import { A, API, B, CONFIG, outcome, pass, setUpBroker, useFakeDate } from '../support/broker.js';
import {
  beginSignIn,
  mapStore,
  setUpCustomers,
  signInWith,
  whoOrWhy,
} from '../support/customers.js';
import { SECRET } from '../support/process.js';

useFakeDate();

function listenTo(setUp, options) {
  const events = [];
  return Object.assign(setUp({ ...options, onEvent: (event) => events.push(event) }), { events });
}

describe('onEvent', () => {
  test('hears how each request ended, for whom, and nothing secret', async () => {
    const { alice, broker, events, provider } = listenTo(setUpCustomers);
    const { token, claims } = await signInWith('allow', alice);
    await alice.load().signOut();
    const { pseudonym: user } = await broker().users.get('alice');
    const session = claims.sid.slice(0, 8);
    const requests = events.filter(({ client, outcome }) => client && outcome !== 'return_page');
    expect(requests).toMatchObject(
      [
        {
          path: '/connect/authorize/silent-token',
          status: 303,
          outcome: 'sent_to_login',
          user: undefined,
        },
        { path: '/callback', outcome: 'consent_required', user, session },
        { path: '/consent', outcome: 'granted', user, session },
        { method: 'POST', outcome: 'granted', user, session },
        { path: '/connect/authorize', outcome: 'granted', user, session },
        { method: 'POST', outcome: 'signed_out', user, session },
      ].map((record) => ({ ...record, type: 'request', client: 'widget', origin: A })),
    );
    const cookies = alice.jar
      .all()
      .map(({ value }) => value)
      .filter((value) => value.length > 12);
    for (const kept of ['alice', token, provider.issued[0].refresh_token, ...cookies])
      expect(JSON.stringify(events)).not.toContain(kept);
  });

  test('hears of no grant after a failed login', async () => {
    const { alice, events } = listenTo(setUpBroker, {
      provider: { requireClaims: { groups: 'board' } },
    });
    expect(await whoOrWhy(alice.load().signIn())).toBe('access_denied');
    expect(events.filter(({ client, outcome }) => client && outcome === 'granted')).toEqual([]);
  });

  test('hears why a page was told that nobody is signed in', async () => {
    const { alice, events, broker } = listenTo(setUpCustomers, { policy: 'allowed' });
    await signInWith('allow', alice);
    const told = await alice.ask({ client_id: 'shop' }, B);
    expect([told.error_description, events.at(-1).reason]).toEqual([
      'The user is not signed in',
      expect.stringContaining('has not allowed'),
    ]);

    await broker().users.signOut('alice');
    await alice.ask();
    const { session } = events.at(-1);
    const { pseudonym: user } = await broker().users.get('alice');
    expect(events).toContainEqual({
      type: 'message',
      message: expect.stringContaining('has ended'),
      session,
      user,
    });
  });

  test.each([
    ['store', ({ store }) => (store.get = () => Promise.reject(new Error('down')))],
    [
      'provider',
      ({ provider }) => (provider.on.refresh = () => new Response(null, { status: 500 })),
    ],
    ['lookup', (world) => (world.find = () => Promise.reject(new Error('down')))],
    ['addClaims', (world) => (world.addClaims = () => Promise.reject(new Error('down')))],
  ])('hears that the fault is with the %s', async (fault, breakIt) => {
    const store = mapStore();
    const world = listenTo(setUpCustomers, { store, addClaims: () => world.addClaims?.() });
    await signInWith('allow', world.alice);
    pass(300);
    breakIt(Object.assign(world, { store }));
    expect(await outcome(world.alice)).toBe('temporarily_unavailable');
    expect(world.events.at(-1)).toMatchObject({ type: 'request', client: 'widget', fault });
  });

  test("names a request by the proxy's id, which the reply has too", async () => {
    const { call, events } = listenTo(setUpBroker);
    const { headers } = await call('/connect/authorize?client_id=widget', {
      headers: { origin: A, 'x-request-id': 'r-1' },
    });
    expect([events.at(-1).id, headers.get('x-request-id')]).toEqual(['r-1', 'r-1']);
  });

  test.each([
    ['throws', () => JSON.parse('{')],
    ['rejects', () => Promise.reject(new Error('down'))],
  ])('fails no request if it %s', async (_, onEvent) => {
    const { alice, logs } = setUpBroker({ onEvent });
    expect([await whoOrWhy(alice.load().signIn()), logs]).toEqual([
      'alice',
      [expect.stringContaining('onEvent failed')],
    ]);
  });
});

test('a pseudonym is the same for one user and secret, and else differs', async () => {
  const { broker, restart } = setUpBroker();
  const pseudonymOf = async (sub) => (await broker().users.get(sub)).pseudonym;
  const [first, other] = [await pseudonymOf('gina'), await pseudonymOf('Gina')];
  await restart();
  expect(await pseudonymOf('gina')).toBe(first);
  await restart({ secret: ['b'.repeat(32), SECRET] });
  expect(new Set([first, other, await pseudonymOf('gina')]).size).toBe(3);
});

describe('provider.passParams', () => {
  test("sends a page's parameter on, in the place of the operator's value", async () => {
    const { alice, provider, logs } = setUpBroker({
      provider: { passParams: [' connection '], params: { connection: 'staff' } },
    });
    await alice.load().signIn({ params: { connection: 'google-oauth2&scope=x' } });
    expect([provider.last('authorization').getAll('connection'), logs]).toEqual([
      ['google-oauth2&scope=x'],
      [],
    ]);
  });

  test('is named once in the log for a parameter that it lacks', async () => {
    const { browserOf, provider, logs } = setUpBroker();
    for (const person of ['alice', 'bob'])
      await browserOf(person)
        .load()
        .signIn({ params: { connection: 'google-oauth2' } });
    expect([provider.last('authorization').has('connection'), logs]).toEqual([
      false,
      [expect.stringMatching(/"connection".*provider.passParams/)],
    ]);
  });

  test('gives strangers no way to fill the log', async () => {
    const { alice, logs } = setUpBroker();
    await beginSignIn(
      alice,
      A,
      Object.fromEntries(Array.from({ length: 200 }, (_, index) => [`p${index}`, ''])),
    );
    expect(logs).toHaveLength(50);
  });

  test.each(['scope', 'redirect_uri', 'Audience', 'resource', 'request_uri', 'a,b', ''])(
    'cannot have %j',
    (name) => {
      expect(() =>
        createBroker({
          ...CONFIG,
          secret: SECRET,
          clientSecret: 's',
          provider: { ...CONFIG.provider, passParams: [name] },
        }),
      ).toThrow('provider.passParams must be');
    },
  );
});

test("an API that lists auth_time gets it, and a later one after a page's max_age", async () => {
  const { alice } = setUpCustomers({
    apis: { [API]: { scopes: ['comments:read'], claims: ['auth_time'] } },
  });
  alice.answer = 'allow';
  const page = alice.load(A, { responseType: 'code' });
  const before = decodeJwt((await page.signIn()).token).auth_time;
  pass(600);
  await page.signIn({ prompt: 'login', params: { max_age: '300' } });
  expect(decodeJwt(await page.getToken()).auth_time).toBe(before + 600);
});
