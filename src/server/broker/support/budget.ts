import { isIPv6 } from 'node:net';
import QuickLRU from 'quick-lru';
import type { Call } from '../../shared/index.js';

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
