import type { Holder } from '../../shared/index.js';
import { nowInSeconds, randomValue, type Fields } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { hash } from '../hash.js';

const MAX_PASSES_PER_HOLDER = 8;
const MAX_PASSES = 200;

/** One holder's right to a session. The browser has its secret, and the store only a hash. */
export interface Pass {
  /** A ticket is traded, once, for two handles: one for a cookie and one for a device key. */
  kind: 'ticket' | 'cookie' | 'device';
  holder: string;
  hash: string;
  /** Tickets: the page's PKCE challenge. */
  challenge?: string;
  /** Device handles: the thumbprint of the key, from its first proof on. */
  key?: string;
  /** Tickets, and device handles until they have a key. */
  endsAt?: number;
}

/** The provider's access token for one client and request, or why there is none. */
export type Issued = { endsAt: number } & (
  { token: string; scopes: string[]; renewAt: number } | { error: string; description: string }
);

/** One browser's login at the provider. */
export interface Session {
  sub: string;
  /** What the provider says of the user and the login. */
  claims: Fields;
  /** Whether the claims need the userinfo endpoint. */
  usesUserInfo?: boolean;
  idToken: string;
  refreshToken?: string;
  /** Those of logins before a step-up. Revoking them sooner could end a grant that they share. */
  earlierTokens?: string[];
  /** What the logins asked for. */
  scopes: string[];
  resources: string[];
  loggedInAt: number;
  checkedAt: number;
  /** When the record ends. Until a listed page has redeemed a ticket, that is soon. */
  endsAt: number;
  /** When the session will end, if no page has redeemed a ticket yet. */
  unclaimedUntil?: number;
  /** While it is unclaimed: the id of the session that the browser had before. */
  replaces?: string;
  /** While a refresh is on the wire: a value that is that refresh's own. */
  refreshing?: string;
  passes: Pass[];
  /** The holders that have signed out. */
  signedOut: string[];
  /** By client, scopes and resources. */
  issued: Record<string, Issued>;
}

/** A session, and the id that the browser's cookie or handle leads to. */
export interface Found {
  id: string;
  session: Session;
}

export function holderKey({ origin, clientId }: Holder): string {
  return `${origin} ${clientId}`;
}

/** The lifetime is checked beside the record's own, so that lowering it takes effect at once. */
export async function readSession(
  { sessions, settings }: Context,
  id: string,
): Promise<Found | undefined> {
  const session = await sessions.read(id);
  const young = session && nowInSeconds() < session.loggedInAt + settings.session.maxAgeSeconds;
  return young ? { id, session } : undefined;
}

/** Changes a session unless it has ended. */
export function changeSession(
  { sessions }: Context,
  id: string,
  change: (session: Session) => Session | undefined,
): Promise<Session | undefined> {
  return sessions.update(id, (session) => session && change(session));
}

/** Ends a session, and with it every handle. Gives what it was. */
export async function endSession(
  context: Context,
  id: string,
  applies: (session: Session) => boolean = () => true,
): Promise<Session | undefined> {
  let ended: Session | undefined;
  await changeSession(context, id, (session) => {
    ended = applies(session) ? session : undefined;
    return ended ? undefined : session;
  });
  return ended;
}

/** A new pass, and the value that the browser gets for it. */
export function makePass(
  id: string,
  holder: Holder,
  details: Omit<Pass, 'holder' | 'hash'>,
): [Pass, value: string] {
  const value = `${id}.${randomValue()}`;
  return [{ ...details, holder: holderKey(holder), hash: hash(value) }, value];
}

/** The id of the session that a pass's value claims to be for. */
export function sessionIdIn(value: string | null | undefined): string | undefined {
  return /^([\w-]{43})\.[\w-]{43}$/.exec(value ?? '')?.[1];
}

function isAlive({ endsAt = Infinity }: Pass): boolean {
  return nowInSeconds() < endsAt;
}

export function findPass(
  { passes }: Session,
  kind: Pass['kind'],
  holder: Holder,
  value: string,
): Pass | undefined {
  const [key, wanted] = [holderKey(holder), hash(value)];
  return passes.find(
    (pass) => pass.hash === wanted && pass.kind === kind && pass.holder === key && isAlive(pass),
  );
}

/** Adds a pass. The oldest of its holder and kind make room, so nobody can crowd out another site. */
export function withPass(session: Session, added: Pass): Session {
  const passes = [...session.passes.filter(isAlive), added];
  const alike = passes.filter(({ holder, kind }) => holder === added.holder && kind === added.kind);
  const dropped = alike.slice(0, -MAX_PASSES_PER_HOLDER);
  return {
    ...session,
    passes: passes.filter((pass) => !dropped.includes(pass)).slice(-MAX_PASSES),
  };
}
