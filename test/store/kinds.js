import { hasPgBouncer, hasPostgres, hasRedis } from '../support/optional.js';
import { startPgBouncer, startPostgres } from '../support/postgres.js';
import { startRedis } from '../support/redis.js';
import { startCluster, startSentinels } from '../support/redis-groups.js';
import { newFolder } from './support.js';

/** A store as a user might write it: a class, whose missing value is `null`. */
export class MapStore {
  #values = new Map();

  #read(key) {
    const stored = this.#values.get(key);
    return stored?.endsAt > Date.now() ? stored.value : undefined;
  }

  async get(key) {
    return this.#read(key) ?? null;
  }

  async swap(key, expected, next, lifeMs) {
    if (this.#read(key) !== expected) return false;
    if (next === undefined) this.#values.delete(key);
    else this.#values.set(key, { value: next, endsAt: Date.now() + lifeMs });
    return true;
  }
}

const emptied = (url, nodes) => async () => {
  await Promise.all(nodes.map((node) => node.command('FLUSHALL')));
  return url;
};

/** Every kind of store. `start()` gives `empty()`, for the location of an empty store, and `stop()`. */
export const KINDS = [
  { name: 'a folder', isHere: true, start: () => ({ empty: newFolder }) },
  { name: "a user's object", isHere: true, start: () => ({ empty: () => new MapStore() }) },
  {
    name: 'Redis',
    isHere: hasRedis,
    async start() {
      const redis = await startRedis();
      return { empty: emptied(`${redis.url}/1`, [redis]), stop: redis.stop };
    },
  },
  {
    name: 'Redis under Sentinel',
    isHere: hasRedis,
    async start() {
      const { url, nodes, stop } = await startSentinels();
      return { empty: emptied(url.replace('/main', '/main/2'), [nodes[0]]), stop };
    },
  },
  {
    name: 'a Redis Cluster',
    isHere: hasRedis,
    async start() {
      const { url, primaries, stop } = await startCluster();
      return { empty: emptied(url, primaries), stop };
    },
  },
  {
    name: 'Postgres',
    isHere: hasPostgres,
    async start() {
      const { newDatabase, stop } = await startPostgres({ fsync: 'off' });
      return { empty: newDatabase, stop };
    },
  },
  {
    name: 'Postgres behind PgBouncer',
    isHere: hasPgBouncer,
    async start() {
      const postgres = await startPostgres({ fsync: 'off' });
      const bouncer = await startPgBouncer(postgres);
      return {
        empty: async () => bouncer.before(await postgres.newDatabase()),
        stop: () => bouncer.stop().then(postgres.stop),
      };
    },
  },
];
