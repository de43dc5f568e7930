import { LOGIN_SECONDS, nowInSeconds } from '../../../protocol/index.js';
import type { ClientVisit } from '../clients/client.js';
import type { Context } from '../context.js';
import { hash } from '../hash.js';
import { misconfigured, Outage } from '../outage.js';
import type { Tokens } from '../provider/index.js';
import { adviceOnRefusedCode } from '../provider/registration.js';
import type { Access, Grant } from '../sessions/grant.js';
import type { LoginOrder } from '../sessions/order.js';
import type { Found } from '../sessions/session.js';
import type { TokenRequest } from '../tokens/request.js';
import type { Memo } from './memo.js';

export const USED = { error: 'invalid_request', error_description: 'This login has been used.' };
export const OVERTAKEN = {
  error: 'login_required',
  error_description: 'The user signed out, or somebody else signed in, during this sign-in',
};

/** One arrival of the provider's code. */
export interface Callback {
  /** The same whenever this code arrives. It names what the code starts: a session, and a grant. */
  id: string;
  visit: ClientVisit;
  memo: Memo;
  /** What the login asked the provider for, and what its page asked for. */
  asked: Access;
  request: TokenRequest;
  order: LoginOrder;
  browserIds: string[];
  /** The sessions whose cookies it brought. */
  earlier: Found[];
}

/** None if the code has been sent before: a second time would make the provider end the grant (RFC 6749 4.1.2). */
export async function redeemOnce(
  { settings, provider, once, browsers, limitBadCallbacks }: Context,
  { visit, memo, asked, request, browserIds, earlier }: Callback,
): Promise<Tokens | undefined> {
  const { call, loginId } = visit;
  const code = new URLSearchParams(call.query).get('code') ?? '';
  await provider.discover();
  const user = earlier[0] ? hash(earlier[0].session.sub) : await browsers.lastUser(browserIds);
  const caller = { call, attempt: memo.verifier, user };
  return limitBadCallbacks(caller, async () => {
    // The release before noted a finished login by its verifier.
    if (!memo.asked && (await once.isSpent('login', memo.verifier))) return;
    if (!(await once.spend('login', code, LOGIN_SECONDS))) return;
    const answer = await provider
      .redeem(call.query, loginId, memo.verifier, asked, request.atProvider)
      .catch(async (error: unknown) => {
        if (error instanceof Outage && error.details.codeUnspent) await once.forget('login', code);
        throw error;
      });
    if (!('refusal' in answer)) return answer;
    await once.forget('login', code);
    const advice = adviceOnRefusedCode(settings, provider, answer.refusal);
    throw misconfigured(
      `The provider refused the login's code with ${answer.refusal}. ${advice}`,
      answer.said,
    );
  });
}

export function grantIdOf({ id }: Callback): string {
  return id.slice(0, 12);
}

/** The grant that a code has brought, with no claims yet. */
export function toGrant({ settings }: Context, callback: Callback, tokens: Tokens): Grant {
  const { refreshToken } = tokens;
  const now = nowInSeconds();
  const outlasts = refreshToken || settings.session.outlastTokens;
  return {
    id: grantIdOf(callback),
    ...callback.asked,
    audience: settings.provider.params.audience ?? '',
    refreshToken,
    endsAt: outlasts ? undefined : (tokens.endsAt ?? tokens.claims?.exp ?? now),
    claims: {},
    checkedAt: now,
    accessTokens: {},
  };
}
