import { beforeEach, describe, expect, test, vi } from 'vitest';
import { A, BROKER, outcome, setUpBroker } from '../support/broker.js';
import { distantStore } from '../support/distant-store.js';
import { after } from '../support/scripted-provider.js';
import { stepwise, together } from '../support/sign-in-steps.js';
import { advance, jumpClock, useFakeTime, watch } from '../support/time.js';

vi.setConfig({ testTimeout: 300_000 });
useFakeTime();
// Node's own runs on the real clock, by which a busy machine would make the provider late.
beforeEach(() => {
  vi.spyOn(AbortSignal, 'timeout').mockImplementation(() => new AbortController().signal);
});

const slowly = (ms) => async (_, usual) => (await after(ms), usual());
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const tally = (results) =>
  results.reduce((sums, one) => ({ ...sums, [one]: (sums[one] ?? 0) + 1 }), {});

/** Lets time pass until the work is done. */
async function finished(work) {
  const state = watch(work.then(() => true));
  while (!state.value && !state.error) await advance(100);
  return work;
}

function setUp(options) {
  const store = distantStore();
  return Object.assign(setUpBroker({ store, signing: { algorithm: 'ES256' }, ...options }), {
    store,
  });
}

/** First logins that are done at the provider, and about to come back. */
async function atCallback(world, count, addressOf = () => '192.0.2.1') {
  const signIns = times(count, (index) => {
    const serve = (request) => {
      request.headers.set('x-forwarded-for', addressOf(index));
      return world.serve(request);
    };
    const browser = world.browserOf(`user-${index}`);
    return Object.assign(stepwise({ serve }, browser, A), { browser });
  });
  await together(signIns, ['begin', 'logIn']);
  return signIns;
}
const manyAddresses = (index) => `10.0.${index >> 8}.${index % 256}`;
const comeBack = (signIns) =>
  finished(Promise.all(signIns.map(async (one) => one.redeem(await one.callback()))));
const withMadeUpCode = (signIn, index) => {
  signIn.callbackUrl = signIn.callbackUrl.replace(/code=[^&]*/, `code=made-up-${index}`);
};

describe('first logins at once, where the provider takes a second', () => {
  test.each([
    [100, 'one address', undefined],
    [500, 'many addresses', manyAddresses],
  ])('none of %i from %s fails', async (count, _, addressOf) => {
    const world = setUp();
    const signIns = await atCallback(world, count, addressOf);
    world.provider.on.code = slowly(1000);
    expect([tally(await comeBack(signIns)), world.logs]).toEqual([{ ok: count }, []]);
  });

  test('leave a flood of made-up codes no more room afterwards', async () => {
    const world = setUp();
    const signIns = await atCallback(world, 140);
    world.provider.on.code = slowly(1000);
    await comeBack(signIns.slice(0, 100));
    signIns.slice(100).forEach(withMadeUpCode);
    await comeBack(signIns.slice(100));
    expect(world.provider.count('code')).toBe(100 + 5);
  });

  test('do not open the way for a flood that comes with a good one', async () => {
    const world = setUp();
    const signIns = await atCallback(world, 150, manyAddresses);
    signIns.slice(1).forEach(withMadeUpCode);
    world.provider.on.code = slowly(1000);
    expect(tally(await comeBack(signIns)).ok).toBe(1);
    expect(world.provider.count('code')).toBeLessThan(40);
  });
});

describe("the provider's 503s", () => {
  const failing = () => new Response('', { status: 503 });

  test.each([
    ['one address', undefined],
    ['many addresses', manyAddresses],
  ])('fail no later login from %s', async (_, addressOf) => {
    const world = setUp();
    const signIns = await atCallback(world, 140, addressOf);
    world.provider.on.code = failing;
    await comeBack(signIns.slice(0, 40));
    expect(tally(world.logs)).toEqual({ 'The provider answered with HTTP 503.': 40 });
    world.provider.on.code = slowly(1000);
    expect(tally(await comeBack(signIns.slice(40)))).toEqual({ ok: 100 });
  });

  test('do not let a flood through at full speed', async () => {
    const world = setUp();
    const signIns = await atCallback(world, 60);
    world.provider.on.code = failing;
    const flood = Promise.all(signIns.map((one) => one.callback()));
    await advance(1500);
    expect(world.provider.count('code')).toBe(10);
    await finished(flood);
  });
});

test('a login whose request has given up is not sent to the provider', async () => {
  const world = setUp({ timeoutMs: 1000 });
  const signIns = await atCallback(world, 20);
  world.provider.on.code = slowly(10_000);
  await comeBack(signIns);
  await advance(20_000);
  expect(world.provider.count('code')).toBe(5);
});

describe('checks that are due at once', () => {
  /** Users whose checks are due, and Alice, whose check is not. */
  async function due(count, options) {
    const world = setUp(options);
    const browsers = [];
    while (browsers.length < count) {
      const signIns = await atCallback(
        world,
        Math.min(500, count - browsers.length),
        manyAddresses,
      );
      await comeBack(signIns);
      browsers.push(...signIns.map(({ browser }) => browser));
    }
    jumpClock(300_000);
    await finished(together([stepwise(world, world.alice, A)]));
    return Object.assign(world, { browsers });
  }

  async function ask(browser) {
    const askedAt = performance.now();
    const query = 'client_id=widget&response_type=id_token&response_mode=json&nonce=n';
    const { status, headers } = await browser
      .open(A)
      .fetch(`${BROKER}/connect/authorize?${query}`, { credentials: 'include' });
    return { status, headers, tookMs: performance.now() - askedAt };
  }

  /** Asks again when it is told to, and gives every reply. */
  async function askUntilServed(browser) {
    const reply = await ask(browser);
    if (reply.status !== 503) return [reply];
    await after(reply.headers.get('retry-after') * 1000);
    return [reply, ...(await askUntilServed(browser))];
  }

  test('are all served within 15 s by a store 30 ms away, and hold up no other token', async () => {
    const { browsers, store, provider, alice, logs } = await due(500);
    store.delayMs = 30;
    provider.on.refresh = slowly(1000);
    const startedAt = performance.now();
    const all = Promise.all(browsers.map(askUntilServed));
    const ofAlice = Promise.all(
      times(6, (index) => after(2000 + index * 2000).then(() => ask(alice))),
    );
    const replies = await finished(all);
    expect(performance.now() - startedAt).toBeLessThan(15_000);
    expect(tally(replies.map((own) => own.at(-1).status))).toEqual({ 200: 500 });
    expect(provider.count('refresh')).toBe(500);
    expect(logs.filter((line) => line.includes('provider'))).toEqual([]);
    for (const { status, tookMs } of await finished(ofAlice))
      expect([status, tookMs < 1000]).toEqual([200, true]);
  });

  test('are refused at once past the limit, in a way that a page can read, until the burst ends', async () => {
    const { browsers, provider, alice, logs } = await due(1010);
    provider.on.refresh = slowly(1000);
    const all = Promise.all(browsers.map(ask));
    await advance(500);
    expect(await outcome(alice)).toBe('alice');
    const replies = await finished(all);
    const refused = replies.filter(({ status }) => status !== 200);
    expect(
      refused.map(({ status, tookMs, headers }) => [status, tookMs, headers.get('retry-after')]),
    ).toEqual(times(10, () => [503, 0, '2']));
    expect(logs).toEqual([expect.stringMatching(/1000 session checks/)]);
    const again = browsers.filter((_, index) => replies[index].status !== 200).map(ask);
    expect(tally((await finished(Promise.all(again))).map(({ status }) => status))).toEqual({
      200: 10,
    });
  });

  test('are dropped if their requests give up before the provider is asked', async () => {
    const { browsers, store, provider } = await due(1, { timeoutMs: 1000 });
    store.delayMs = 1200;
    expect((await finished(ask(browsers[0]))).status).toBe(503);
    await advance(20_000);
    expect(provider.count('refresh')).toBe(0);
  });
});

test('a flood of requests is cut off at the limit, which leaves room for a sign-out', async () => {
  const world = setUp();
  const { alice, store, call } = world;
  await finished(together([stepwise(world, alice, A)]));
  const { get } = store;
  store.get = async (key) => (await after(500), get(key));
  jumpClock(2000);
  const statuses = times(5010, async () => (await call('/.well-known/jwks')).status);
  const token = await world.provider.logoutToken();
  const signOut = call('/backchannel-logout', { method: 'POST', body: `logout_token=${token}` });
  expect(tally(await finished(Promise.all(statuses)))).toEqual({ 200: 5000, 503: 10 });
  expect((await finished(signOut)).status).toBe(200);
});

test("one ticket that comes very often cannot fill the room for everybody's", async () => {
  const world = setUp();
  const [signIn] = await atCallback(world, 1);
  await signIn.callback();
  world.store.delayMs = 5;
  const results = await finished(Promise.all(times(110, () => signIn.redeem())));
  expect(tally(results).ok).toBe(1);
  expect(world.logs).toContainEqual(expect.stringContaining('100 requests for one user'));
});
