const stores = new Map();

/**
 * Stands in for `openStore`, for processes that share one process and fake timers. Each call first
 * waits for `gates[location]`, by which a test can hold it up, or stop a process for good.
 */
export const gates = {};

export function checkLocation() {}

export async function openStore(location) {
  const [name] = location.split('#');
  const values = stores.get(name) ?? new Map();
  stores.set(name, values);
  const read = (key) => (values.get(key)?.endsAt > Date.now() ? values.get(key).value : undefined);
  return {
    get: async (key) => (await gates[location]?.(`get ${key.split(':')[0]}`), read(key)),
    async swap(key, expected, value, lifeMs) {
      await gates[location]?.(`swap ${key.split(':')[0]}`);
      if (read(key) !== expected) return false;
      values.set(key, { value, endsAt: Date.now() + lifeMs });
      return true;
    },
    async check() {},
    async close() {},
  };
}

export function forgetStores() {
  stores.clear();
  for (const location of Object.keys(gates)) delete gates[location];
}
