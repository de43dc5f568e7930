import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import {
  afterAll,
  beforeAll,
  beforeEach,
  describe,
  expect,
  onTestFinished,
  test,
  vi,
} from 'vitest';
import { StoreError } from '../../src/server/store/index.js';
import { hasPostgres } from '../support/optional.js';
import { sql, startPostgres } from '../support/postgres.js';
import { startRelay } from './relay.js';
import { HOUR, open } from './support.js';

const keysOf = (length) => Array.from({ length }, (_, index) => `k${index}`);

describe.skipIf(!hasPostgres)('Postgres under real traffic', () => {
  let postgres, url;
  beforeAll(async () => void (postgres = await startPostgres({ fsync: 'off' })));
  afterAll(() => postgres?.stop());
  beforeEach(async () => void (url = await postgres.newDatabase()));

  function skipAhead(ms) {
    onTestFinished(() => void vi.useRealTimers());
    vi.setSystemTime(Date.now() + ms);
  }

  test('1,000 session checks at once, 30 ms away, all succeed, and so do reads meanwhile', async () => {
    const relay = await startRelay(url, 30);
    const store = await open(relay.url);
    const [before, after] = ['a', 'b'].map((letter) => letter.repeat(3000));
    async function check(key) {
      return [
        await store.swap(key, undefined, before, HOUR),
        await store.swap(`lock ${key}`, undefined, 'me', HOUR),
        (await store.get(key)) === before,
        await store.swap(key, before, after, HOUR),
        await store.swap(`lock ${key}`, 'me', undefined, 0),
        (await store.get(key)) === after,
      ];
    }
    await store.swap('bystander', undefined, 'v', HOUR);
    let isOver = false;
    const burst = Promise.all(keysOf(1000).map(check)).finally(() => (isOver = true));
    const reads = (async () => {
      while (!isOver) expect(await store.get('bystander')).toBe('v');
    })();
    const [results] = await Promise.all([burst, reads]);
    expect(new Set(results.flat())).toEqual(new Set([true]));
    expect(relay.connections()).toBeLessThanOrEqual(10);
    expect(store.lines).toEqual([]);
  }, 30_000);

  test('a read is answered while every write is held up', async () => {
    const store = await open(url);
    await store.swap('k', undefined, 'v', HOUR);
    const locker = new pg.Client(url);
    await locker.connect();
    onTestFinished(() => locker.end());
    await locker.query('BEGIN; LOCK silent_token_store IN EXCLUSIVE MODE');
    const writes = [];
    for (const key of keysOf(12)) {
      writes.push(store.swap(key, undefined, 'v', HOUR), store.swap(key, 'v', 'w', HOUR));
      await new Promise(setImmediate);
    }
    const firstWrite = Promise.race(writes).catch(() => 'a write failed');
    expect(await Promise.race([store.get('k'), firstWrite])).toBe('v');
    await locker.query('COMMIT');
    await Promise.allSettled(writes);
  });

  test('processes that swap the same keys in opposite orders have one winner for each, and no deadlock', async () => {
    const stores = await Promise.all([open(url), open(url), open(url), open(url)]);
    const keys = keysOf(400);
    const race = (expected, next) =>
      Promise.all(
        stores.flatMap((store, index) =>
          (index % 2 ? keys : keys.toReversed()).map(
            async (key) => (await store.swap(key, expected, next, HOUR)) && key,
          ),
        ),
      );
    for (let round = 0; round < 3; round++)
      for (const step of [
        [undefined, 'one'],
        ['one', 'two'],
        ['two', undefined],
      ])
        expect((await race(...step)).filter(Boolean).sort()).toEqual(keys.toSorted());
    expect(stores.flatMap(({ lines }) => lines)).toEqual([]);
  }, 30_000);

  test('swaps of one key that are sent together each get their own answer', async () => {
    const store = await open(url);
    const swapAll = (...pairs) => Promise.all(pairs.map((pair) => store.swap('k', ...pair, HOUR)));
    await store.swap('k', undefined, 'one', HOUR);
    expect(await swapAll(['one', 'one'], ['x', 'y'], ['one', 'one'])).toEqual([true, false, true]);
    expect(await swapAll(['x', undefined], ['one', 'two'], ['one', undefined])).toEqual([
      false,
      true,
      false,
    ]);
    expect(await store.get('k')).toBe('two');
  });

  test('the time for which this process is busy is not held against Postgres', async () => {
    const relay = await startRelay(url);
    const store = await open(relay.url);
    // The read needs a new connection, and the process stalls at the first two replies of the handshake.
    relay.cut();
    const stalls = [900, 900];
    const cell = new Int32Array(new SharedArrayBuffer(4));
    await sleep(50);
    relay.onReply = () => Atomics.wait(cell, 0, 0, stalls.pop() ?? 0);
    expect([await store.get('k'), stalls]).toEqual([undefined, []]);
  });

  describe('behind a firewall that has dropped the idle connections', () => {
    async function openAndDrop(how) {
      const relay = await startRelay(url, 10);
      const store = await open(relay.url);
      await Promise.all(
        keysOf(6).map((key, index) =>
          sleep(2 * index).then(() =>
            Promise.all([store.get(key), store.swap(key, undefined, 'v', HOUR)]),
          ),
        ),
      );
      expect(relay.connections()).toBeGreaterThan(2);
      relay.forget(how);
      skipAhead(60_000);
      return store;
    }
    const CALLS = {
      read: async (store) => (await store.get('k0')) === 'v',
      write: (store) => store.swap('k0', 'v', 'v', HOUR),
    };

    test.each(['read', 'write'])(
      'after a reset no %s fails, and nothing is logged',
      async (kind) => {
        const store = await openAndDrop('reset');
        for (let count = 0; count < 8; count++) expect(await CALLS[kind](store)).toBe(true);
        expect(store.lines).toEqual([]);
      },
    );

    test.each(['read', 'write'])('after a silent drop only the first %s fails', async (kind) => {
      const store = await openAndDrop('silence');
      await expect(CALLS[kind](store)).rejects.toThrow('did not answer');
      for (let count = 0; count < 8; count++) expect(await CALLS[kind](store)).toBe(true);
    });
  });

  test('a write whose reply is lost fails, and is not sent again', async () => {
    const relay = await startRelay(url);
    const store = await open(relay.url);
    // With the clock stopped, the connection never counts as idle, so the next reply is the write's.
    skipAhead(0);
    await store.swap('k', undefined, 'one', HOUR);
    relay.onReply = () => ((relay.onReply = undefined), relay.cut());
    await expect(store.swap('k', 'one', 'two', HOUR)).rejects.toThrow(StoreError);
    expect(await sql(url, 'SELECT value FROM silent_token_store')).toEqual([{ value: 'two' }]);
  });
});
