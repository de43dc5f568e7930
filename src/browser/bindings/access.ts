import type { Claims, State } from '../client/index.js';
import { internalsOf, looksLikeOutage, refuseOption } from '../client/internals/index.js';
import type { GivenClient } from './given-client.js';

/** Decides by a user's claims whether they may see a page. Only `true` lets them in. */
export type ClaimsRule = (claims: Claims) => boolean | undefined;

/** This is what a protected route does with its visitor. During an outage it may be `unknown`. */
export type Access =
  | { kind: 'allowed' | 'forbidden'; claims: Claims }
  | { kind: 'signed-out' | 'unknown'; claims?: undefined };

export function readRule(allow: ClaimsRule | undefined): ClaimsRule {
  if (allow != null && typeof allow !== 'function') refuseOption('allow', 'a function');
  return allow ?? (() => true);
}

export function accessOf(client: GivenClient, state: State, allow: ClaimsRule): Access {
  const { status, error } = state;
  const isRefused = status === 'signed-out' || (error && !looksLikeOutage(error));
  if (isRefused) return { kind: 'signed-out' };
  // An outage does not say that the user has left, so they keep their page and what they have typed.
  const latestClaims = status === 'idle' ? undefined : internalsOf(client)?.getLatestClaims();
  const claims = state.claims ?? latestClaims;
  if (!claims) return { kind: 'unknown' };
  // An async rule would return a promise, which is truthy, and must not let everybody in.
  return { kind: allow(claims) === true ? 'allowed' : 'forbidden', claims };
}
