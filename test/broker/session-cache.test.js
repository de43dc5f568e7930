import { createBroker } from 'silent-token/broker';
import { expect, onTestFinished, test, vi } from 'vitest';
import { A, outcome, pass, setUpBroker, useFakeDate } from '../support/broker.js';

useFakeDate();

/** A store that never lets a record expire, and Alice with a session that the broker has decrypted. */
async function setUp(changes) {
  const values = new Map();
  const store = {
    get: async (key) => values.get(key),
    async swap(key, expected, next) {
      if (values.get(key) !== expected) return false;
      if (next === undefined) values.delete(key);
      else values.set(key, next);
      return true;
    },
  };
  const world = setUpBroker({ store, ...changes });
  await world.alice.load(A).signIn();
  expect(await outcome(world.alice)).toBe('alice');
  const key = [...values.keys()].find((one) => one.startsWith('session:'));
  return Object.assign(world, { values, key });
}

test('an unchanged session is read at each request, and not decrypted again', async () => {
  const { alice, options, key } = await setUp();
  const [get, decrypt] = [vi.spyOn(options.store, 'get'), vi.spyOn(crypto.subtle, 'decrypt')];
  expect([await outcome(alice), await outcome(alice)]).toEqual(['alice', 'alice']);
  expect([get.mock.calls, decrypt.mock.calls]).toEqual([[[key], [key]], []]);
});

test.each([
  ['on the site', ({ alice }) => alice.load(A).signOut({ remember: true })],
  ['by the operator', ({ mounted }) => mounted.users.signOut('alice')],
])('a sign-out %s at another process holds at the very next request', async (_, signOut) => {
  const world = await setUp();
  const { jar } = world.alice;
  const other = (world.mounted = createBroker({ ...world.options, log() {} }));
  onTestFinished(() => other.close());
  // The browser keeps its cookies as they were, so only the store knows.
  vi.spyOn(jar, 'store').mockImplementation(() => {});
  await signOut(world);
  world.mounted = undefined;
  expect(await outcome(world.alice)).toBe('login_required');
});

test('a session that is damaged afterwards counts as missing', async () => {
  const { alice, values, key } = await setUp();
  const encrypted = values.get(key);
  const at = encrypted.length >> 1;
  values.set(
    key,
    encrypted.slice(0, at) + (encrypted[at] === 'A' ? 'B' : 'A') + encrypted.slice(at + 1),
  );
  expect(await outcome(alice)).toBe('login_required');
});

test('a session ends on time although the store still has it', async () => {
  const { alice } = await setUp({ habits: { refreshes: () => false } });
  pass(86_400);
  expect(await outcome(alice)).toBe('login_required');
});
