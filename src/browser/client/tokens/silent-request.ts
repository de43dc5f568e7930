import { SilentTokenError, signedOutError } from '../errors.js';
import { exchange } from '../exchange/exchange.js';
import type { VerifiedToken } from '../exchange/token.js';
import type { Server } from '../server.js';
import type { SignOutDelivery } from '../sign-out/delivery.js';
import type { Store } from '../state/store.js';
import { retryIfTicketWasRedeemed } from './redemptions.js';

/** Asks the server for one token. */
export type RequestToken = (query: string, signal: AbortSignal) => Promise<VerifiedToken>;

interface Needs {
  server: Server;
  store: Store;
  signOutDelivery: SignOutDelivery;
}

/** Makes the request that every token comes from, except the first one after a sign-in. */
export function createSilentRequest({ server, store, signOutDelivery }: Needs): RequestToken {
  return async (query, signal) => {
    // The server would still give a token, since it has not heard of an earlier page's sign-out.
    if (signOutDelivery.isPending()) {
      signOutDelivery.resendIfPending();
      throw signedOutError();
    }
    try {
      return await retryIfTicketWasRedeemed(() => exchange(server, query, signal), signal);
    } catch (error) {
      throw withRedirectFailure(error as SilentTokenError, store.getFacts().redirectFailure);
    }
  };
}

/** The caller of a redirect's `signIn()` is gone, so the page learns here why that sign-in failed. */
function withRedirectFailure(error: SilentTokenError, cause?: SilentTokenError): SilentTokenError {
  if (!cause || error.code !== 'login_required') return error;
  return new SilentTokenError('login_required', `The sign-in failed. ${cause.message}`, {
    oauthError: cause.oauthError ?? error.oauthError,
    status: error.status,
    cookiesBlocked: error.cookiesBlocked,
    cause,
  });
}
