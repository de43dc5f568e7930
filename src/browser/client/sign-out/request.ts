import type { SilentTokenError } from '../errors.js';
import { exchange } from '../exchange/exchange.js';
import { buildQuery } from '../exchange/query.js';
import { showsThatThereIsNoSession } from '../exchange/refusal.js';
import { requirePageOrigin } from '../page/environment.js';
import type { Server } from '../server.js';
import type { SignOutKind } from '../state/transitions.js';
import { withDeadline } from '../tasks.js';
import { NoSignInError, postToSignInEndpoint } from '../transport/sign-in-endpoint.js';

export interface SignOutRequest {
  remember: boolean;
  everywhere: boolean;
}

/** Has the server end this site's sign-in. It is none of the client's tasks, so it outlives `dispose()`. */
export async function sendSignOut(
  server: Server,
  request: SignOutRequest,
  controller: AbortController,
): Promise<SignOutKind> {
  requirePageOrigin();
  const work = (signal: AbortSignal): Promise<SignOutKind> =>
    postSignOut(server, request, signal).catch(async (error): Promise<SignOutKind> => {
      // No later try could reach such a server, so a pending sign-out would lock the user out.
      if (error instanceof NoSignInError) return 'this-page-only';
      if (!request.remember && (await hasNoSignInToEnd(server, signal))) return 'this-page-only';
      throw error;
    });
  return withDeadline(server.config.timeoutMs, work, controller);
}

async function postSignOut(
  server: Server,
  { remember, everywhere }: SignOutRequest,
  signal: AbortSignal,
): Promise<SignOutKind> {
  const form = { action: 'sign-out', remember: `${remember}`, everywhere: `${everywhere}` };
  const { remembered } = await postToSignInEndpoint(server, form, signal, { survivesUnload: true });
  signal.throwIfAborted();
  // The key is erased only now, because another try would have needed it.
  await server.transport.deviceKey.erase();
  return remembered ? 'remembered' : 'this-page-only';
}

/**
 * To a page, an old gateway that takes no sign-outs looks like one that is down. The reply to a
 * request for a token tells them apart, and shows whether there is a sign-in to end.
 */
async function hasNoSignInToEnd(server: Server, signal: AbortSignal): Promise<boolean> {
  const { transport, config } = server;
  if (transport.serverKeepsSignIn() === undefined) {
    const query = buildQuery(config);
    try {
      await exchange(server, query, signal);
    } catch (error) {
      if (showsThatThereIsNoSession(error as SilentTokenError, query))
        return !transport.serverKeepsSignIn();
    }
  }
  return transport.serverKeepsSignIn() === false;
}
