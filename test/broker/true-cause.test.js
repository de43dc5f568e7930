// A request that runs out of time must name what it spent that time on.
import { createBroker } from 'silent-token/broker';
import { expect, onTestFinished, test, vi } from 'vitest';
import { A, setUpBroker } from '../support/broker.js';
import { distantStore } from '../support/distant-store.js';
import { signInQuery } from '../support/handoff.js';
import { after } from '../support/scripted-provider.js';
import { stepwise, together } from '../support/sign-in-steps.js';
import { advance, jumpClock, useFakeTime } from '../support/time.js';

useFakeTime();

const slowly = (ms) => async (_, usual) => (await after(ms), usual());

function setUp(options) {
  const [store, records] = [distantStore(), []];
  const onEvent = (record) => records.push(record);
  const world = setUpBroker({ store, timeoutMs: 1000, onEvent, ...options });
  /** The result of a request, and the faults in the records since it began. */
  async function blamed(request) {
    records.length = 0;
    const result = request();
    await advance(15_000);
    return [await result, ...records.flatMap(({ fault }) => fault ?? [])];
  }
  return Object.assign(world, { store, blamed });
}

async function withCheckDue(options) {
  const world = setUp(options);
  await together([stepwise(world, world.alice, A)]);
  jumpClock(300_000);
  await world.broker().ready();
  return world;
}

const said = (text) => expect.objectContaining({ error_description: expect.stringMatching(text) });

test.each([
  ['store', 'before the provider is asked', 400, 0, /store/],
  ['store', 'and a quick provider is asked at the last moment', 220, 300, /store/],
  ['provider', 'and the store is quick', 10, 2000, /provider/],
])('a check that is late for the %s says so, %s', async (fault, _, storeMs, providerMs, text) => {
  const { alice, store, provider, blamed, logs } = await withCheckDue();
  store.delayMs = storeMs;
  provider.on.refresh = slowly(providerMs);
  expect(await blamed(alice.ask)).toEqual([said(text), fault]);
  expect(logs).toEqual([expect.stringMatching(text)]);
});

test("a request that shares another's check names the provider too", async () => {
  const { alice, provider, blamed } = await withCheckDue();
  provider.on.refresh = slowly(3000);
  const both = () => Promise.all([alice.ask(), after(200).then(() => alice.ask())]);
  expect(await blamed(both)).toEqual([
    [said(/provider/), said(/provider/)],
    'provider',
    'provider',
  ]);
});

test('a check goes on for a request that shares it, when the one that began it has given up', async () => {
  const { alice, store, blamed } = await withCheckDue();
  const { swap } = store;
  store.swap = async (...args) => ((store.swap = swap), await after(1200), swap(...args));
  const both = () => Promise.all([alice.ask(), after(800).then(() => alice.ask())]);
  const [replies] = await blamed(both);
  expect(replies.map(({ status }) => status)).toEqual([503, 200]);
});

test("a request that waits for another process's check does not blame the provider", async () => {
  const world = await withCheckDue();
  const { alice, provider, blamed } = world;
  const other = createBroker({ ...world.options, timeoutMs: 5000 });
  onTestFinished(other.close);
  provider.on.refresh = slowly(3000);
  world.mounted = other;
  const first = alice.ask();
  await advance(100);
  world.mounted = undefined;
  expect(await blamed(alice.ask)).toEqual([said(/Another request/), 'limit']);
  expect((await first).status).toBe(200);
});

test.each([
  ['store', 700, 0],
  ['provider', 10, 3500],
])('a login that is late for the %s says so', async (fault, storeMs, providerMs) => {
  const world = setUp();
  const signIn = stepwise(world, world.alice, A);
  await together([signIn], ['begin', 'logIn']);
  world.store.delayMs = storeMs;
  world.provider.on.code = slowly(providerMs);
  expect(await world.blamed(() => signIn.callback())).toEqual([said(fault), fault]);
});

test('a ticket that is late for the store says so', async () => {
  const world = setUp();
  const signIn = stepwise(world, world.alice, A);
  await together([signIn], ['begin', 'logIn', 'callback']);
  world.store.delayMs = 400;
  expect(await world.blamed(() => signIn.redeem())).toEqual(['temporarily_unavailable', 'store']);
});

test('a callback with no code does not blame the provider', async () => {
  const world = setUp();
  const signIn = stepwise(world, world.alice, A);
  await together([signIn], ['begin', 'logIn']);
  const url = signIn.callbackUrl.replace(/code=[^&]*&/, '');
  expect([await world.blamed(() => signIn.callback(url)), world.logs]).toEqual([
    [expect.objectContaining({ error: 'invalid_request' })],
    [],
  ]);
});

test('a 503 tells a page when to try again, as long as the provider asks for', async () => {
  const { alice, provider, seen } = await withCheckDue();
  provider.on.refresh = () => new Response('', { status: 429, headers: { 'retry-after': '10' } });
  await alice.ask();
  expect(seen.at(-1)).toMatch(/retry-after,10\b/);
  expect(seen.at(-1)).toMatch(/access-control-expose-headers,[\w, -]*Retry-After/);
});

test('a process with no CPU time left does not blame the store', async () => {
  const { alice, store, blamed } = await withCheckDue();
  vi.spyOn(performance, 'eventLoopUtilization').mockReturnValue({ utilization: 1 });
  store.delayMs = 400;
  expect(await blamed(alice.ask)).toEqual([said(/overloaded/), 'limit']);
});

test("a provider's refusals are its fault, also once the page is told to sign in", async () => {
  const { alice, provider, blamed } = await withCheckDue();
  provider.on.refresh = () => Response.json({ error: 'interaction_required' }, { status: 400 });
  expect(await blamed(alice.ask)).toEqual([expect.objectContaining({ status: 403 }), 'provider']);
});

test('a sign-in whose client cannot be looked up names the lookup', async () => {
  const { call, blamed } = setUp({
    clientLookup: { find: () => Promise.reject(new Error('Down.')) },
  });
  const begin = async () =>
    (await call(`/connect/authorize/silent-token?${signInQuery('shop', A)}`)).status;
  expect(await blamed(begin)).toEqual([503, 'lookup']);
});

test('a query that is too long is put down to a limit', async () => {
  const { call, blamed } = setUp();
  const ask = async () => (await call(`/connect/authorize?${'x'.repeat(9000)}`)).status;
  expect(await blamed(ask)).toEqual([414, 'limit']);
});
