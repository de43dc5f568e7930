import { covers, type Access } from '../../config/access.js';
import type { UserClaims } from '../../config/claim-names.js';
import { isUnexpired } from '../../support/time.js';

/** The provider's access token for one client and request, or why there is none. */
export type KeptToken = { endsAt: number } & (
  | { token: string; scopes: string[]; renewAt: number }
  | { error: string; description: string; advice?: string }
);

/** What one login got from the provider, and what it asked for. */
export interface Grant extends Access, UserClaims {
  id: string;
  /** For a client's own grant: the key of the one request that it serves. It is never checked. */
  owner?: string;
  /** For a client's own grant: whether no page has had a token from it, so that a stranger may have caused it. */
  isUnused?: boolean;
  /** The login's `audience` parameter, or `''`. Format 1 did not keep it. */
  audience?: string;
  refreshToken?: string;
  /** With no refresh token: when the provider's tokens end. */
  endsAt?: number;
  checkedAt: number;
  /** Whether the provider has refused its last refresh, without saying that it has ended. */
  inDoubt?: boolean;
  /** While a refresh is on the wire: a value that is that refresh's own. */
  refreshing?: string;
  /** By client, scopes and resources. */
  accessTokens: Record<string, KeptToken>;
  /** The keys of the requests that have had an access token from it. */
  serves?: string[];
}

/** Puts last the grants that are in doubt, so that a new login gets past them, and then those that cannot be checked. */
export function byHealth(one: Grant, other: Grant): number {
  const rank = ({ inDoubt, refreshToken }: Grant): number => (inDoubt ? 2 : refreshToken ? 0 : 1);
  return rank(one) - rank(other);
}

/** The newest healthy shared grant that has all of `asked`. */
export function findGrant(grants: Grant[], asked: Access): Grant | undefined {
  const fitting = grants.filter(
    (grant) => !grant.owner && isUnexpired(grant) && covers(grant, asked),
  );
  return fitting.sort(byHealth)[0];
}

/**
 * Whether `older` is of no more use. A wider grant will not do at a provider that cannot narrow one,
 * and Google gives a refresh token only once.
 */
export function supersedes(newer: Grant, older: Grant): boolean {
  return (
    newer.owner === older.owner &&
    covers(newer, older) &&
    covers(older, newer) &&
    (!!newer.refreshToken || !older.refreshToken) &&
    (!!older.owner || (older.serves ?? []).every((key) => newer.serves?.includes(key)))
  );
}
