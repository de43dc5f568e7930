import { nowInSeconds, randomValue } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { hash } from '../hash.js';
import type { Tokens } from '../provider/index.js';
import { assess, withIssued } from '../provider-tokens/assess.js';
import type { Wish } from '../tokens/request.js';
import { setSessionCookie } from '../credentials/cookies.js';
import { enrol } from './lists.js';
import { changeSession, endSession, type Found, type Session } from './session.js';

// Any site can send a user through a login. So a login is at first a session of its own, which
// gives no token and changes nothing until a listed page has redeemed its ticket.

const UNCLAIMED_SECONDS = 600;
const MAX_EARLIER_TOKENS = 3;

/** A login that the provider has confirmed. */
export interface Login extends Pick<Session, 'scopes' | 'resources' | 'claims' | 'usesUserInfo'> {
  tokens: Tokens;
  /** The request of the page that began it. */
  wish: Wish;
}

function toSession(
  { settings }: Context,
  { tokens, wish, ...login }: Login,
  replaces?: string,
): Session {
  const now = nowInSeconds();
  const { maxAgeSeconds, outlastTokens } = settings.session;
  const { refreshToken } = tokens;
  const tokensEnd =
    refreshToken || outlastTokens ? Infinity : (tokens.endsAt ?? tokens.claims?.exp ?? now);
  const unclaimedUntil = Math.min(now + maxAgeSeconds, tokensEnd);
  const session: Session = {
    ...login,
    sub: tokens.claims?.sub as string,
    idToken: tokens.idToken as string,
    refreshToken,
    loggedInAt: now,
    checkedAt: now,
    endsAt: Math.min(unclaimedUntil, now + UNCLAIMED_SECONDS),
    unclaimedUntil,
    replaces,
    passes: [],
    signedOut: [],
    issued: {},
  };
  const issued = assess(settings, session, wish, tokens);
  return 'token' in issued || !refreshToken ? withIssued(session, wish, issued) : session;
}

/** Stores a login, unclaimed. `before` is the browser's session, and its cookie's value. */
export async function startSession(
  context: Context,
  login: Login,
  before?: Found & { value: string },
): Promise<Found & { setCookie: string }> {
  const { settings, sessions } = context;
  const value = randomValue();
  const id = hash(value);
  const session = toSession(context, login, before?.id);
  await enrol(context, id, session);
  await sessions.update(id, () => session);
  if (!session.refreshToken && !before?.session.refreshToken && !settings.session.outlastTokens) {
    settings.log(
      "The provider gave no refresh token, so this session ends with the provider's tokens. docs/broker.md says how to get one.",
    );
  }
  return {
    id,
    session,
    setCookie: setSessionCookie(settings, before ? `${before.value}.${value}` : value),
  };
}

export function claimed(session: Session): Session {
  const endsAt = session.unclaimedUntil ?? session.endsAt;
  return { ...session, endsAt, unclaimedUntil: undefined, replaces: undefined };
}

/** The browser's session after the same user has logged in again. Its handles stay. */
function renewed(before: Session, login: Session): Session {
  const { passes, signedOut, refreshToken: earlier, earlierTokens = [] } = before;
  const next = { ...claimed(login), passes, signedOut };
  // Google gives a refresh token only once.
  if (!login.refreshToken) {
    const endsAt = Math.max(next.endsAt, claimed(before).endsAt);
    return {
      ...next,
      endsAt,
      refreshToken: earlier,
      earlierTokens,
      issued: { ...before.issued, ...login.issued },
    };
  }
  return {
    ...next,
    earlierTokens: [...earlierTokens, ...(earlier ? [earlier] : [])].slice(-MAX_EARLIER_TOKENS),
  };
}

/** Lets a login take effect on the session before it, and gives the id of the one that is left. */
export async function takeOver(context: Context, { id, session: login }: Found): Promise<string> {
  const { replaces } = login;
  const before = replaces && (await context.sessions.read(replaces));
  if (!before) return id;
  if (before.sub !== login.sub) {
    void context.provider.revoke(await endSession(context, replaces));
    return id;
  }
  await enrol(context, replaces, login);
  if (!(await changeSession(context, replaces, (current) => renewed(current, login)))) return id;
  await endSession(context, id);
  return replaces;
}
