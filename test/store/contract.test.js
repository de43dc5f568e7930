import { createBroker } from 'silent-token/broker';
import {
  afterAll,
  afterEach,
  beforeAll,
  beforeEach,
  describe,
  expect,
  onTestFinished,
  test,
} from 'vitest';
import { openStore, StoreError, ValueTooLargeError } from '../../src/server/store/index.js';
import { A, BROKER, outcome, setUpBroker, signOutEverywhere } from '../support/broker.js';
import { KINDS } from './kinds.js';
import { HOUR } from './support.js';

const AUTHORIZE =
  '/connect/authorize?client_id=widget&response_type=id_token&response_mode=json&nonce=n';

for (const { name, isHere, start } of KINDS) {
  describe.skipIf(!isHere)(`a store in ${name}`, () => {
    let servers, location, store, lines;
    beforeAll(async () => void (servers = await start()));
    afterAll(() => servers?.stop?.());
    beforeEach(async () => {
      location = await servers.empty();
      lines = [];
      store = await openStore(location, (line) => lines.push(line));
    });
    afterEach(async () => {
      await store.close();
      expect(lines).toEqual([]);
    });

    test('makes, replaces and removes a value only where the expected one is there', async () => {
      expect(await store.get('k')).toBeUndefined();
      expect(await store.swap('k', 'one', 'two', HOUR)).toBe(false);
      expect(await store.swap('k', undefined, undefined, HOUR)).toBe(true);
      expect(await store.swap('k', undefined, 'one', HOUR)).toBe(true);
      expect(await store.swap('k', undefined, 'two', HOUR)).toBe(false);
      expect(await store.swap('k', 'other', undefined, HOUR)).toBe(false);
      expect(await store.get('k')).toBe('one');
      expect(await store.swap('k', 'one', 'two', HOUR)).toBe(true);
      expect(await store.get('k')).toBe('two');
      expect(await store.swap('k', 'two', undefined, 0)).toBe(true);
      expect(await store.get('k')).toBeUndefined();
    });

    test('keeps odd keys apart, and odd values whole', async () => {
      const keys = ['a', 'A', '', '.', '../a', 'a/b', 'a\0', 'CON', '*', 'k'.repeat(100)];
      keys.push('a\x01b', 'NULL', '{a,"b"}', 'x{}y', "'; --\\", 'é');
      const values = ['', '=', 'a\r\nb\n', '\0', 'v'.repeat(70_000), ...keys.slice(5)];
      for (const [index, key] of keys.entries()) {
        expect(await store.swap(key, undefined, values[index], HOUR)).toBe(true);
      }
      expect(await Promise.all(keys.map(store.get))).toEqual(values);
      expect(await store.swap('a', undefined, 'an empty value is a value', HOUR)).toBe(false);
    });

    test('keeps a value of 1 MiB, and refuses a larger one as no outage', async () => {
      const largest = 'v'.repeat(2 ** 20);
      expect(await store.swap('k', undefined, largest, Infinity)).toBe(true);
      const error = await store
        .swap('k', largest, `é${largest.slice(1)}`, HOUR)
        .catch((thrown) => thrown);
      expect(error).toBeInstanceOf(ValueTooLargeError);
      expect(error).not.toBeInstanceOf(StoreError);
      expect((await store.get('k')) === largest).toBe(true);
    });

    test('lets a value expire by the life of its last swap', async () => {
      await store.swap('k', undefined, 'one', HOUR);
      await store.swap('k', 'one', 'one', 20.5);
      await expect.poll(() => store.get('k')).toBeUndefined();
      expect(await store.swap('k', 'one', 'two', HOUR)).toBe(false);
      expect(await store.swap('k', undefined, 'two', Infinity)).toBe(true);
      expect(await store.get('k')).toBe('two');
    });

    test('takes a life that is over as a removal, and refuses one that is no number', async () => {
      await store.swap('k', undefined, 'one', HOUR);
      await expect(store.swap('k', 'one', 'two', NaN)).rejects.toThrow(RangeError);
      expect(await store.swap('k', 'one', 'two', -5)).toBe(true);
      expect(await store.get('k')).toBeUndefined();
    });

    test('gives a contested key to exactly one of 200', async () => {
      const won = await Promise.all(
        Array.from({ length: 200 }, (_, index) => store.swap('k', undefined, `${index}`, 60_000)),
      );
      expect(won.filter(Boolean)).toHaveLength(1);
      expect(await store.get('k')).toBe(`${won.indexOf(true)}`);
    });

    test('loses no update of a shared counter', async () => {
      async function increment() {
        const seen = await store.get('n');
        if (!(await store.swap('n', seen, `${Number(seen ?? 0) + 1}`, 60_000))) await increment();
      }
      await Promise.all(Array.from({ length: 30 }, increment));
      expect(await store.get('n')).toBe('30');
    });

    test('gives each of many reads at once its own value', async () => {
      const keys = Array.from({ length: 40 }, (_, index) => `k${index}`);
      for (const key of keys.slice(20)) await store.swap(key, undefined, `of ${key}`, HOUR);
      const asked = Array.from({ length: 520 }, (_, index) => (index * 7) % 40);
      expect(await Promise.all(asked.map((at) => store.get(keys[at])))).toEqual(
        asked.map((at) => (at < 20 ? undefined : `of k${at}`)),
      );
    });

    test('never gives a value that was replaced before the read was asked for', async () => {
      let written = 0;
      await store.swap('n', undefined, '0', HOUR);
      async function keepReading() {
        while (written < 15) {
          const before = written;
          expect(Number(await store.get('n'))).toBeGreaterThanOrEqual(before);
          await new Promise(setImmediate);
        }
      }
      async function keepWriting() {
        for (; written < 15; written++) await store.swap('n', `${written}`, `${written + 1}`, HOUR);
      }
      await Promise.all([keepWriting(), keepReading(), keepReading(), keepReading()]);
    });

    test('carries a sign-in, a token and a sign-out from one broker to another', async () => {
      await store.close();
      const world = setUpBroker({ store: location, session: { recheckSeconds: 0 } });
      const open = () => createBroker({ ...world.options, log: (line) => world.logs.push(line) });
      const brokers = [world.broker(), open()];
      onTestFinished(() => Promise.all(brokers.map((broker) => broker.close())));
      let at = 0;
      async function changeBroker() {
        // A folder serves one at a time.
        if (name === 'a folder') await brokers[at].close().then(() => (brokers[at] = open()));
        world.mounted = brokers[(at = 1 - at)];
        await world.mounted.ready();
      }
      const [alice, bob] = [world.alice, world.browserOf('bob')];
      const outcomes = async () => [await outcome(alice), await outcome(bob)];

      await alice.load().signIn();
      await changeBroker();
      await bob.load().signIn();
      expect(await outcomes()).toEqual(['alice', 'bob']);
      await changeBroker();
      expect(await outcomes()).toEqual(['alice', 'bob']);
      // With the cookies from before, only the store can tell the other broker of the sign-out.
      const cookies = alice.jar.header(BROKER, A);
      const askAsBefore = () => world.call(AUTHORIZE, { headers: { origin: A, cookie: cookies } });
      expect((await askAsBefore()).status).toBe(200);
      await signOutEverywhere(alice);
      await changeBroker();
      expect((await askAsBefore()).status).toBe(403);
      expect(await outcomes()).toEqual(['login_required', 'bob']);
    });

    test('passes several checks at once', async () => {
      await expect(Promise.all([store.check(), store.check()])).resolves.toHaveLength(2);
    });

    test('on closing ends the writes under way, keeps them, and refuses more', async () => {
      await store.check();
      const written = store.swap('k', undefined, 'one', HOUR);
      await store.close();
      expect(await written).toBe(true);
      await expect(store.get('k')).rejects.toThrow(StoreError);
      await expect(store.swap('k', 'one', 'two', HOUR)).rejects.toThrow(StoreError);
      await expect(store.check()).rejects.toThrow(StoreError);
      store = await openStore(location, (line) => lines.push(line));
      expect(await store.get('k')).toBe('one');
    });
  });
}

test.each([
  ' ',
  'mysql://user:hunter2@127.0.0.1/db',
  'host=127.0.0.1 user=me password=hunter2',
  'postgres:hunter2@127.0.0.1',
  'postgres://',
  'postgres://me:hunter2@/db',
  'postgres://hunter2:1/x@127.0.0.1/db',
  'postgres://hunter2:1?x@127.0.0.1/db',
  'postgres://hunter2:1#x@127.0.0.1/db',
  'postgres://me:hunter2%@127.0.0.1/db',
  'postgres://me:hunter2@127.0.0.1:port/db',
  'postgresql://me:hunter2@127.0.0.1,127.0.0.1/db',
  'redis://:hunter2@127.0.0.1,127.0.0.1',
  'redis://:hunter2@127.0.0.1?replicas=many',
  'rediss://:hunter2@127.0.0.1?verifyCertificate=no',
  'redis+sentinel://:hunter2@127.0.0.1',
  'redis+sentinel://hunter2:1/x@127.0.0.1',
  'redis+sentinel://127.0.0.1,/main?sentinelPassword=hunter2',
  'redis+sentinel://127.0.0.1/main?password=hunter2',
  'redis+cluster://:hunter2@127.0.0.1/1',
  'redis+cluster://:hunter2@127.0.0.1:1,127.0.0.1:99999',
  'redis+tls://:hunter2@127.0.0.1',
  'redis:hunter2@127.0.0.1',
  'redis://:hunter2/x@127.0.0.1',
  'redis://hunter2:1#x@127.0.0.1',
  'redis://:hunter2%@127.0.0.1',
  'redis://:hunter2@127.0.0.1/first',
])('the location %j is refused, and not quoted', async (location) => {
  const error = await openStore(location, () => {}).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(StoreError);
  expect(error.message).toMatch(/(must have the form|a URL that begins with) \S+:\/\//);
  expect(error.message).not.toContain('hunter2');
  expect(error.cause).toBeUndefined();
});
