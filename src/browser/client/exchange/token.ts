import type { Stopwatch } from '../time.js';
import type { Claims, Session } from '../types.js';

/** These are the tokens as the server sent them, with the seconds that it gave them to live. */
export interface UnverifiedTokens {
  idToken: string;
  accessToken?: string;
  lifetime?: number;
  expiresIn?: number;
}

/** A verified token's life is counted from when it was requested, so a slow reply cannot extend it. */
export interface VerifiedToken {
  session: Session;
  age: Stopwatch;
  lifeMs: number;
  /** If `max_age` was asked for, the login is older than that once the token has this age. */
  loginTooOldAtMs?: number;
}

interface Timing {
  /** This is when the request was sent, by the device's clock. */
  sentAt: number;
  age: Stopwatch;
  /** This is the time of the reply, by the server's clock where that is known. */
  nowSeconds: number;
  maxAge?: number;
}

/** The `Date` header may have rounded off this much. */
const DATE_ROUNDING_SECONDS = 1;

export function toVerifiedToken(
  tokens: UnverifiedTokens,
  claims: Claims,
  { sentAt, age, nowSeconds, maxAge }: Timing,
): VerifiedToken {
  const { idToken, accessToken } = tokens;
  const lifeMs = Math.max(0, Math.floor(lifeSeconds(tokens, claims, nowSeconds) * 1000));
  const session = { token: accessToken ?? idToken, idToken, claims, expiresAt: sentAt + lifeMs };
  const token = { session: freezeDeeply(session), age, lifeMs };
  if (maxAge === undefined) return token;

  const loginSecondsLeft = (claims.auth_time as number) + maxAge - nowSeconds;
  return { ...token, loginTooOldAtMs: (loginSecondsLeft - DATE_ROUNDING_SECONDS) * 1000 };
}

/** Where the reply and the id_token disagree, the shortest life counts. */
function lifeSeconds(
  { accessToken, lifetime = Infinity, expiresIn }: UnverifiedTokens,
  { exp, iat }: Claims,
  nowSeconds: number,
): number {
  const idTokenLife = exp - Math.max(nowSeconds, iat);
  // An access token may outlive the id_token that came with it.
  if (accessToken) return Math.min(lifetime, expiresIn ?? idTokenLife);
  return Math.min(lifetime, expiresIn ?? Infinity, idTokenLife);
}

/** Callers share one session, so none may change it for the others. */
function freezeDeeply<T>(root: T): T {
  // Recursion would overflow the stack for a deeply nested claim.
  const queue: unknown[] = [root];
  for (const value of queue) {
    if (value && typeof value === 'object')
      for (const child of Object.values(Object.freeze(value))) queue.push(child);
  }
  return root;
}
