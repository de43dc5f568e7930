import { REDEEM_PARAM } from '../../../../protocol/index.js';
import { isRefused, type Outcome, type PageRequest } from '../../../shared/index.js';
import type { Context } from '../context.js';
import type { Authenticated } from '../credentials/find.js';
import { authorizePage } from './authorize.js';
import { makeCode } from './code.js';
import { signIdToken, TOKEN_SECONDS, tokenReply } from './issue.js';
import { findUnmetDemand, type TokenRequest } from './request.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'warn'
  | 'observer'
  | 'clients'
  | 'identity'
  | 'sessions'
  | 'consents'
  | 'keys'
  | 'locks'
  | 'codes'
  | 'failedRefreshes'
  | 'refreshes'
  | 'patience'
>;

/** Signs a page's token, or gives it a code. */
export async function answerTokenRequest(
  context: Needs,
  authenticated: Authenticated,
  request: TokenRequest,
  page: PageRequest,
): Promise<Outcome> {
  const { params } = page;
  const authorized =
    findUnmetDemand(authenticated.session, params) ??
    (await authorizePage(context, authenticated, page, request));
  if (isRefused(authorized)) return authorized;

  const [nonce, state] = [params.get('nonce') ?? undefined, params.get('state') ?? undefined];
  if (!request.wantsAccessToken) {
    const token = await signIdToken(context, authorized, request, nonce);
    return { granted: { token, lifetime: TOKEN_SECONDS, nonce, state } };
  }
  const issued = params.has(REDEEM_PARAM)
    ? await tokenReply(context, authorized, request, nonce)
    : { code: await makeCode(context, authenticated, page, request) };
  return { granted: { ...issued, state, nonce } };
}
