import { nowInSeconds } from '../../../protocol/index.js';
import type { Answer } from '../provider/index.js';
import type { Settings } from '../settings.js';
import { assess, refusedByProvider, withIssued } from '../provider-tokens/assess.js';
import { findUnmetClaim, hasGuardedClaims, renewClaims } from '../tokens/claims.js';
import type { Wish } from '../tokens/request.js';
import type { Session } from '../sessions/session.js';

/** What one refresh is for. */
export interface Plan {
  /** Whether it counts as the session's check. */
  check: boolean;
  /** Whether it asks for the wish's scopes and resources, and not for the whole grant. */
  narrow: boolean;
  wish?: Wish;
}

/** The refresh that a session needs now, if any. */
export function planRefresh(
  settings: Settings,
  session: Session,
  wish?: Wish,
  justChecked = false,
): Plan | undefined {
  if (!session.refreshToken) return;
  const now = nowInSeconds();
  const issued = wish && session.issued[wish.key];
  const answered = issued && now < ('renewAt' in issued ? issued.renewAt : issued.endsAt);
  if (justChecked || now - session.checkedAt < settings.session.recheckSeconds) {
    return wish && !answered ? { check: false, narrow: true, wish } : undefined;
  }
  // A narrow id_token may lack a claim for its scopes' sake, and so cannot show that one has gone.
  const refused = answered && 'error' in issued;
  return {
    check: true,
    narrow: !!wish && !refused && !hasGuardedClaims(settings, session.claims),
    wish,
  };
}

/** The session after the provider's answer; `undefined` if that ends it. */
export function applyAnswer(
  settings: Settings,
  session: Session,
  { check, narrow, wish }: Plan,
  answer: Answer,
  wishRefusal?: string,
): Session | undefined {
  if ('refusal' in answer) {
    if (wish && wishRefusal)
      return withIssued(session, wish, refusedByProvider(settings, wishRefusal));
    if (answer.refusal !== 'invalid_grant')
      settings.log(`A refresh was refused with ${answer.refusal}. The session is ended.`);
    return;
  }
  // OpenID Connect Core 12.2
  if (answer.claims && answer.claims.sub !== session.sub) {
    return void settings.log('A refresh gave an id_token for another user. The session is ended.');
  }
  const next = {
    ...session,
    refreshToken: answer.refreshToken ?? session.refreshToken,
    idToken: answer.idToken ?? session.idToken,
    claims: renewClaims(session.claims, answer.claims, !narrow && !session.usesUserInfo),
    // At some providers a refresh ends the grant's earlier access tokens.
    ...(check && { checkedAt: nowInSeconds(), issued: {} }),
  };
  if (findUnmetClaim(settings, next)) return;
  if (!wish) return next;
  const issued = wishRefusal
    ? refusedByProvider(settings, wishRefusal)
    : assess(settings, next, wish, answer);
  return narrow || ('token' in issued && !wish.resources.length)
    ? withIssued(next, wish, issued)
    : next;
}
