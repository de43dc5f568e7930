import { LOGIN_SECONDS, nowInSeconds } from '../../../../protocol/index.js';
import type { ClientVisit } from '../../clients/client.js';
import type { Access } from '../../config/access.js';
import type { LoginReturn, Tokens } from '../../identity/identity.js';
import type { Grant } from '../../records/sessions/grant.js';
import type { LoginOrder } from '../../records/sessions/order.js';
import type { Found } from '../../records/sessions/session.js';
import { Outage } from '../../support/outage.js';
import type { Context } from '../context.js';
import type { TokenRequest } from '../token/request.js';
import type { Memo } from './memo.js';

type Needs = Pick<Context, 'settings' | 'identity' | 'browsers' | 'once' | 'limitBadCallbacks'>;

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
  /** The hash of the `sub` of whoever has logged in in this browser before. */
  lastUser?: string;
  /** The sessions whose cookies it brought. */
  earlier: Found[];
}

/**
 * Gives `undefined` if the code has been sent before, since a second time would make the provider end the
 * grant (RFC 6749 4.1.2). Gives `null` if the user has logged out again.
 */
export async function redeemOnce(
  { identity, once }: Pick<Context, 'identity' | 'once'>,
  login: LoginReturn,
): Promise<Tokens | null | undefined> {
  const code = new URLSearchParams(login.call.query).get('code') ?? '';
  if (!(await once.spend('login', code, LOGIN_SECONDS))) return;
  const answer = await identity.redeem(login).catch(async (error: unknown) => {
    if (error instanceof Outage && error.details.codeUnspent) await once.forget('login', code);
    throw error;
  });
  if (answer && !('refusal' in answer)) return answer;
  await once.forget('login', code);
  if (!answer) return null;
  throw new Outage(
    'provider',
    502,
    `The provider refused the login's code with ${answer.refusal}. ${answer.advice}`,
    { isMisconfigured: true, isBadCode: true, detail: answer.said },
  );
}

/** As `redeemOnce`, for a sign-in's callback, and within the limit on bad codes. */
export async function tokensFor(
  context: Needs,
  { visit, memo, asked, request, browserIds, lastUser: user }: Callback,
): Promise<Tokens | null | undefined> {
  const { identity, once, browsers, limitBadCallbacks } = context;
  const { call, loginId: state } = visit;
  const { verifier } = memo;
  await identity.prepare();
  const tokens = await limitBadCallbacks({ call, attempt: verifier, user }, async () => {
    // An earlier release noted a finished login by its verifier.
    if (!memo.asked && (await once.isSpent('login', verifier))) return;
    return redeemOnce(context, {
      call,
      state,
      verifier,
      asked,
      wanted: request.atProvider,
    });
  });
  if (tokens) await browsers.addUnredeemed(browserIds);
  return tokens;
}

/** For a failure to store a grant. If a limit has refused it, nothing else would ever revoke it. */
export function discardIfRefused(
  { sessions }: Pick<Context, 'sessions'>,
  sub: string,
  grant: Grant,
): (error: unknown) => Promise<never> {
  return async (error) => {
    if (error instanceof Outage) await sessions.discard(sub, [grant]);
    throw error;
  };
}

export function grantIdOf({ id }: Callback): string {
  return id.slice(0, 12);
}

/** The grant that a code has brought, with no claims yet. */
export function toGrant(
  { settings }: Pick<Context, 'settings'>,
  callback: Callback,
  tokens: Tokens,
): Grant {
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
