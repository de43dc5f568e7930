import { DEMANDING_PARAMS } from '../../../protocol/index.js';
import { fail, type SilentTokenError } from '../errors.js';
import { exchange } from '../exchange/exchange.js';
import type { VerifiedToken } from '../exchange/token.js';
import type { Server } from '../server.js';
import type { Attempt, SignInResult } from './attempt.js';

/** This allows one second for the request itself, and one because `auth_time` is rounded down. */
const SPARE_SECONDS = 2;

/** Asks for a token as usual. But the user has just logged in, so `login_required` needs explaining. */
export async function requestFirstToken(
  server: Server,
  { query, startedAt }: Attempt,
  { ticket }: SignInResult,
  signal: AbortSignal,
): Promise<VerifiedToken> {
  const secondsAway = Math.ceil((Date.now() - startedAt) / 1000);
  // The clock may have been set back, and the oldest scripts stored no `startedAt`.
  const loginSeconds = (secondsAway > 0 ? secondsAway : 0) + SPARE_SECONDS;
  try {
    const token = await exchange(server, query, signal, loginSeconds);
    // Either the cookie works, so that no device key is needed, or the key has been made by now.
    server.transport.deviceKey.discardOffer();
    return token;
  } catch (error) {
    const refusal = error as SilentTokenError;
    if (refusal.oauthError !== 'login_required') throw refusal;
    await failIfDemandIsUnmet(server, query, refusal, signal);
    fail(
      'login_required',
      ticket
        ? 'The user signed in, but this browser keeps no partitioned cookie. Allow cookies for the provider, or use the broker.'
        : "The user signed in, but the provider's cookies do not reach it from this page. Turn on the server's handoff.",
      { oauthError: refusal.oauthError, status: refusal.status, cookiesBlocked: true },
    );
  }
}

/** If the server gives a token without `max_age` and its like, the cookies are not to blame. */
async function failIfDemandIsUnmet(
  server: Server,
  query: string,
  { oauthError, status }: SilentTokenError,
  signal: AbortSignal,
): Promise<void> {
  const params = new URLSearchParams(query);
  const demands = DEMANDING_PARAMS.filter((name) => params.has(name));
  if (!demands.length) return;
  for (const name of demands) params.delete(name);

  try {
    await exchange(server, params.toString(), signal);
  } catch (error) {
    if ((error as SilentTokenError).code === 'login_required') return;
    throw error;
  }
  fail(
    'login_required',
    `The user signed in, but the login does not meet ${demands.join(' or ')}. Check that the provider supports and honours it.`,
    { oauthError, status },
  );
}
