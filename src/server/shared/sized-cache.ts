/** A full cache is cut down to this share at once, because a `Map` is slow to find its oldest entry. */
const KEPT_SHARE = 0.9;

/** Keeps the values that were used last. */
export interface SizedCache<Value> {
  get: (key: string) => Value | undefined;
  set: (key: string, value: Value) => void;
  delete: (key: string) => void;
}

/** The values together weigh `maxBytes` at most. `weigh` says how much memory one holds, with its key. */
export function createSizedCache<Value>(
  maxBytes: number,
  weigh: (value: Value, key: string) => number,
): SizedCache<Value> {
  // An entry has its own key, because an equal text from a request could keep that request alive.
  const entries = new Map<string, { key: string; value: Value; bytes: number }>();
  let total = 0;

  function remove(key: string): void {
    total -= entries.get(key)?.bytes ?? 0;
    entries.delete(key);
  }

  return {
    get(key) {
      const entry = entries.get(key);
      if (!entry) return;
      entries.delete(key);
      entries.set(entry.key, entry);
      return entry.value;
    },
    set(key, value) {
      remove(key);
      const bytes = weigh(value, key);
      entries.set(key, { key, value, bytes });
      total += bytes;
      if (total <= maxBytes) return;
      for (const oldest of entries.keys()) {
        if (total <= maxBytes * KEPT_SHARE) break;
        remove(oldest);
      }
    },
    delete: remove,
  };
}
