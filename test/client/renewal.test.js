// @vitest-environment happy-dom
import { expect, test, vi } from 'vitest';
import { show } from '../support/page-events.js';
import { failure, offline, setUp } from '../support/scripted-provider.js';
import { advance, jumpClock, settle, useFakeTime } from '../support/time.js';

useFakeTime();

async function listening(overrides) {
  const { provider, client } = setUp({}, overrides);
  const statuses = [];
  const unsubscribe = client.subscribe(({ status }) => statuses.push(status));
  const token = await client.getToken();
  const times = () =>
    provider.sent('authorize').map(({ at }) => (at - provider.requests[0].at) / 1000);
  return { provider, client, statuses, unsubscribe, token, times };
}

test('over two days every call is served from the cache, with 30 s or more left', async () => {
  const { provider, client } = await listening({ lifetime: 3600 });
  for (let hour = 0; hour < 48; hour++) {
    await advance(3_600_000);
    const before = provider.count('authorize');
    expect((await client.getSession()).expiresAt - Date.now()).toBeGreaterThanOrEqual(30_000);
    expect(provider.count('authorize')).toBe(before);
  }
  expect(provider.count('authorize')).toBe(49);
});

test.each([
  ['300 s', { lifetime: 300 }, 500, [0, 240, 480]],
  ['a string', { reply: { lifetime: '90' } }, 130, [0, 60, 120]],
  ['missing', { reply: { lifetime: undefined } }, 250, [0, 240]],
  ['1 s', { lifetime: 1 }, 10, [0, 3, 6, 9]],
  ['zero', { reply: { lifetime: 0 } }, 70, [0, 30, 60]],
  ['ten years', { lifetime: 315_360_000 }, 3600, [0]],
])(
  'a lifetime of %s renews neither early, late nor in a tight loop',
  async (_, overrides, seconds, expected) => {
    const { times } = await listening(overrides);
    await advance(seconds * 1000);
    expect(times()).toEqual(expected);
  },
);

test('a token that nobody asks for any more is renewed once, and then left to expire', async () => {
  const { provider, client } = await listening();
  for (let index = 0; index < 10; index++) await client.getToken({ scope: `once-${index}` });
  for (let minute = 0; minute < 60; minute++) {
    const before = provider.count('authorize');
    await client.getToken({ scope: 'often' });
    expect(provider.count('authorize') - before).toBe(minute ? 0 : 1);
    await advance(60_000);
  }
  const scopes = provider.sent('authorize').map(({ params }) => params.get('scope'));
  expect(scopes.filter((scope) => scope.includes('once'))).toHaveLength(20);
  expect(scopes.filter((scope) => scope === 'openid')).toHaveLength(16);
});

test('the only token is renewed although nobody asks for it, since the state rests on it', async () => {
  const { provider, client } = setUp();
  client.subscribe(() => {});
  await client.getToken({ scope: 'only' });
  await advance(1_800_000);
  provider.user = undefined;
  await advance(240_000);
  expect(client.getState().status).toBe('signed-out');
});

test('with no listener nothing runs', async () => {
  const { unsubscribe, times } = await listening();
  unsubscribe();
  expect(vi.getTimerCount()).toBe(0);
  await advance(600_000);
  await show('visible');
  expect(times()).toEqual([0]);
});

test('a hidden page renews when it is shown again', async () => {
  const { times } = await listening();
  await show('hidden');
  await advance(600_000);
  await show('visible');
  expect(times()).toEqual([0, 600]);
});

test('after sleep the timer notices within 30 s', async () => {
  const { times } = await listening({ lifetime: 3600 });
  jumpClock(7_200_000);
  await advance(30_000);
  expect(times()).toEqual([0, 7230]);
});

test('offline: backs off with jitter, serves the unexpired token, and recovers on "online"', async () => {
  const { provider, client, statuses, token, times } = await listening();
  vi.spyOn(Math, 'random').mockReturnValueOnce(0.5).mockReturnValue(0.25);
  provider.on.authorize = offline;
  await advance(245_000);
  expect(times()).toEqual([0, 240, 241.5, 244]);
  expect(await client.getToken()).toBe(token);

  provider.on = {};
  window.dispatchEvent(new Event('online'));
  await settle();
  expect(times().at(-1)).toBe(245);
  expect(await client.getToken()).not.toBe(token);
  expect(statuses).toEqual(['loading', 'signed-in', 'signed-in']);
});

test('a long outage: the token serves to its end and no further, and retries stay bounded', async () => {
  const { provider, client, statuses, token, times } = await listening();
  provider.on.authorize = offline;
  await advance(299_000);
  expect(await client.getToken()).toBe(token);
  await advance(1000);
  expect((await failure(client.getToken())).code).toBe('network_error');
  await advance(3_600_000);
  expect(times().length).toBeLessThan(130);

  provider.on = {};
  await advance(60_000);
  expect(statuses).toEqual(['loading', 'signed-in', 'error', 'signed-in']);
});

test('signed out in a renewal: tokens go, nothing loops or opens, and showing the tab checks again', async () => {
  const open = vi.fn();
  vi.stubGlobal('open', open);
  const { provider, client, times } = await listening();
  await advance(100_000);
  const other = await client.getToken({ scope: 'more' });
  provider.user = undefined;
  await advance(3_600_000);
  expect([client.getState().status, times(), vi.getTimerCount()]).toEqual([
    'signed-out',
    [0, 100, 240],
    0,
  ]);

  provider.user = 'alice';
  await show('hidden');
  expect(times()).toHaveLength(3);
  await show('visible');
  expect(client.getState().status).toBe('signed-in');
  expect(await client.getToken({ scope: 'more' })).not.toBe(other);
  expect(open).not.toHaveBeenCalled();
});

test.each([
  ['offline', offline],
  ['a maintenance page', () => new Response('<html>')],
])(
  'a first request that meets %s is tried again, backing off, while someone listens',
  async (_, authorize) => {
    vi.spyOn(Math, 'random').mockReturnValue(0);
    const { provider, client } = setUp({}, { on: { authorize } });
    client.subscribe(() => {});
    await failure(client.getToken());
    await advance(7000);
    expect(provider.sent('authorize').map(({ at }) => at - provider.requests[0].at)).toEqual([
      0, 1000, 3000, 7000,
    ]);
    provider.on = {};
    await advance(8000);
    expect(client.getState().status).toBe('signed-in');
  },
);

test('a first request that is refused is not tried again', async () => {
  const { provider, client } = setUp({}, { claims: { aud: 'other' } });
  client.subscribe(() => {});
  await failure(client.getToken());
  await advance(600_000);
  expect(provider.count('authorize')).toBe(1);
});
