// @vitest-environment happy-dom
import { describe, expect, test, vi } from 'vitest';
import { after, failure, json, never, setUp } from '../support/scripted-provider.js';
import { advance, jumpClock, settle, useFakeTime, watch } from '../support/time.js';

useFakeTime();

test('20 calls share one request, and one that aborts takes nobody with it', async () => {
  const { provider, client } = setUp();
  const controller = new AbortController();
  const aborted = failure(client.getToken({ signal: controller.signal }));
  const others = Array.from({ length: 19 }, () => client.getToken());
  controller.abort('my reason');
  expect(await aborted).toBe('my reason');
  expect(new Set(await Promise.all(others)).size).toBe(1);
  expect(provider.requests.map(({ endpoint }) => endpoint)).toEqual([
    'discovery',
    'authorize',
    'jwks',
  ]);
  expect(await failure(client.getToken({ signal: controller.signal }))).toBe('my reason');
});

test('calls for the same thing in other words share a token, and others do not', async () => {
  const { getToken } = setUp({ scope: 'a b', params: { x: 1, y: 2 } }).client;
  const same = [
    undefined,
    {},
    { scope: ' b\ta openid a' },
    { params: { y: '2', z: undefined, x: 1 } },
  ];
  const different = [
    { scope: 'a' },
    { scope: 'A b' },
    { params: { x: 2 } },
    { params: { x: '1&y=2', y: undefined } },
  ];
  expect(new Set(await Promise.all(same.map(getToken))).size).toBe(1);
  expect(new Set(await Promise.all([...same, ...different].map(getToken))).size).toBe(5);
});

test.each([
  [300, 270],
  [40, 30],
])('a token of %i s is served for %i s', async (lifetime, served) => {
  const { client } = setUp({}, { lifetime });
  const token = await client.getToken();
  await advance(served * 1000 - 1);
  expect(await client.getToken()).toBe(token);
  await advance(1);
  expect(await client.getToken()).not.toBe(token);
});

test.each([
  [100, 100],
  ['100', 100],
  [1e9, 300],
  [undefined, 300],
  ['soon', 300],
  [0, 0],
  [-5, 0],
])("the reply's lifetime %j beside an exp in 300 s gives %i s", async (lifetime, seconds) => {
  const { client } = setUp({}, { reply: { lifetime } });
  expect((await client.getSession()).expiresAt - Date.now()).toBe(seconds * 1000);
});

test('the cache is bounded, and drops what was used least recently', async () => {
  const { client } = setUp();
  const [kept, dropped] = [await client.getToken(), await client.getToken({ scope: 'once' })];
  for (let index = 0; index < 40; index++) {
    await client.getToken({ scope: `scope-${index}` });
    expect(await client.getToken()).toBe(kept);
  }
  expect(await client.getToken({ scope: 'once' })).not.toBe(dropped);
});

test('two tabs renew together, and neither waits for the other', async () => {
  const [slow, quick] = [setUp().client, setUp()];
  quick.provider.on.authorize = (_, usual) =>
    quick.provider.count('authorize') === 1 ? after(5000).then(usual) : usual();
  const first = watch(slow.getToken());
  await settle();
  await quick.client.getToken();
  expect(first).toEqual({});
  await advance(5000);
  expect(first.value).toBeTypeOf('string');
});

describe('the clock', () => {
  test('jumps an hour while timers stand still: the next call fetches', async () => {
    const { client } = setUp();
    const token = await client.getToken();
    jumpClock(3_600_000);
    expect(await client.getToken()).not.toBe(token);
  });

  test('is set back: the token does not live longer for it', async () => {
    const { client } = setUp();
    const token = await client.getToken();
    jumpClock(-3_600_000);
    await advance(300_000);
    expect(await client.getToken()).not.toBe(token);
  });

  test('jumps while the reply is on its way: the expired token is not returned', async () => {
    const { provider, client } = setUp();
    provider.on.authorize = async (_, usual) => {
      const reply = await usual();
      if (provider.count('authorize') === 1) jumpClock(3_600_000);
      return reply;
    };
    expect((await client.getSession()).claims.exp * 1000).toBe(Date.now() + 300_000);
  });
});

describe('state', () => {
  test('is immutable, and the same object until it changes', async () => {
    const { client } = setUp({}, { claims: { roles: ['reader'] } });
    const seen = [];
    client.subscribe((state) => seen.push(state));
    await client.getToken();
    await client.getToken();
    expect(seen.map(({ status }) => status)).toEqual(['loading', 'signed-in']);
    expect(client.getState()).toBe(seen[1]);
    expect([seen[1], seen[1].claims, seen[1].claims.roles].every(Object.isFrozen)).toBe(true);
  });

  test('a listener that throws harms nobody else', async () => {
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
    const { client } = setUp();
    const listener = vi.fn();
    client.subscribe(() => null.x);
    client.subscribe(listener);
    expect(await client.getToken()).toBeTypeOf('string');
    expect([listener.mock.calls.length, logged.mock.calls.length]).toEqual([2, 2]);
  });

  test('a listener that asks again on every change causes no loop', async () => {
    const { provider, client } = setUp({}, { user: undefined });
    client.subscribe(() => watch(client.getToken()));
    await failure(client.getToken());
    await advance(60_000);
    expect(provider.count('authorize')).toBe(1);
  });

  test('carries cookiesBlocked', async () => {
    const { client } = setUp({}, { user: undefined, reply: { cookies_blocked: true } });
    const error = await failure(client.getToken());
    expect(client.getState()).toEqual({ status: 'signed-out', error, cookiesBlocked: true });
  });

  test.each([
    ['consent_required', { scope: 'more' }],
    ['login_required', { params: { max_age: 0 } }],
  ])('%s for %j signs nobody out', async (error, options) => {
    const { provider, client } = setUp();
    const token = await client.getToken();
    provider.on.authorize = () => json({ error }, { status: 403 });
    expect((await failure(client.getToken(options))).code).toBe('login_required');
    expect([client.getState().status, await client.getToken()]).toEqual(['signed-in', token]);
  });
});

describe('a demand that the provider refuses', () => {
  const refusing = (error) => ({
    on: {
      authorize: ({ params }, usual) =>
        params.has('max_age') || params.get('scope') !== 'openid'
          ? json({ error }, { status: 403 })
          : usual(),
    },
  });

  test.each([
    ['consent_required', { scope: 'more' }],
    ['login_required', { params: { max_age: 0 } }],
    ['invalid_scope', { scope: 'typo' }],
  ])('with %s on the first call fails that call alone', async (error, options) => {
    const { client } = setUp({}, refusing(error));
    await failure(client.getToken(options));
    expect(client.getState()).toEqual({ status: 'idle' });

    const seen = [];
    client.subscribe(({ status }) => seen.push(status));
    await failure(client.getToken(options));
    await settle();
    expect(seen).toEqual(['loading', 'signed-in']);
  });
});

test.each([
  [
    'is asked',
    (_, usual) => usual().then(() => json({ error: 'login_required' }, { status: 403 })),
    'login_required',
  ],
  ['is out of reach', () => Promise.reject(new TypeError()), 'network_error'],
])(
  'a token is not served past auth_time + max_age, when the provider %s',
  async (_, authorize, code) => {
    const { provider, client } = setUp({}, { claims: { auth_time: Date.now() / 1000 } });
    const options = { params: { max_age: 5 } };
    const token = await client.getToken(options);
    provider.on.authorize = authorize;
    await advance(3000);
    expect(await client.getToken(options)).toBe(token);
    await advance(2000);
    expect((await failure(client.getToken(options))).code).toBe(code);
  },
);

describe('clear and dispose', () => {
  test.each(['discovery', 'authorize', 'jwks'])(
    'clear() while %s is on its way cancels the call',
    async (endpoint) => {
      let release;
      const held = new Promise((resolve) => (release = resolve));
      const { provider, client } = setUp(
        {},
        { on: { [endpoint]: (_, usual) => held.then(usual) } },
      );
      client.subscribe(() => {});
      const call = failure(client.getToken());
      await settle();
      client.clear();
      expect(vi.getTimerCount()).toBe(0);
      expect((await call).code).toBe('cancelled');

      release();
      await settle();
      expect([client.getState(), vi.getTimerCount()]).toEqual([{ status: 'idle' }, 0]);
      const before = provider.count('authorize');
      await client.getToken();
      expect(provider.count('authorize')).toBe(before + 1);
    },
  );

  test('clear() from a listener keeps the new token from being handed out', async () => {
    const { client } = setUp();
    client.subscribe(({ status }) => status === 'signed-in' && client.clear());
    expect((await failure(client.getToken())).code).toBe('cancelled');
  });

  test('dispose() drops timers and listeners, and refuses later calls', async () => {
    const { provider, client } = setUp();
    const listener = vi.fn();
    client.subscribe(listener);
    await client.getToken();
    provider.on.authorize = never;
    const call = failure(client.getToken({ scope: 'more' }));
    listener.mockClear();
    client.dispose();
    const errors = await Promise.all([call, failure(client.getToken()), failure(client.signIn())]);
    expect(errors.map(({ code }) => code)).toEqual(['cancelled', 'cancelled', 'cancelled']);
    expect([vi.getTimerCount(), listener.mock.calls]).toEqual([0, []]);
  });
});

describe('another user', () => {
  test("takes all of the first user's tokens away, and listeners hear of it first", async () => {
    const { provider, client } = setUp();
    await Promise.all([client.getToken(), client.getToken({ scope: 'more' })]);
    const events = [];
    client.subscribe(({ claims }) => events.push(`heard ${claims.sub}`));
    provider.user = 'bob';
    events.push(
      `got ${(await client.getSession({ scope: 'more', forceRefresh: true })).claims.sub}`,
    );
    expect(events).toEqual(['heard bob', 'got bob']);
    expect((await client.getSession()).claims.sub).toBe('bob');
  });

  test.each(['bob', undefined])(
    "is not undone by the first user's late reply (now: %s)",
    async (user) => {
      const { provider, client } = setUp();
      await client.getToken();
      provider.on.authorize = async (_, usual) => (await Promise.all([usual(), after(1000)]))[0];
      const late = watch(client.getSession({ scope: 'slow' }));
      await settle();
      Object.assign(provider, { user, on: {} });
      watch(client.getToken({ forceRefresh: true }));
      await advance(1000);
      expect(late.value?.claims.sub ?? late.error.code).toBe(user ?? 'login_required');
      expect(client.getState().claims?.sub).toBe(user);
    },
  );
});
