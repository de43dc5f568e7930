import { isRefused, type Outcome, type PageRequest } from '../../shared/index.js';
import { REDEEM_PARAM } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import type { Entered } from '../credentials/find.js';
import { makeCode } from './code.js';
import { clearFor, ID_TOKEN_SECONDS, signIdToken, tokenReply } from './issue.js';
import { findShortfall, type Wish } from './request.js';

/** Signs a page's token, or gives it a code. */
export async function obtain(
  context: Context,
  entered: Entered,
  wish: Wish,
  request: PageRequest,
): Promise<Outcome> {
  const { params } = request;
  const wantsAccess = params.get('response_type') === 'code';
  const cleared =
    findShortfall(entered.session, wish, params) ??
    (await clearFor(context, entered, request, wish, wantsAccess));
  if (isRefused(cleared)) return cleared;

  const [nonce, state] = [params.get('nonce') ?? undefined, params.get('state') ?? undefined];
  if (!wantsAccess) {
    const token = await signIdToken(context, cleared, wish, nonce);
    return { granted: { token, lifetime: ID_TOKEN_SECONDS, nonce, state } };
  }
  const issued = params.has(REDEEM_PARAM)
    ? await tokenReply(context, cleared, wish, nonce)
    : { code: await makeCode(context, entered, request, wish) };
  return { granted: { ...issued, state, nonce, iss: context.settings.issuer } };
}
