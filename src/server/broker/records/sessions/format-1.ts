import type { Fields } from '../../../../protocol/index.js';
import type { Access } from '../../config/access.js';
import { aboutLogin, aboutUser, authTimeOf, beyondProfile } from '../../config/claim-names.js';
import type { KeptToken } from './grant.js';
import type { Handle } from './handles.js';
import type { Session } from './session.js';

/** A session in format version 1. It has one grant, and knows no browser. */
interface Format1 extends Access {
  sub: string;
  claims: Fields;
  usesUserInfo?: boolean;
  idToken: string;
  refreshToken?: string;
  earlierTokens?: string[];
  loggedInAt: number;
  checkedAt: number;
  endsAt: number;
  /** While it is pending: when it would end as an active one. */
  unclaimedUntil?: number;
  replaces?: string;
  refreshing?: string;
  passes: Handle[];
  signedOut: string[];
  issued: Record<string, KeptToken>;
}

/** Gives the same result each time, because a record is read many times before it is stored anew. */
export function upgradeSession(record: unknown): Session {
  const old = record as Format1;
  const { sub, claims, idToken, loggedInAt, refreshToken, unclaimedUntil, endsAt } = old;
  const { scopes, resources, usesUserInfo, checkedAt, refreshing, signedOut } = old;
  const arrivedAt = loggedInAt * 1000;
  return {
    state: unclaimedUntil ? 'pending' : 'active',
    sub,
    login: {
      claims: aboutLogin(claims),
      idToken,
      loggedInAt,
      begunAfter: arrivedAt - 1,
      // Whole seconds can tie, and a pending login came after the session that it replaces.
      arrivedAt: arrivedAt + (unclaimedUntil ? 1 : 0),
      authTime: authTimeOf(claims),
    },
    grants: [
      {
        id: `${loggedInAt} ${unclaimedUntil ?? ''}`,
        ...{ scopes, resources, refreshToken, checkedAt, refreshing },
        inUserInfo: usesUserInfo ? beyondProfile(claims) : undefined,
        serves: Object.keys(old.issued).filter((key) => 'token' in (old.issued[key] as KeptToken)),
        endsAt: refreshToken ? undefined : (unclaimedUntil ?? endsAt),
        claims: aboutUser(claims),
        accessTokens: old.issued,
      },
    ],
    superseded: old.earlierTokens?.map((token) => ({ id: '', refreshToken: token })) ?? [],
    browserIds: [],
    earlierIds: old.replaces ? [old.replaces] : undefined,
    handles: old.passes,
    signedOut,
    endsAt,
  };
}
