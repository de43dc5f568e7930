import { nowInSeconds, type Fields } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import type { Tokens } from '../provider/index.js';
import type { Grant } from '../sessions/grant.js';
import { claimsOf, type Found, type Session } from '../sessions/session.js';
import { findUnmetClaim, renewClaims } from '../tokens/claims.js';
import { inTurn, refresh, type Turn } from './refresh.js';

/** Lets the caller keep the access token that a check brings anyway. */
export type KeepToken = (grant: Grant, tokens: Tokens) => Grant;

/** The session, after a check of this grant if one is due. `undefined` if it has ended. */
export function checkIfDue(
  context: Context,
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

/** Asks the provider whether the whole grant is alive, and what it says of the user now. */
export async function check(
  context: Context,
  turn: Turn,
  keepToken: KeepToken = (grant) => grant,
): Promise<void> {
  const { settings, sessions, provider } = context;
  const { id, session, grant: before } = turn;
  const checked = (grant: Grant, fresh: Fields | undefined, whole: boolean): Grant => ({
    ...grant,
    claims: renewClaims(grant.claims, fresh, whole),
    checkedAt: nowInSeconds(),
  });

  let after = before;
  const answer = await refresh(context, turn, undefined, (grant, tokens) => {
    // At some providers a refresh ends the grant's earlier access tokens.
    const renewed = keepToken({ ...grant, accessTokens: {} }, tokens);
    return (after = grant.usesUserInfo ? renewed : checked(renewed, tokens.claims, true));
  });
  if (!answer) return;
  if ('refusal' in answer) return sessions.dropGrant(id, before.id);

  if (before.usesUserInfo) {
    // Only now that the new refresh token is safe. If this fails, the next check tries again.
    const info = await provider.userInfo(answer.accessToken, session.sub).catch(() => {});
    const fresh = { ...info, ...answer.claims };
    await sessions.changeGrant(id, before.id, (grant) => (after = checked(grant, fresh, !!info)));
  }
  // A claim that was unmet before is the config's doing, which may be mended. That ends nothing.
  const isMet = (grant: Grant): boolean =>
    !findUnmetClaim(settings, session.sub, claimsOf(session, grant));
  if (isMet(before) && !isMet(after)) await sessions.end(id, 'claimLost');
}
