import { isInteractionError, nowInSeconds, type Fields } from '../../../../protocol/index.js';
import { needsUserInfo, renewClaims, userInfoForCheck } from '../../identity/claims/gather.js';
import { findUnmetClaim, withNames } from '../../identity/claims/resolve.js';
import type { Refusal, Tokens } from '../../identity/identity.js';
import type { Grant } from '../../records/sessions/grant.js';
import { claimsOf, type Found, type Session } from '../../records/sessions/session.js';
import { Outage } from '../../support/outage.js';
import type { Context } from '../context.js';
import { inTurn, refresh, type Job, type Turn } from './refresh.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'warn'
  | 'observer'
  | 'identity'
  | 'sessions'
  | 'locks'
  | 'failedRefreshes'
  | 'refreshes'
  | 'patience'
>;

/** Lets the caller keep the access token that a check brings anyway. */
export type KeepToken = (grant: Grant, tokens: Tokens) => Grant;

/** The session, after a check of this grant if one is due. `undefined` if it has ended. */
export function checkIfDue(
  context: Needs,
  found: Found,
  grant: Grant,
  keepToken?: KeepToken,
): Session | Promise<Session | undefined> {
  const { recheckSeconds } = context.settings.session;
  return inTurn(context, found, grant, {
    name: 'check',
    isNeeded: ({ checkedAt }) => nowInSeconds() - checkedAt >= recheckSeconds,
    run: (turn) => check(context, turn, keepToken),
  });
}

/**
 * For the refusal of a whole grant. Only `invalid_grant` says that it has ended (RFC 6749 5.2). Any
 * other word may be about our request, so it gives no token and ends nothing.
 */
export function onRefusal(
  { sessions }: Pick<Context, 'sessions'>,
  turn: Turn,
  { refusal, said }: Refusal,
): Promise<void> {
  if (refusal === 'invalid_grant') return sessions.dropGrant(turn.id, turn.grant.id);
  throw new Outage(
    'provider',
    502,
    `The provider refused a refresh with ${refusal}, which does not say that the login has ended.`,
    {
      detail: said,
      userCanPass: true,
      needsUser: isInteractionError(refusal),
    },
  );
}

/** Asks the provider whether the whole grant is alive, and what it says of the user now. */
export async function check(
  context: Needs,
  turn: Turn,
  keepToken: KeepToken = (grant) => grant,
): ReturnType<Job['run']> {
  const { settings, sessions } = context;
  const { id, session, grant: before } = turn;
  const { sub } = session;
  const known = before.lacksUserInfo ? { scopes: before.scopes } : before;
  const asksUserInfo = (tokens: Tokens): boolean => needsUserInfo(settings, sub, known, tokens);
  let after = before;
  const checked = (grant: Grant, tokens: Tokens, info?: Fields): Grant =>
    (after = {
      ...grant,
      ...renewClaims(settings, sub, grant, tokens, info),
      checkedAt: nowInSeconds(),
      lacksUserInfo: grant.lacksUserInfo && !info,
    });

  const answer = await refresh(context, turn, undefined, (grant, tokens) => {
    // At some providers a refresh ends the grant's earlier access tokens.
    const renewed = keepToken({ ...grant, accessTokens: {} }, tokens);
    return asksUserInfo(tokens) ? renewed : checked(renewed, tokens);
  });
  if (!answer) return;
  if ('refusal' in answer) return onRefusal(context, turn, answer);
  let { stored } = answer;
  if (asksUserInfo(answer)) {
    // Only now that the new refresh token is safe.
    const info = await userInfoForCheck(context, sub, before, answer);
    stored = await sessions.changeGrant(id, before.id, (grant) => checked(grant, answer, info));
  }

  // addClaims may make up for a lost claim. Each request for a token is judged with what it returns.
  if (settings.addClaims) return stored;
  // A claim that was unmet before is the config's doing, which may be mended. That ends nothing.
  const isMet = (grant: Grant): boolean =>
    !findUnmetClaim(settings, sub, withNames(settings, claimsOf(session, grant)));
  return isMet(before) && !isMet(after) ? sessions.end(id, 'claimLost') : stored;
}
