import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { hasRedis } from '../support/optional.js';
import { startCluster, startSentinels } from '../support/redis-groups.js';
import { documentedRules, expectFailures, HOUR, open } from './support.js';

const addUser = (servers, rules) =>
  Promise.all(servers.map((one) => one.command('ACL', 'SETUSER', 'broker', 'on', '>pw', ...rules)));
const asUser = (url) => url.replace(/\/\/.*@/, '//broker:pw@');

describe.skipIf(!hasRedis)('Redis under Sentinel', () => {
  async function start() {
    const group = await startSentinels();
    onTestFinished(group.stop);
    return group;
  }

  test('what a replica had confirmed outlasts the death of the primary and two Sentinels', async () => {
    const { url, nodes, sentinels, failOver } = await start();
    const [careful, store] = [await open(`${url}&replicas=1`), await open(url)];
    await store.swap('signed out', undefined, 'v', HOUR);
    await expect.poll(() => careful.check()).toBeUndefined();
    expect(await careful.swap('k', undefined, 'v', HOUR)).toBe(true);
    expect(await careful.swap('signed out', 'v', undefined, 0)).toBe(true);

    await Promise.all([nodes[0], sentinels[1], sentinels[2]].map((server) => server.kill()));
    await expectFailures(store, 'failed');
    await failOver();
    await expect.poll(() => store.get('k')).toBe('v');
    expect(await store.get('signed out')).toBeUndefined();

    await sentinels[0].kill();
    expect(await store.swap('k', 'v', 'with no Sentinel left', HOUR)).toBe(true);
    await expectFailures(await open(url), 'No Sentinel named the primary');
  });

  test('a replaced primary is left though it answers, and two Sentinels still name it', async () => {
    const { url, nodes, sentinels, failOver } = await start();
    const store = await open(
      url.replace(/@(.*?)\//, (_, hosts) => `@${hosts.split(',').reverse()}/`),
    );
    await store.swap('k', undefined, 'old', HOUR);
    // Sentinels tell each other of a failover by PUBLISH.
    for (const server of [...nodes, ...sentinels])
      await server.command('ACL', 'SETUSER', 'default', '-publish');
    // Nor can they make either primary a replica of the other.
    await nodes[0].command('ACL', 'SETUSER', 'default', '-slaveof', '-replicaof');
    await failOver();
    await nodes[1].command('ACL', 'SETUSER', 'default', '-slaveof', '-replicaof');
    await nodes[1].command('SET', 'silent-token:k', 'new');

    await expect.poll(() => store.get('k')).toBe('new');
    expect(await nodes[0].command('GET', 'silent-token:k')).toBe('old');
    const [, port] = await sentinels[2].command('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', 'main');
    expect(Number(port)).toBe(nodes[0].port);

    await sentinels[0].kill();
    const now = performance.now.bind(performance);
    const clock = vi.spyOn(performance, 'now');
    // Each time late enough for the read to wait for the Sentinels that are left.
    for (const ms of [3000, 6000]) {
      clock.mockImplementation(() => now() + ms);
      expect(await store.get('k')).toBe('new');
    }
    // In the end they are believed, since Sentinels that were set up anew count from zero.
    clock.mockImplementation(() => now() + 120_000);
    await expect.poll(() => store.get('k')).toBe('old');
  });

  test('the documented permissions do, and a fault is named with no password', async () => {
    const { url, nodes, sentinels } = await start();
    await addUser(nodes, documentedRules('+mget'));
    await addUser(sentinels, documentedRules('+sentinel|master'));
    const options = '/1?sentinelUser=broker&sentinelPassword=pw&replicas=1';
    const store = await open(asUser(url).replace(/\?.*/, options));
    await expect.poll(() => store.swap('k', undefined, undefined, 0)).toBe(true);
    expect(await store.get('k')).toBeUndefined();

    await expectFailures(await open(url.replace('/main', '/other')), 'no primary of that name');
    const wrong = await open(`${url}hunter2`);
    await expectFailures(wrong, /Sentinel at \S+ failed: the user or password is wrong/);
    expect(wrong.lines.join()).not.toContain('hunter2');
    const notACluster = `redis+cluster://broker:pw@127.0.0.1:${nodes[0].port}`;
    await expectFailures(await open(notACluster), 'not part of a Cluster');
  });
});

describe.skipIf(!hasRedis)('a Redis Cluster', () => {
  let cluster;
  beforeAll(async () => {
    cluster = await startCluster();
    await addUser(cluster.primaries, documentedRules('+mget'));
  });
  afterAll(() => cluster?.stop());

  async function placeOf(key) {
    const slot = await cluster.primaries[0].command('CLUSTER', 'KEYSLOT', `silent-token:${key}`);
    for (const node of cluster.primaries)
      if (await node.command('CLUSTER', 'COUNTKEYSINSLOT', slot)) return { slot, node };
  }

  test('one node is enough to find the others, and each key goes straight to its own', async () => {
    const store = await open(asUser(cluster.url).replace(/,.*/, ''));
    const keys = ['{a}b', 'a{}{b}', 'é', ...Array.from({ length: 60 }, (_, index) => `k${index}`)];
    for (const key of keys) await store.swap(key, undefined, key, HOUR);
    expect(await Promise.all(keys.map(store.get))).toEqual(keys);
    for (const node of cluster.primaries) {
      expect(await node.command('DBSIZE')).toBeGreaterThan(0);
      expect(await node.command('INFO', 'errorstats')).not.toContain('MOVED');
    }
  });

  test('a redis:// URL is told to name the Cluster', async () => {
    const store = await open(cluster.url.replace('+cluster', '').replace(/,.*/, ''));
    await expect(store.get('k')).rejects.toThrow('+cluster://');
  });

  test('a key is read and written while its slot moves, and after', async () => {
    const store = await open(asUser(cluster.url));
    await store.swap('moving', undefined, 'one', HOUR);
    const { slot, node: from } = await placeOf('moving');
    const to = cluster.primaries.find((node) => node !== from);
    await to.command('CLUSTER', 'SETSLOT', slot, 'IMPORTING', from.id);
    await from.command('CLUSTER', 'SETSLOT', slot, 'MIGRATING', to.id);
    const target = ['127.0.0.1', to.port, 'silent-token:moving', 0, 30_000];
    await from.command('MIGRATE', ...target, 'AUTH', new URL(cluster.url.split(',')[0]).password);
    expect(await store.swap('moving', 'one', 'two', HOUR)).toBe(true);
    expect(await store.get('moving')).toBe('two');

    for (const node of [to, ...cluster.primaries])
      await node.command('CLUSTER', 'SETSLOT', slot, 'NODE', to.id);
    expect(await store.swap('moving', 'two', 'three', HOUR)).toBe(true);
    expect([await store.get('moving'), store.lines]).toEqual(['three', []]);
  });

  test("a dead primary's keys come back with its replica, and the others never go", async () => {
    const store = await open(cluster.url);
    await store.swap('lost', undefined, 'v', HOUR);
    await store.swap('safe', undefined, 'v', HOUR);
    const { node } = await placeOf('lost');
    expect((await placeOf('safe')).node).not.toBe(node);
    const replica = await cluster.addReplica(node);

    await node.kill();
    await expect(store.get('lost')).rejects.toThrow('failed');
    expect(await store.get('safe')).toBe('v');
    await replica.command('CLUSTER', 'FAILOVER', 'TAKEOVER');
    await expect.poll(() => store.get('lost')).toBe('v');
    expect(await store.swap('lost', 'v', 'new', HOUR)).toBe(true);
  });
});
