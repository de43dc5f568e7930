import { createHmac } from 'node:crypto';
import { LOGIN_SECONDS } from '../../../protocol/index.js';
import {
  isRefused,
  loginFailure,
  readCookies,
  type Finished,
  type OAuthError,
  type Visit,
} from '../../shared/index.js';
import type { Context } from '../context.js';
import { identifyBrowser } from '../credentials/browser-cookie.js';
import { findOwnSessions, setSessionCookie } from '../credentials/session-cookies.js';
import { hash } from '../hash.js';
import { misconfigured } from '../outage.js';
import type { Tokens } from '../provider/index.js';
import { adviceOn } from '../provider/registration.js';
import type { Grant } from '../sessions/grant.js';
import { stampAfter } from '../sessions/order.js';
import { claimsOf, type Found, type Session } from '../sessions/session.js';
import { withLock } from '../storage/lock.js';
import { findUnmetClaim } from '../tokens/claims.js';
import { findUnmetDemand, readTokenRequest } from '../tokens/request.js';
import { accessToAskFor } from './begin.js';
import { toSession, type Confirmed } from './login.js';
import { readMemo } from './memo.js';

const USED = { error: 'invalid_request', error_description: 'This login has been used.' };
const OVERTAKEN = {
  error: 'login_required',
  error_description: 'The user signed out, or somebody else signed in, during this sign-in',
};

/** One arrival of the provider's code. */
interface Callback extends Omit<Confirmed, 'tokens'> {
  /** The id of the session that it starts. */
  id: string;
  visit: Visit;
  verifier: string;
  /** The sessions whose cookies it brought. */
  earlier: Found[];
}

/** The provider's callback. The attempt's cookie has shown that this browser began the login. */
export async function resume(context: Context, visit: Visit): Promise<Finished> {
  const { settings } = context;
  const { attempt, call } = visit;
  const request = readTokenRequest(settings, attempt.clientId, attempt.query);
  if (isRefused(request)) return { result: request.refused };
  const reply = new URLSearchParams(call.query);
  const error = reply.get('error');
  if (error) return failed(context, error);
  const memo = readMemo(attempt.memo);
  if (!memo) return { result: USED };

  // The same callback gives the same cookie, so a repeat finds the session that the first one started.
  const cookieValue = createHmac('sha256', settings.secrets[0] as string)
    .update(`silent-token session ${memo.verifier} ${reply.get('code')}`)
    .digest('base64url');
  const sent = readCookies(call);
  const browser = identifyBrowser(settings, sent);
  const { found: earlier, deleteUseless } = await findOwnSessions(context, sent);
  const { verifier, begunAfter, asked = accessToAskFor(settings, request) } = memo;
  const arrivedAt = stampAfter(await context.browsers.latestStamp(browser.ids));
  const callback: Callback = {
    ...{ id: hash(cookieValue), visit, verifier, asked, request, earlier },
    order: { begunAfter, arrivedAt: Math.max(arrivedAt, begunAfter + 1) },
    browserIds: browser.ids,
    earlierIds: earlier.map(({ id }) => id),
  };

  const result = await withLock(context, `callback ${callback.id}`, 3 * settings.timeoutMs, () =>
    finish(context, callback),
  );
  if (!result.ticket) return { result };
  const setCookies = [...deleteUseless, browser.setCookie, setSessionCookie(settings, cookieValue)];
  return { result, setCookies };
}

async function finish(context: Context, callback: Callback): Promise<Finished['result']> {
  const { sessions, browsers } = context;
  const { id, visit, earlier } = callback;
  const started = (await sessions.read(id)) ?? (await start(context, callback));
  if ('error' in started) return started;
  const { state, browserIds, sub, login } = started.session;
  // A page has had its ticket. Only the browser that has the session may have another.
  if (state === 'active' && !earlier.some((own) => own.id === started.id)) return USED;

  if (state === 'pending' && !(await browsers.noteLogin(browserIds, sub, login))) {
    await sessions.end(id, 'overtaken');
    return OVERTAKEN;
  }
  const ticket = await sessions.issueTicket(id, visit.attempt, visit.attempt.challenge);
  return ticket ? { ticket } : OVERTAKEN;
}

/** Redeems the code, and stores a pending session. */
async function start(context: Context, callback: Callback): Promise<Found | OAuthError> {
  const { settings, sessions } = context;
  const { id, visit, earlier } = callback;
  const tokens = await redeemOnce(context, callback);
  if (!tokens) return USED;
  const session = await toSession(context, { ...callback, tokens });
  const grant = session.grants[0] as Grant;
  const own = earlier.find((one) => one.session.sub === session.sub);

  const refusal = findRefusal(context, session, grant, visit.attempt.query);
  if (refusal) {
    // A provider may share one grant between a user's logins, so a session of theirs must end first.
    const deferred = own && (await sessions.revokeAtEnd(own.id, grant));
    if (!deferred && grant.refreshToken) await context.revoker.revoke([grant.refreshToken]);
    return refusal;
  }
  if (grant.endsAt && !own?.session.grants.some(({ refreshToken }) => refreshToken)) {
    settings.log(
      "The provider gave no refresh token, so this session ends with the provider's tokens. docs/broker.md says how to get one.",
    );
  }
  await sessions.create({ id, session });
  return { id, session };
}

/** A code that reaches the provider twice makes it end the grant (RFC 6749 4.1.2). */
async function redeemOnce(
  { provider, once }: Context,
  { visit, verifier, request }: Callback,
): Promise<Tokens | undefined> {
  const { query } = visit.call;
  const code = `${verifier} ${new URLSearchParams(query).get('code')}`;
  await provider.discover();
  if (!(await once.spend('login', code, LOGIN_SECONDS))) return;
  const answer = await provider.redeem(query, visit.loginId, verifier, request.resources);
  if (!('refusal' in answer)) return answer;
  await once.forget('login', code);
  const advice =
    adviceOn(answer.refusal) ??
    `If this happens to everyone, check that ${provider.callbackUrl} is the redirect URI there.`;
  throw misconfigured(`The provider refused the login's code with ${answer.refusal}. ${advice}`);
}

function findRefusal(
  { settings }: Context,
  session: Session,
  grant: Grant,
  query: URLSearchParams,
): OAuthError | undefined {
  const unmet = findUnmetClaim(settings, session.sub, claimsOf(session, grant));
  if (unmet) {
    settings.log(
      `A login was refused: the user's "${unmet}" does not meet provider.requireClaims.`,
    );
    return { error: 'access_denied', error_description: 'This account may not use this service.' };
  }
  // max_age applied to the login, which may well have taken longer. The page asks with it again.
  const demands = new URLSearchParams([...query].filter(([name]) => name !== 'max_age'));
  const refused = findUnmetDemand(session, demands)?.refused;
  return refused && { ...refused, error: 'unmet_authentication_requirements' };
}

function failed({ settings }: Context, error: string): Finished {
  const failure = loginFailure(error);
  const advice = adviceOn(error);
  if (advice) {
    failure.result.error_description = `The provider refused the login with ${error}. ${advice}`;
    settings.log(failure.result.error_description);
  }
  return failure;
}
