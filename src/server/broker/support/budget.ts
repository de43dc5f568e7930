import { isIPv6 } from 'node:net';
import QuickLRU from 'quick-lru';
import type { Call } from '../../shared/index.js';
import { Outage } from './outage.js';
import { pause } from './time.js';

const MAX_KEYS = 10_000;
const POLL_MS = 25;

/** Counts something for each key, such as failures, and forgets it at a steady rate. */
export interface Budget {
  /** What the key may still use. */
  left: (key: string) => number;
  use: (key: string) => void;
  reset: (key: string) => void;
}

/** Each key may use `burst` at once, and then one in every `refillMs`. */
export function createBudget(burst: number, refillMs: number): Budget {
  /** When each key's budget will be whole again. */
  const wholeAt = new QuickLRU<string, number>({ maxSize: MAX_KEYS });
  const owedMs = (key: string): number => Math.max(0, (wholeAt.get(key) ?? 0) - Date.now());
  return {
    left: (key) => burst - Math.ceil(owedMs(key) / refillMs),
    use(key) {
      const owed = Math.min(owedMs(key) + refillMs, burst * refillMs);
      wholeAt.set(key, Date.now() + owed);
    },
    reset: (key) => void wholeAt.delete(key),
  };
}

/** The reverse proxy's entry. It only keeps one address from using up the budget of all. */
export function addressOf({ headers }: Call): string | undefined {
  const address = headers.get('x-forwarded-for')?.split(',').at(-1)?.trim().slice(0, 64);
  if (!address || !isIPv6(address) || address.includes('.')) return address;
  // One subscriber has a whole /64.
  const [before = [], after = []] = address
    .split('::')
    .map((part) => part.split(':').filter(Boolean));
  const zeros = Array<string>(8 - before.length - after.length).fill('0');
  return [...before, ...zeros, ...after].slice(0, 4).join(':');
}

/** Runs work that counts against these budgets if it throws, or `hasFailed` says so. No two may share a key. */
export type FailureLimit = <T>(
  budgets: [Budget, key: string][],
  work: () => Promise<T>,
  options?: { hasFailed?: () => boolean; waitMs?: number },
) => Promise<T>;

/** Once a budget is used up, the limit rejects with an `Outage` that has this message. */
export function createFailureLimit(message: string): FailureLimit {
  const underWay = new Map<string, number>();
  function count(key: string, change: number): void {
    const now = (underWay.get(key) ?? 0) + change;
    if (now) underWay.set(key, now);
    else underWay.delete(key);
  }

  return async (budgets, work, { hasFailed, waitMs = Infinity } = {}) => {
    const giveUpAt = performance.now() + waitMs;
    // Those under way may all fail, so they count until it is known.
    while (budgets.some(([budget, key]) => budget.left(key) <= (underWay.get(key) ?? 0))) {
      if (performance.now() > giveUpAt || budgets.some(([budget, key]) => budget.left(key) <= 0))
        throw new Outage('limit', 503, message);
      await pause(POLL_MS);
    }
    for (const [, key] of budgets) count(key, 1);
    let failed = true;
    try {
      const result = await work();
      failed = !!hasFailed?.();
      return result;
    } finally {
      for (const [budget, key] of budgets) {
        if (failed) budget.use(key);
        count(key, -1);
      }
    }
  };
}
