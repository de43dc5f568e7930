import { after } from './scripted-provider.js';

/**
 * A store whose values expire, and which lists its `calls` as "get session" or "swap lock". A call takes
 * `delayMs` on one of twenty connections, for which reads and writes queue together, as with a plain pool.
 */
export function distantStore() {
  const values = new Map();
  const read = (key) => (values.get(key)?.endsAt > Date.now() ? values.get(key).value : undefined);
  const freeAt = Array(20).fill(0);

  async function travel(method, key) {
    store.calls.push(`${method} ${key.split(':')[0]}`);
    if (!store.delayMs) return;
    const soonest = freeAt.indexOf(Math.min(...freeAt));
    freeAt[soonest] = Math.max(freeAt[soonest], performance.now()) + store.delayMs;
    await after(freeAt[soonest] - performance.now());
  }

  const store = {
    values,
    calls: [],
    delayMs: 0,
    get: async (key) => (await travel('get', key), read(key)),
    async swap(key, expected, value, lifeMs) {
      await travel('swap', key);
      if (read(key) !== expected) return false;
      values.set(key, { value, endsAt: Date.now() + lifeMs });
      return true;
    },
  };
  return store;
}
