const MAX_KEYS = 10_000;

/** Counts something for each key, such as failures, and forgets it at a steady rate. */
export interface Budget {
  /** What the key may still use. */
  left: (key: string) => number;
  use: (key: string) => void;
  reset: (key: string) => void;
}

/** Each key may use `burst` at once, and then one in every `refillMs`. */
export function createBudget(burst: number, refillMs: number): Budget {
  /** When each key's budget will be whole again. The least recently used comes first. */
  const wholeAt = new Map<string, number>();
  const owedMs = (key: string): number => Math.max(0, (wholeAt.get(key) ?? 0) - Date.now());
  return {
    left: (key) => burst - Math.ceil(owedMs(key) / refillMs),
    use(key) {
      const owed = Math.min(owedMs(key) + refillMs, burst * refillMs);
      wholeAt.delete(key);
      wholeAt.set(key, Date.now() + owed);
      if (wholeAt.size > MAX_KEYS) wholeAt.delete(wholeAt.keys().next().value as string);
    },
    reset: (key) => void wholeAt.delete(key),
  };
}
