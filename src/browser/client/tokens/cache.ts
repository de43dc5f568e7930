import type { VerifiedToken } from '../exchange/token.js';
import { backOffMs } from '../time.js';
import { isUnexpired, renewalAgeOf } from './freshness.js';

const MAX_ENTRIES = 32;

interface Entry {
  token: VerifiedToken;
  /** The next renewal is due when the token has this age. */
  renewalAge: number;
  failedRenewals: number;
  /** It is true if a caller has asked for the token since its last renewal. */
  isInUse: boolean;
}

export interface DueRenewal {
  query: string;
  dueInMs: number;
}

/** The cache keeps one token for each query, and knows when each should be renewed. */
export interface Cache {
  get: (query: string) => VerifiedToken | undefined;
  set: (query: string, token: VerifiedToken) => void;
  /** Notes that a caller has asked for this token. */
  markUsed: (query: string) => void;
  delete: (query: string) => void;
  clear: () => void;
  isEmpty: () => boolean;
  hasUnexpiredToken: () => boolean;
  /** The main token stands for the user. It is the default one, or else the one that was used last. */
  mainQuery: () => string;
  /** Lists the tokens that are worth renewing. One that nobody asks for is left to expire. */
  renewals: () => DueRenewal[];
  postponeRenewal: (query: string) => void;
  makeFailedRenewalsDue: () => void;
}

export function createCache(defaultQuery: string): Cache {
  /** A Map keeps its order, and here the least recently used entry comes first. */
  const entries = new Map<string, Entry>();

  function mainQuery(): string {
    return entries.has(defaultQuery) ? defaultQuery : ([...entries.keys()].at(-1) ?? defaultQuery);
  }

  return {
    get: (query) => entries.get(query)?.token,
    set(query, token) {
      const renewalAge = renewalAgeOf(token);
      entries.set(query, { token, renewalAge, failedRenewals: 0, isInUse: false });
      if (entries.size > MAX_ENTRIES) entries.delete(entries.keys().next().value as string);
    },
    markUsed(query) {
      const entry = entries.get(query);
      if (!entry) return;
      entry.isInUse = true;
      entries.delete(query);
      entries.set(query, entry);
    },
    delete: (query) => void entries.delete(query),
    clear: () => entries.clear(),
    isEmpty: () => entries.size === 0,
    hasUnexpiredToken: () => [...entries.values()].some(({ token }) => isUnexpired(token)),
    mainQuery,
    renewals() {
      const main = mainQuery();
      return [...entries]
        .filter(([query, { token, isInUse }]) => query === main || (isInUse && isUnexpired(token)))
        .map(([query, { token, renewalAge }]) => ({ query, dueInMs: renewalAge - token.age() }));
    },
    postponeRenewal(query) {
      const entry = entries.get(query);
      if (!entry) return;
      const afterBackOff = entry.token.age() + backOffMs(entry.failedRenewals);
      entry.renewalAge = Math.max(entry.renewalAge, afterBackOff);
      entry.failedRenewals++;
    },
    makeFailedRenewalsDue() {
      for (const entry of entries.values()) if (entry.failedRenewals) entry.renewalAge = 0;
    },
  };
}
