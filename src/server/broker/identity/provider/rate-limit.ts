import QuickLRU from 'quick-lru';
import { Outage } from '../../support/outage.js';

/** Auth0 and Okta limit each user too. Only when this many are refused in a row is it everyone's limit. */
const USERS_FOR_EVERYONE = 3;
const IN_A_ROW_MS = 10_000;
const MAX_PAUSED = 10_000;

/** Runs a call to the provider for a user, unless the provider has asked for a pause. */
export type RateLimit = <T>(sub: string, call: () => Promise<T>) => Promise<T>;

export function createRateLimit(): RateLimit {
  const pausedUntil = new QuickLRU<string, number>({ maxSize: MAX_PAUSED });
  let allPausedUntil = 0;
  let refused: { sub: string; at: number }[] = [];

  function pause(sub: string, ms: number): void {
    const now = Date.now();
    pausedUntil.set(sub, now + ms);
    const others = refused.filter((one) => one.sub !== sub && now - one.at < IN_A_ROW_MS);
    refused = [...others, { sub, at: now }].slice(-USERS_FOR_EVERYONE);
    if (refused.length === USERS_FOR_EVERYONE) allPausedUntil = now + ms;
  }

  return async (sub, call) => {
    if (Date.now() < Math.max(allPausedUntil, pausedUntil.get(sub) ?? 0))
      throw new Outage(503, 'The provider is limiting our rate.');
    try {
      const result = await call();
      refused = [];
      return result;
    } catch (error) {
      const { pauseMs } = error instanceof Outage ? error.details : {};
      if (pauseMs !== undefined) pause(sub, pauseMs);
      throw error;
    }
  };
}
