// A store may be far away and charge by the call, so the usual requests must need few calls.
import { createBroker } from 'silent-token/broker';
import { expect, onTestFinished, test } from 'vitest';
import { B, outcome, pass, useFakeDate } from '../support/broker.js';
import { beginSignIn, redeem, setUpCustomers, submit } from '../support/customers.js';
import { distantStore } from '../support/distant-store.js';

useFakeDate();

/** Brokers on one store, which answer the requests in turn. */
async function setUp(processes = 1) {
  const store = distantStore();
  const world = setUpCustomers({ store });
  const brokers = Array.from({ length: processes }, () => createBroker(world.options));
  onTestFinished(() => Promise.all(brokers.map(({ close }) => close())));
  let requests = 0;
  world.mounted = { fetch: (request) => brokers[requests++ % processes].fetch(request) };

  /** A process reads the keys and the revocations by the clock, however many requests it has. */
  async function count(act) {
    for (const { ready } of brokers) await ready();
    store.calls = [];
    return [await act(), store.calls.length];
  }
  const signIn = async ({ alice } = world, ...site) => {
    const page = await beginSignIn(alice, site[0], {}, site[1]);
    return redeem(alice, await submit(alice, page, { answer: 'allow' }), ...site);
  };
  return { ...world, store, count, signIn };
}

test.each([
  ['one process', 1, 28],
  ['a new process for each request', 8, 29],
])('the usual requests are cheap with %s', async (_, processes, forSignIn) => {
  const { alice, count, signIn, provider } = await setUp(processes);
  expect(await count(() => outcome(alice))).toEqual(['login_required', 0]);
  expect(await count(signIn)).toEqual(['ok', forSignIn]);
  expect(await count(() => outcome(alice))).toEqual(['alice', 1]);
  pass(300);
  expect(await count(() => outcome(alice))).toEqual(['alice', 7]);
  expect(provider.count('refresh')).toBe(1);
});

test('the first token after a consent on a second site takes one read too', async () => {
  const { alice, count, signIn } = await setUp();
  await signIn();
  await signIn({ alice }, B, 'shop');
  expect(await count(() => outcome(alice, { client_id: 'shop' }, B))).toEqual(['alice', 1]);
});

test('a check puts a session back into whichever list the store has lost', async () => {
  for (const lost of [0, 1, 2]) {
    for (const names of ['sub', 'sid']) {
      const { alice, signIn, store, provider, call } = await setUp();
      await signIn();
      store.values.delete([...store.values.keys()].filter((key) => /^roster:/.test(key))[lost]);
      pass(300);
      expect(await outcome(alice)).toBe('alice');
      const { sid } = provider.grants[0];
      const token = await provider.logoutToken(names === 'sid' ? { sub: undefined, sid } : {});
      await call('/backchannel-logout', { method: 'POST', body: `logout_token=${token}` });
      expect(await outcome(alice)).toBe('login_required');
    }
  }
});
