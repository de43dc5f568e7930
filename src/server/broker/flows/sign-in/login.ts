import { nowInSeconds, type Fields } from '../../../../protocol/index.js';
import { note, type OAuthError } from '../../../shared/index.js';
import { aboutLogin, authTimeOf } from '../../config/claim-names.js';
import { needsUserInfo, renewClaims } from '../../identity/claims/gather.js';
import { findUnmetClaim, resolveClaims } from '../../identity/claims/resolve.js';
import type { Tokens } from '../../identity/identity.js';
import type { Grant } from '../../records/sessions/grant.js';
import { claimsOf, type Found, type Session } from '../../records/sessions/session.js';
import { readUserAgent } from '../../records/sessions/user-agent.js';
import { explain } from '../../support/outage.js';
import { subjectOf } from '../../support/subject.js';
import type { Context } from '../context.js';
import { keepLoginsToken } from '../provider-tokens/obtain.js';
import { findUnmetDemand } from '../token/request.js';
import {
  discardIfRefused,
  toGrant,
  OVERTAKEN,
  tokensFor,
  USED,
  type Callback,
} from './provider-code.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'warn'
  | 'clients'
  | 'identity'
  | 'sessions'
  | 'browsers'
  | 'consents'
  | 'once'
  | 'limitBadCallbacks'
>;

const PENDING_SECONDS = 600;

/** Redeems the code of a session's login, and stores a pending session. */
export async function startSession(
  context: Needs,
  callback: Callback,
): Promise<Found | OAuthError> {
  const { settings, sessions } = context;
  const tokens = await tokensFor(context, callback);
  if (!tokens) return tokens === null ? OVERTAKEN : USED;
  const session = await toSession(context, callback, tokens);
  const grant = session.grants[0] as Grant;

  const found = { id: callback.id, session };
  note(callback.visit.call, subjectOf(settings, found));

  const refusal = await findRefusal(context, callback, session, grant);
  if (refusal) {
    await sessions.discard(session.sub, [grant]);
    return refusal;
  }
  const canBeChecked = ({ session: other }: Found): boolean =>
    other.sub === session.sub && other.grants.some(({ refreshToken }) => refreshToken);
  if (grant.endsAt && !callback.earlier.some(canBeChecked)) {
    settings.log(
      "The provider gave no refresh token, so this session ends with the provider's tokens. Most providers need offline_access in provider.scope.",
    );
  }
  await sessions.create(found).catch(discardIfRefused(context, session.sub, grant));
  return found;
}

async function toSession(
  context: Pick<Context, 'settings' | 'clients' | 'identity'>,
  callback: Callback,
  tokens: Tokens,
): Promise<Session> {
  const { settings, identity } = context;
  const { request, earlier, browserIds } = callback;
  const sub = tokens.claims?.sub as string;
  let grant = toGrant(context, callback, tokens);
  let info: Fields | undefined;
  try {
    if (needsUserInfo(settings, sub, callback.asked, tokens))
      info = await identity.userInfo(tokens.accessToken, sub);
  } catch (error) {
    // The user has logged in, and that must not be lost. The first request makes a check instead.
    explain(error, settings.log);
    grant = { ...grant, checkedAt: 0, lacksUserInfo: true };
  }
  grant = { ...grant, ...renewClaims(settings, sub, grant, tokens, info) };
  // With no refresh token it is the only one that there will be.
  const isWanted = request.wantsProviderToken || (!grant.refreshToken && !request.api);
  if (isWanted && settings.provider.grants === 'shared') {
    const others = earlier.flatMap(({ session }) => session.grants);
    grant = keepLoginsToken(context, others, grant, request, tokens);
  }

  const claims = aboutLogin({ ...info, ...tokens.claims });
  const now = nowInSeconds();
  return {
    state: 'pending',
    sub,
    login: {
      ...callback.order,
      // A login that is asked at the callback has just said who is here, however long ago they logged in.
      authTime: identity.isAskedAtEverySignIn ? undefined : authTimeOf(claims),
      claims,
      idToken: tokens.idToken as string,
      loggedInAt: now,
      userAgent: readUserAgent(callback.visit.call.headers.get('user-agent')),
    },
    grants: [grant],
    superseded: [],
    browserIds,
    earlierIds: earlier.map(({ id }) => id),
    handles: [],
    signedOut: [],
    endsAt: Math.min(
      grant.endsAt ?? Infinity,
      now + Math.min(settings.session.maxAgeSeconds, PENDING_SECONDS),
    ),
  };
}

async function findRefusal(
  context: Pick<Context, 'settings' | 'warn' | 'consents'>,
  { visit: { attempt, call } }: Callback,
  session: Session,
  grant: Grant,
): Promise<OAuthError | undefined> {
  const { settings } = context;
  // Claims that could not be had just now are judged at each request for a token, as all are.
  const claims =
    !grant.lacksUserInfo &&
    Object.keys(settings.provider.requireClaims).length &&
    (await resolveClaims(context, session.sub, attempt.clientId, claimsOf(session, grant)).catch(
      () => {},
    ));
  const unmet = claims && findUnmetClaim(settings, session.sub, claims);
  if (unmet) {
    const reason = `A login was refused: the user's "${unmet}" does not meet provider.requireClaims.`;
    settings.log(reason);
    note(call, { reason });
    return { error: 'access_denied', error_description: 'This account may not use this service.' };
  }
  if (attempt.query.has('max_age') && authTimeOf(session.login.claims) === undefined) {
    context.warn(
      'A page asked for max_age, but the provider gives no auth_time, so that cannot be met.',
    );
  }
  // max_age applied to the login, which may well have taken longer. The page asks with it again.
  const demands = new URLSearchParams([...attempt.query].filter(([name]) => name !== 'max_age'));
  const refused = findUnmetDemand(session, demands)?.refused;
  if (!refused) return;
  // The answer would tell a site who is here, before they have agreed. Each request for a token is judged anyway.
  if (attempt.client.consent && !(await context.consents.isGiven(session.sub, attempt))) return;
  return { ...refused, error: 'unmet_authentication_requirements' };
}
