import type { Grant } from '../token/acquire.js';

const MAX_ENTRIES = 32;

/** A cached token, and when to renew it. */
export interface Entry extends Grant {
  /** The age at which the next background renewal is due. */
  renewAt: number;
  /** Renewals that have failed in a row. */
  failures: number;
}

/** Entries by query, the least recently used first. */
export type Cache = Map<string, Entry>;

export function hasLifeLeft({ age, lifeMs }: Grant): boolean {
  return age() < lifeMs - Math.min(30_000, lifeMs / 4);
}

/** Whether a cached token may be handed out. */
export function isFresh(grant: Grant): boolean {
  return hasLifeLeft(grant) && (grant.loginMs === Infinity || isUnexpired(grant));
}

export function isUnexpired({ age, lifeMs, loginMs }: Grant): boolean {
  return age() < Math.min(lifeMs, loginMs);
}

/** Renewal comes before the token stops being fresh, and never in a tight loop. */
export function toEntry(grant: Grant): Entry {
  const { age, lifeMs } = grant;
  const ahead = lifeMs - Math.min(60_000, lifeMs / 3);
  return { ...grant, failures: 0, renewAt: Math.max(ahead, age() + (lifeMs ? 3000 : 30_000)) };
}

/** The wait after a failure: 1 to 2 s at first, doubling up to 30 to 60 s. */
export function backOffMs(earlierFailures: number): number {
  return Math.min(30_000, 1000 * 2 ** earlierFailures) * (1 + Math.random());
}

export function backOff(entry: Entry): void {
  entry.renewAt = Math.max(entry.renewAt, entry.age() + backOffMs(entry.failures++));
}

/** Stores an entry as the most recently used, and keeps the cache bounded. */
export function keep(cache: Cache, query: string, entry: Entry): void {
  cache.delete(query);
  cache.set(query, entry);
  if (cache.size > MAX_ENTRIES) cache.delete(cache.keys().next().value as string);
}
