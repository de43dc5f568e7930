import { freePort } from './free-port.js';
import { startRedis } from './redis.js';
import { until } from './until.js';

const PASSWORD = 'the-password-of-redis';
const SENTINEL_PASSWORD = 'the+password+of+sentinel';
const NODE = { requirepass: PASSWORD, masterauth: PASSWORD, 'repl-diskless-sync-delay': 0 };
/** So long that no failover comes by itself, however busy the machine is. */
const NEVER_MS = 600_000;

const hostsOf = (servers) => servers.map(({ port }) => `127.0.0.1:${port}`).join();
const schemeOf = (settings) => (settings['tls-cert-file'] ? 'rediss' : 'redis');
const stopAll = (servers) => Promise.all(servers.map((server) => server.stop()));
const says = (server, command, text) =>
  until(async () => (await server.command(...command.split(' '))).includes(text));

/** One after the other, so that no two are given the same free port. */
async function startMany(count, start) {
  const servers = [];
  while (servers.length < count) servers.push(await start());
  return servers;
}

/** Waits until a replica follows, and its primary streams writes to it. */
export async function untilFollowing(replica, primary) {
  await says(replica, 'INFO replication', 'master_link_status:up');
  await says(primary, 'INFO replication', `port=${replica.port},state=online`);
}

/** A primary, its replicas and three Sentinels, all with passwords. `settings` go to each. */
export async function startSentinels({ replicas = 1, downAfterMs = NEVER_MS, settings = {} } = {}) {
  const first = await startRedis({ ...NODE, ...settings });
  const followers = await startMany(replicas, () =>
    startRedis({ ...NODE, ...settings, replicaof: ['127.0.0.1', first.port] }),
  );
  for (const replica of followers) await untilFollowing(replica, first);
  const sentinels = await startMany(3, () =>
    startRedis({ ...settings, requirepass: SENTINEL_PASSWORD }, [
      `sentinel monitor main 127.0.0.1 ${first.port} 2`,
      `sentinel auth-pass main ${PASSWORD}`,
      `sentinel down-after-milliseconds main ${downAfterMs}`,
      `sentinel failover-timeout main ${Math.min(5 * downAfterMs, NEVER_MS)}`,
    ]),
  );
  const nodes = [first, ...followers];
  for (const sentinel of sentinels) await says(sentinel, 'INFO sentinel', `slaves=${replicas}`);

  async function primary() {
    const [, port] = await sentinels[0].command('SENTINEL', 'GET-MASTER-ADDR-BY-NAME', 'main');
    return nodes.find((node) => node.port === Number(port));
  }

  return {
    url: `${schemeOf(settings)}+sentinel://:${PASSWORD}@${hostsOf(sentinels)}/main?sentinelPassword=${SENTINEL_PASSWORD}`,
    nodes,
    sentinels,
    primary,
    /** Has the first Sentinel promote a replica, and gives that. */
    async failOver() {
      const old = await primary();
      await until(() => sentinels[0].command('SENTINEL', 'FAILOVER', 'main'));
      await until(async () => (await primary()) !== old);
      return primary();
    },
    stop: () => stopAll([...sentinels, ...nodes]),
  };
}

/** A Cluster of three primaries with a password. `settings` go to each node. */
export async function startCluster(settings = {}) {
  const nodes = [];

  async function addNode() {
    const busPort = await freePort();
    const node = await startRedis({
      ...NODE,
      ...settings,
      'cluster-enabled': 'yes',
      'cluster-port': busPort,
      'cluster-node-timeout': NEVER_MS,
    });
    node.id = await node.command('CLUSTER', 'MYID');
    node.introduce = () =>
      Promise.all(
        nodes
          .slice(0, nodes.indexOf(node))
          .map((other) => other.command('CLUSTER', 'MEET', '127.0.0.1', node.port, busPort)),
      );
    nodes.push(node);
    return node;
  }

  const primaries = await startMany(3, addNode);
  for (const [index, node] of primaries.entries()) {
    const [first, next] = [index, index + 1].map((at) => Math.floor((at * 16_384) / 3));
    await node.command('CLUSTER', 'ADDSLOTSRANGE', first, next - 1);
    await node.command('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
  }
  for (const node of primaries) await node.introduce();
  for (const node of primaries) await says(node, 'CLUSTER INFO', 'cluster_state:ok');

  return {
    url: `${schemeOf(settings)}+cluster://:${PASSWORD}@${hostsOf(primaries)}`,
    primaries,
    async addReplica(primary) {
      const replica = await addNode();
      await replica.introduce();
      await until(() => replica.command('CLUSTER', 'REPLICATE', primary.id));
      await untilFollowing(replica, primary);
      await says(replica, 'CLUSTER INFO', 'cluster_state:ok');
      return replica;
    },
    stop: () => stopAll(nodes),
  };
}
