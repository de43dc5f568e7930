import type { Fields } from '../../../../protocol/index.js';
import type { Access } from '../../config/access.js';
import { isUnexpired } from '../../support/time.js';
import { MAX_BROWSER_IDS } from '../browsers.js';
import { supersedes, type Grant } from './grant.js';
import type { Handle } from './handles.js';
import { isLater, type LoginOrder } from './order.js';
import type { UserAgent } from './user-agent.js';

const MAX_SHARED_GRANTS = 8;
const MAX_OWN_GRANTS = 24;
const MAX_UNUSED_OWN_GRANTS = 8;
const MAX_SUPERSEDED = 10;

/** The user's latest login at the provider. */
export interface Login extends LoginOrder {
  /** `auth_time`, `acr`, `amr` and the provider's `sid`. */
  claims: Fields;
  /** For the provider's sign-out. */
  idToken: string;
  loggedInAt: number;
  userAgent?: UserAgent;
}

/** What the user has agreed that one client gets, and on which origins. */
export interface ConsentCopy extends Access {
  clientId: string;
  origins: string[];
  claims: string[];
}

/** One user in one browser. */
export interface Session {
  /**
   * Any site can send a user through a login. So a session is `pending`, gives no token and does
   * not sign the browser's user out, until a listed page has redeemed its ticket.
   */
  state: 'pending' | 'active';
  sub: string;
  login: Login;
  /** The shared ones and then the clients' own, each with the newest first. There are several where logins have asked for different things. */
  grants: Grant[];
  /** Revoked at the session's end. Sooner, that could end a grant which the provider shares. */
  superseded: Pick<Grant, 'id' | 'refreshToken'>[];
  browserIds: string[];
  /** While it is pending: the sessions whose cookies its callback brought. */
  earlierIds?: string[];
  handles: Handle[];
  /** The sites that have signed out. */
  signedOut: string[];
  /** Copies, of which any may be missing. See `Consents`. */
  consents?: ConsentCopy[];
  /** A client whose user has signed out on its site, and is on the way to sign out everywhere. */
  leaving?: { clientId: string; endsAt: number };
  endsAt: number;
}

/** What is left of a login that has joined the same user's session: its cookie leads there. */
export interface Merged extends Pick<Session, 'handles' | 'endsAt'> {
  state: 'merged';
  into: string;
}

/** A session and its id, which is the `sid` of its tokens. */
export interface Found {
  id: string;
  session: Session;
}

/** All that the provider has said of the user and the login, for one grant. */
export function claimsOf({ login }: Pick<Session, 'login'>, grant: Grant): Fields {
  return { ...grant.claims, ...login.claims };
}

/** The session's user, and their session at the provider or in the operator's app. */
export function userOf({ sub, login }: Session): { sub: string; sid?: string } {
  const { sid } = login.claims;
  return { sub, sid: typeof sid === 'string' ? sid : undefined };
}

export function grantOf(session: Session | undefined, id: string): Grant | undefined {
  return session?.grants.find((grant) => grant.id === id);
}

/** When a session ends once it is active. */
export function endOf({ login, grants }: Session, maxAgeSeconds: number): number {
  const grantsEnd = Math.max(
    ...grants.filter(({ owner }) => !owner).map(({ endsAt = Infinity }) => endsAt),
  );
  return Math.min(login.loggedInAt + maxAgeSeconds, grantsEnd);
}

export function withSuperseded(session: Session, grants: Session['superseded']): Session {
  const added = grants.flatMap(({ id, refreshToken }) =>
    refreshToken ? { id, refreshToken } : [],
  );
  return { ...session, superseded: [...session.superseded, ...added].slice(-MAX_SUPERSEDED) };
}

/** The session with those of these grants that are still of use. `all` has the newest first. */
function withGrants(session: Session, all: Grant[]): Session {
  const useful = all
    .filter((grant, index) => !all.slice(0, index).some((newer) => supersedes(newer, grant)))
    .filter(isUnexpired);
  const shared = useful.filter(({ owner }) => !owner);
  // Room is made by the oldest from which no client has an access token.
  const idle = shared.slice(1).filter(({ serves }) => !serves?.length);
  const surplus = [...shared.filter((grant) => !idle.includes(grant)), ...idle].slice(
    MAX_SHARED_GRANTS,
  );
  const grants = [
    ...shared.filter((grant) => !surplus.includes(grant)),
    ...useful.filter(({ isUnused }) => isUnused).slice(0, MAX_UNUSED_OWN_GRANTS),
    ...useful.filter(({ owner, isUnused }) => owner && !isUnused).slice(0, MAX_OWN_GRANTS),
  ];
  return withSuperseded(
    { ...session, grants },
    all.filter((grant) => !grants.includes(grant)),
  );
}

export function withOwnGrant(session: Session, grant: Grant): Session {
  const replacesUsed = session.grants.some((older) => !older.isUnused && supersedes(grant, older));
  return withGrants(session, [{ ...grant, isUnused: !replacesUsed }, ...session.grants]);
}

export function withOwnGrantInUse(session: Session, grantId: string): Session {
  const grants = session.grants.map((grant) =>
    grant.id === grantId ? { ...grant, isUnused: false } : grant,
  );
  return withGrants(session, grants);
}

/** The session after the same user has logged in again. Its handles stay. */
export function withLogin(session: Session, added: Session): Session {
  const later = isLater(added.login, session.login);
  const unknown = added.grants.filter(({ id }) => !grantOf(session, id));
  const browserIds = [...new Set([...added.browserIds, ...session.browserIds])].slice(
    0,
    MAX_BROWSER_IDS,
  );
  return withGrants(
    withSuperseded(
      { ...session, login: later ? added.login : session.login, browserIds },
      added.superseded,
    ),
    later ? [...unknown, ...session.grants] : [...session.grants, ...unknown],
  );
}
