import { nowInSeconds, type Fields } from '../../../protocol/index.js';

/** Scopes and resources (RFC 8707), as a login or a refresh asks the provider for them. */
export interface Access {
  scopes: string[];
  resources: string[];
}

/** The provider's access token for one client and request, or why there is none. */
export type KeptToken = { endsAt: number } & (
  { token: string; scopes: string[]; renewAt: number } | { error: string; description: string }
);

/** What one login got from the provider, and what it asked for. */
export interface Grant extends Access {
  id: string;
  refreshToken?: string;
  /** With no refresh token: when the provider's tokens end. */
  endsAt?: number;
  /** What the provider said of the user at the last check. */
  claims: Fields;
  /** Whether the claims need the userinfo endpoint. */
  usesUserInfo?: boolean;
  checkedAt: number;
  /** While a refresh is on the wire: a value that is that refresh's own. */
  refreshing?: string;
  /** By client, scopes and resources. */
  accessTokens: Record<string, KeptToken>;
}

export function covers(granted: Access, asked: Access): boolean {
  return (
    asked.scopes.every((scope) => granted.scopes.includes(scope)) &&
    asked.resources.every((resource) => granted.resources.includes(resource))
  );
}

export function isUnexpired({ endsAt = Infinity }: { endsAt?: number }): boolean {
  return nowInSeconds() < endsAt;
}

/** The newest grant that has all of `asked`. One that can be checked comes first. */
export function findGrant(grants: Grant[], asked: Access): Grant | undefined {
  const fitting = grants.filter((grant) => isUnexpired(grant) && covers(grant, asked));
  return fitting.find(({ refreshToken }) => refreshToken) ?? fitting[0];
}

/** Whether `older` is of no more use. Google gives a refresh token only once, so that one stays. */
export function supersedes(newer: Grant, older: Grant): boolean {
  return covers(newer, older) && (!!newer.refreshToken || !older.refreshToken);
}
