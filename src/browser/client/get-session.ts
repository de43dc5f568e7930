import { cancelledError, signedOutError } from './errors.js';
import { buildQuery } from './exchange/query.js';
import type { Parts } from './parts.js';
import type { ReturnCheck } from './renewal/return-check.js';
import { untilAborted } from './tasks.js';
import type { Client } from './types.js';

/**
 * Makes `getSession()`, on which `getToken()` and `fetch()` are built. `startClient` gives a promise
 * while a sign-in by redirect is being finished.
 */
export function createGetSession(
  { config, store, tokens }: Parts,
  returnCheck: ReturnCheck,
  startClient: () => Promise<unknown> | undefined,
): Client['getSession'] {
  return async (options) => {
    const { forceRefresh, signal } = options ?? {};
    const query = options ? buildQuery(config, options) : tokens.defaultQuery;
    if (signal?.aborted) throw signal.reason;

    const finishingRedirect = startClient();
    if (finishingRedirect) await untilAborted(finishingRedirect, signal);

    if (returnCheck.mustPrecede(query, forceRefresh))
      await untilAborted(returnCheck.complete(), signal);

    const { isDisposed, signOut } = store.getFacts();
    if (isDisposed) throw cancelledError();
    if (signOut) throw signedOutError();
    return tokens.get(query, { forceRefresh, signal });
  };
}
