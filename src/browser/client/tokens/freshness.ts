import type { VerifiedToken } from '../exchange/token.js';

/** A token is handed out only while it has this long to live, or a quarter of a short life. */
const LEAST_LIFE_LEFT_MS = 30_000;
/** It is renewed before that: when it has this long to live, or a third of a short life. */
const RENEW_AHEAD_MS = 60_000;
const LEAST_RENEWAL_GAP_MS = 3000;
const RENEWAL_GAP_IF_ALREADY_EXPIRED_MS = 30_000;

/** Tells whether a cached token may be handed out. */
export function isFresh(token: VerifiedToken): boolean {
  return !isNearlyExpired(token) && !isLoginTooOld(token);
}

export function isUnexpired(token: VerifiedToken): boolean {
  return token.age() < token.lifeMs && !isLoginTooOld(token);
}

export function isNearlyExpired({ age, lifeMs }: VerifiedToken): boolean {
  return age() >= lifeMs - Math.min(LEAST_LIFE_LEFT_MS, lifeMs / 4);
}

function isLoginTooOld({ age, loginTooOldAtMs }: VerifiedToken): boolean {
  return loginTooOldAtMs !== undefined && age() >= loginTooOldAtMs;
}

/** Gives the age at which a new token should be renewed. A very short life causes no tight loop. */
export function renewalAgeOf({ age, lifeMs }: VerifiedToken): number {
  const usualAge = lifeMs - Math.min(RENEW_AHEAD_MS, lifeMs / 3);
  const leastGap = lifeMs > 0 ? LEAST_RENEWAL_GAP_MS : RENEWAL_GAP_IF_ALREADY_EXPIRED_MS;
  return Math.max(usualAge, age() + leastGap);
}
