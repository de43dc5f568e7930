import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { openStore, StoreError } from '../../src/server/store/index.js';
import { hasRedis } from '../support/optional.js';
import { startRedis } from '../support/redis.js';
import { HOUR, newFolder } from './support.js';

for (const kind of ['folder', 'Redis']) {
  describe.skipIf(kind === 'Redis' && !hasRedis)(`a ${kind} store`, () => {
    let redis, location, store, lines;
    beforeAll(async () => {
      if (kind === 'Redis') redis = await startRedis({ databases: 100 });
    });
    afterAll(() => redis?.stop());
    let database = 0;
    beforeEach(async () => {
      location = redis ? `${redis.url}/${database++}` : newFolder();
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
      const values = ['', '=', 'a\r\nb\n', '\0', 'v'.repeat(70_000), ...keys.slice(5)];
      for (const [index, key] of keys.entries()) {
        expect(await store.swap(key, undefined, values[index], HOUR)).toBe(true);
      }
      expect(await Promise.all(keys.map(store.get))).toEqual(values);
      expect(await store.swap('a', undefined, 'an empty value is a value', HOUR)).toBe(false);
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
  'postgres://user:hunter2@127.0.0.1/db',
  'redis+tls://:hunter2@127.0.0.1',
  'redis:hunter2@127.0.0.1',
  'redis://:hunter2/x@127.0.0.1',
  'redis://hunter2:1#x@127.0.0.1',
  'redis://:hunter2%@127.0.0.1',
  'redis://:hunter2@127.0.0.1/first',
])('the location %j is refused, and not quoted', async (location) => {
  const error = await openStore(location, () => {}).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(StoreError);
  expect(error.message).toMatch(/redis(\[s\])?:\/\//);
  expect(error.message).not.toContain('hunter2');
  expect(error.cause).toBeUndefined();
});
