import { demandsMoreThanSession } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { fail, type SilentTokenError } from '../errors.js';
import { failWithOAuthError } from '../http.js';
import { acquire, type Grant } from '../token/acquire.js';
import { post } from './post.js';
import type { Attempt, SignInResult } from './result.js';

/** Brings a sign-in's result to the server, which from then on knows this page's user. */
export async function redeem(
  context: Context,
  { verifier, prompt }: Attempt,
  result: SignInResult,
  signal: AbortSignal,
): Promise<void> {
  const { error, ticket = '', version } = result;
  if (error) failWithOAuthError(result);
  if (prompt && !version)
    fail('provider_error', 'The server ignored prompt. Update silent-token there.');
  if (!ticket && !version) return;
  const { handle } = await post(context, { ticket, code_verifier: verifier }, signal);
  context.link.device.offer(handle as string | undefined);
  context.link.handedOff = true;
}

/** Gets a token as ever, but knows better what a refusal means. */
export async function acquireAfterSignIn(
  context: Context,
  { query, startedAt }: Attempt,
  { ticket }: SignInResult,
  signal: AbortSignal,
): Promise<Grant> {
  // One more second for the request itself, and one since `auth_time` is rounded down.
  const loginSeconds = Math.max(0, Math.ceil((Date.now() - startedAt) / 1000) || 0) + 2;
  try {
    const grant = await acquire(context, query, signal, loginSeconds);
    // Had it needed the handle, it would have taken it.
    context.link.device.offer();
    return grant;
  } catch (error) {
    const { code, oauthError, status, cookiesBlocked } = error as SilentTokenError;
    if (oauthError !== 'login_required' || (!cookiesBlocked && demandsMoreThanSession(query)))
      throw error;
    fail(
      code,
      ticket
        ? 'The user signed in, but this browser keeps no partitioned cookie. Allow cookies for the provider, or use the broker.'
        : "The user signed in, but the provider's cookies do not reach it from this page. Turn on the server's handoff.",
      { oauthError, status, cookiesBlocked: true },
    );
  }
}
