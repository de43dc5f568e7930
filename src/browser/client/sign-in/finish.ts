import { cancelledError, fail, type SilentTokenError } from '../errors.js';
import type { Parts } from '../parts.js';
import type { Server } from '../server.js';
import { ignore } from '../tasks.js';
import { announceRedemption } from '../tokens/redemptions.js';
import { failWithOAuthError } from '../transport/http.js';
import { postToSignInEndpoint } from '../transport/sign-in-endpoint.js';
import type { Session } from '../types.js';
import type { Attempt, SignInResult } from './attempt.js';
import { requestFirstToken } from './first-token.js';

/** A popup and a redirect both end here. It redeems the ticket, and gets the new user's first token. */
export async function finishSignIn(
  parts: Parts,
  attempt: Attempt,
  result: SignInResult,
): Promise<Session> {
  const { server, store, events, tabs, tokens } = parts;
  const hadDefaultToken = tokens.isCached(tokens.defaultQuery);
  const userBefore = store.getFacts().lastSeenSub;
  store.dispatch({ type: 'remember-sign-outs' });

  await replaceUserAtServer(parts, attempt, result);
  try {
    const session = await tokens.request(attempt.query, (_, signal) =>
      requestFirstToken(server, attempt, result, signal),
    );
    // A listener that heard of the new user may have signed them out already.
    if (!tokens.isOfKnownUser(session)) throw cancelledError();
    // The store reports a new user by itself, but it sees no change when the same user signs in again.
    if (session.claims.sub === userBefore) events.emit({ type: 'signed-in', sub: userBefore });
    return session;
  } finally {
    // Even if the token has failed, the server knows the new user.
    if (!store.getFacts().signOutKind) tabs.tellOfSignIn();
    // The state should have the claims of the default token again, and not those of a wider scope.
    if (hadDefaultToken && attempt.query !== tokens.defaultQuery && store.hasSubscribers())
      tokens.refreshState();
  }
}

async function replaceUserAtServer(
  { server, store, tasks, tokens, signOutDelivery }: Parts,
  attempt: Attempt,
  result: SignInResult,
): Promise<void> {
  const replacing = tasks.run(async (signal) => {
    // A sign-out that is still on its way would undo this sign-in.
    await signOutDelivery.waitForServer().catch(ignore);
    signal.throwIfAborted();
    store.dispatch({ type: 'request-began' });
    const redemption = redeemTicket(server, attempt, result, signal);
    announceRedemption(redemption);
    // Even if its reply is lost, the server may have changed the user.
    await redemption.finally(tokens.invalidate);
    signal.throwIfAborted();
    signOutDelivery.forgetPending();
    store.dispatch({ type: 'ticket-redeemed' });
  });
  try {
    await replacing;
  } catch (error) {
    tokens.handleFailure(attempt.query, error as SilentTokenError);
    throw error;
  }
}

async function redeemTicket(
  server: Server,
  { verifier, prompt }: Attempt,
  result: SignInResult,
  signal: AbortSignal,
): Promise<void> {
  const { error, ticket = '', version } = result;
  if (error) failWithOAuthError(result);
  if (prompt && !version)
    fail('provider_error', 'The server ignored prompt. Update silent-token there.');
  // The oldest gateways take no form unless they have given a ticket.
  if (!ticket && !version) return;

  const form = { ticket, code_verifier: verifier };
  const { handle } = await postToSignInEndpoint(server, form, signal);
  server.transport.noteTicketRedeemed();
  if (typeof handle === 'string') server.transport.deviceKey.offerHandle(handle);
}
