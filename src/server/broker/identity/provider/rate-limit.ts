import QuickLRU from 'quick-lru';
import { Outage } from '../../support/outage.js';

/** Auth0 and Okta limit each user too. Only when this many are refused in a row is it everyone's limit. */
const USERS_FOR_EVERYONE = 3;
const IN_A_ROW_MS = 10_000;
/** A user who was refused within this time may be using up their own limit on purpose. */
const REMEMBER_MS = 3_600_000;
const MAX_REMEMBERED = 10_000;

/** Runs calls to the provider for a user, unless the provider has asked for a pause. */
export interface RateLimit {
  /** A refusal pauses this user's calls, and several in a row pause everybody's. */
  refresh: <T>(sub: string, call: () => Promise<T>) => Promise<T>;
  /** A refusal pauses only this user's calls, since any user can use up their own limit at that endpoint. */
  userInfo: <T>(sub: string, call: () => Promise<T>) => Promise<T>;
}

export function createRateLimit(): RateLimit {
  const pausedUntil = new QuickLRU<string, number>({
    maxSize: MAX_REMEMBERED,
    maxAge: REMEMBER_MS,
  });
  let allPausedUntil = 0;
  /** When refreshes were refused since the last one that was not. */
  let refusedAt: number[] = [];

  function countTowardsEveryone(pauseMs: number): void {
    const now = Date.now();
    refusedAt = [...refusedAt.filter((at) => now - at < IN_A_ROW_MS), now].slice(
      -USERS_FOR_EVERYONE,
    );
    if (refusedAt.length === USERS_FOR_EVERYONE) allPausedUntil = now + pauseMs;
  }

  async function run<T>(
    sub: string,
    call: () => Promise<T>,
    onFirstRefusal?: (pauseMs: number) => void,
  ): Promise<T> {
    if (Date.now() < Math.max(allPausedUntil, pausedUntil.get(sub) ?? 0))
      throw new Outage('provider', 503, 'The provider is limiting our rate.');
    try {
      return await call();
    } catch (error) {
      const { pauseMs } = error instanceof Outage ? error.details : {};
      if (pauseMs === undefined) throw error;
      if (!pausedUntil.has(sub)) onFirstRefusal?.(pauseMs);
      pausedUntil.set(sub, Date.now() + pauseMs);
      throw error;
    }
  }

  return {
    async refresh(sub, call) {
      const result = await run(sub, call, countTowardsEveryone);
      refusedAt = [];
      return result;
    },
    userInfo: (sub, call) => run(sub, call),
  };
}
