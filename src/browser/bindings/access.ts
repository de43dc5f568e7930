import type { Claims, State } from '../client/index.js';
import { internalsOf, looksLikeOutage, refuseOption } from '../client/internals/index.js';
import type { GivenClient } from './given-client.js';
import { hasUserSignedOut } from './redirect.js';

/** Decides by a user's claims whether they may see a page. Only `true` lets them in. */
export type ClaimsRule = (claims: Claims) => boolean | undefined;

/** This is what a protected route does with its visitor. While tokens fail it may be `unknown`. */
export type Access =
  | { kind: 'allowed' | 'forbidden'; claims: Claims }
  | { kind: 'signed-out' | 'unknown'; claims?: undefined };

export function readRule(allow: ClaimsRule | undefined): ClaimsRule {
  if (allow != null && typeof allow !== 'function') refuseOption('allow', 'a function');
  return allow ?? (() => true);
}

export function accessOf(client: GivenClient, state: State, allow: ClaimsRule): Access {
  const { status, error } = state;
  // A user who has cancelled the login is as good as signed out.
  if (status === 'signed-out' || error?.oauthError === 'access_denied')
    return { kind: 'signed-out' };
  // A fault such as a bad token shuts the page, but a sign-in would not help.
  if (error && !looksLikeOutage(error)) return { kind: 'unknown' };
  // An outage does not say that the user has left, so they keep their page and what they have typed.
  const claims = state.claims ?? (status === 'idle' ? undefined : latestClaimsOf(client));
  if (!claims) return { kind: 'unknown' };
  // An async rule would return a promise, which is truthy, and must not let everybody in.
  return { kind: allow(claims) === true ? 'allowed' : 'forbidden', claims };
}

/** The Back button may restore a page whose user has signed out on a later one. */
function latestClaimsOf(client: GivenClient): Claims | undefined {
  const claims = internalsOf(client)?.getLatestClaims();
  return claims && !hasUserSignedOut(client) ? claims : undefined;
}
