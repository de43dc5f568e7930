import { describe, expect, onTestFinished, test } from 'vitest';
import { StoreError } from '../../src/server/store/index.js';
import { freePort } from '../support/free-port.js';
import { hasRedis } from '../support/optional.js';
import { startRedis } from '../support/redis.js';
import { untilFollowing } from '../support/redis-groups.js';
import { compileStore, documentedRules, expectFailures, HOUR, open } from './support.js';

async function start(settings) {
  const redis = await startRedis(settings);
  onTestFinished(redis.stop);
  return redis;
}

test('without its client, the error says what to install', async () => {
  const run = await compileStore();
  const port = await freePort();
  for (const [scheme, peer] of [
    ['redis', '@redis/client'],
    ['postgres', 'pg'],
  ]) {
    const user = run(`${scheme}://127.0.0.1:${port}`, 'await openStore(location)');
    expect(await user.exited).toBe(1);
    expect(user.output).toContain(`npm install ${peer}\n`);
  }
});

describe.skipIf(!hasRedis)('Redis', () => {
  test('processes share values, under a prefix and with an expiry', async () => {
    const redis = await start();
    const [one, two] = [await open(redis.url), await open(` ${redis.url.toUpperCase()}/\n`)];
    const won = await Promise.all([one, two].map((store) => store.swap('k', undefined, 'v', HOUR)));
    expect(won.sort()).toEqual([false, true]);
    await one.check();
    expect(await redis.command('KEYS', '*')).toEqual(['silent-token:k']);
    expect(await redis.command('PTTL', 'silent-token:k')).toBeGreaterThan(HOUR / 2);
  });

  test('a key of another type reads as absent, and can be replaced', async () => {
    const redis = await start();
    await redis.command('LPUSH', 'silent-token:k', 'item');
    const store = await open(redis.url);
    expect(await store.get('k')).toBeUndefined();
    expect(await store.swap('k', undefined, 'v', HOUR)).toBe(true);
  });

  test('it opens while Redis is down, and works once it is up', async () => {
    const redis = await start();
    await redis.kill();
    const store = await open(redis.url);
    await expectFailures(store, 'ECONNREFUSED');
    await expectFailures(store, 'ECONNREFUSED');
    await redis.restart();
    expect(await store.swap('k', undefined, 'v', HOUR)).toBe(true);
    expect(store.lines).toEqual([
      `Redis at 127.0.0.1:${redis.port} failed: ECONNREFUSED.`,
      `Redis at 127.0.0.1:${redis.port} answers again.`,
    ]);
  });

  test('it outlasts a crash of Redis', async () => {
    const redis = await start();
    const store = await open(redis.url);
    await store.swap('k', undefined, 'v', HOUR);
    await redis.kill();
    await expectFailures(store, 'failed');
    await redis.restart();
    expect(await store.get('k')).toBe('v');
  });

  test('an idle connection that Redis closes is no outage', async () => {
    const redis = await start({ timeout: 1 });
    const store = await open(redis.url);
    await store.swap('k', undefined, 'v', HOUR);
    await expect.poll(() => redis.command('INFO', 'clients')).toMatch(/connected_clients:1\s/);
    expect([await store.swap('k', 'v', 'w', HOUR), store.lines]).toEqual([true, []]);
  });

  test('a Redis that hangs fails calls, gathers no queue, and is used again after', async () => {
    const redis = await start();
    const store = await open(redis.url);
    await store.swap('k', undefined, 'v', HOUR);
    redis.pause();
    await expectFailures(store, /did not answer|ETIMEDOUT/);

    const flood = await Promise.allSettled(
      Array.from({ length: 10_100 }, () => store.swap('late', undefined, 'v', HOUR)),
    );
    expect(flood.every(({ reason }) => reason instanceof StoreError)).toBe(true);
    expect(flood.at(-1).reason.message).toContain('too many requests');
    redis.resume();
    await expect.poll(() => store.get('k')).toBe('v');
    expect(await store.get('late')).toBeUndefined();
  });

  test('it opens and closes while Redis hangs', async () => {
    const redis = await start();
    const connected = await open(redis.url);
    await connected.check();
    redis.pause();
    const connecting = await open(redis.url);
    await expectFailures(connecting, 'did not answer');
    await Promise.all([connected.close(), connecting.close()]);
    await expectFailures(connected, 'closed');
  });

  test('out of memory, writes fail while reads and removals go on', async () => {
    const redis = await start();
    const store = await open(redis.url);
    await store.swap('k', undefined, 'v', HOUR);
    await redis.command('CONFIG', 'SET', 'maxmemory', '1');
    await expect(store.swap('k', 'v', 'new', HOUR)).rejects.toThrow('out of memory');
    await expect(store.check()).rejects.toThrow('out of memory');
    expect(await store.get('k')).toBe('v');
    expect(await store.swap('k', 'v', undefined, 0)).toBe(true);
    await redis.command('CONFIG', 'SET', 'maxmemory', '0');
    expect(await store.swap('k', undefined, 'new', HOUR)).toBe(true);
  });

  test('a password is decoded, and a wrong one is named but not shown', async () => {
    const { port } = await start({ requirepass: 'p@ss/word' });
    const right = await open(`redis://:p%40ss%2Fword@127.0.0.1:${port}`);
    expect(await right.swap('k', undefined, 'v', HOUR)).toBe(true);
    await expectFailures(await open(`redis://127.0.0.1:${port}`), 'needs a password');
    const wrong = await open(`redis://default:hunter2@127.0.0.1:${port}`);
    await expectFailures(wrong, 'password is wrong');
    expect(wrong.lines).toEqual([expect.not.stringContaining('hunter2')]);
  });

  test('the documented permissions do for database 1, and an error names what is missing', async () => {
    const redis = await start();
    const url = `redis://broker:secret@127.0.0.1:${redis.port}/1`;
    await redis.command('ACL', 'SETUSER', 'broker', 'on', '>secret', ...documentedRules('+mget'));
    const store = await open(url);
    await store.check();
    expect(await store.swap('k', undefined, 'v', HOUR)).toBe(true);
    expect([await store.get('k'), store.lines]).toEqual(['v', []]);

    await redis.command('ACL', 'SETUSER', 'broker', '-set');
    await expect(store.check()).rejects.toThrow('the user needs MGET, SET');
    await redis.command('ACL', 'SETUSER', 'broker', '+set', '-select');
    await expectFailures(await open(url), /the user needs .*SELECT/);
  });

  test('a primary that has become a replica is not read, though the connection stays', async () => {
    const redis = await start();
    const store = await open(redis.url);
    await store.swap('k', undefined, 'v', HOUR);
    await redis.command('REPLICAOF', '127.0.0.1', await freePort());
    await expect(store.get('k')).rejects.toThrow('read-only replica');
    await redis.command('REPLICAOF', 'NO', 'ONE');
    expect(await store.get('k')).toBe('v');
  });

  test('with replicas=1, a write counts only once a replica has it, and reads go on', async () => {
    const primary = await start({ 'repl-diskless-sync-delay': 0 });
    const replica = await start({ replicaof: ['127.0.0.1', primary.port] });
    await untilFollowing(replica, primary);
    const store = await open(`${primary.url}?replicas=1`);
    // A new replica gets writes only after its first acknowledgement, up to a second later.
    await expect.poll(() => store.check()).toBeUndefined();
    expect(await store.swap('k', undefined, 'v', HOUR)).toBe(true);
    expect(await replica.command('GET', 'silent-token:k')).toBe('v');

    replica.pause();
    const refused = store.swap('other', undefined, 'v', HOUR).catch((error) => error);
    expect(await store.get('k')).toBe('v');
    expect(await refused).toBeInstanceOf(StoreError);
    expect((await refused).message).toMatch(/did not copy a write to 1|did not answer/);
  });

  test("Redis's own words, which may quote a value, are not passed on", async () => {
    const redis = await start({ 'rename-command': ['EVAL', 'RUN'] });
    const error = await (await open(redis.url)).swap('k', 'v', 'v', HOUR).catch((thrown) => thrown);
    expect(error.message).toBe(`Redis at 127.0.0.1:${redis.port} failed: it answered ERR.`);
    expect(error.cause).toBeUndefined();
  });
});
