import { findApi, queryForApi } from './api/apis.js';
import { refuseOption } from './config.js';
import { cancelledError, signedOutError } from './errors.js';
import { buildQuery } from './exchange/query.js';
import { warnOfMisspeltOptions } from './misspelt-options.js';
import type { Parts } from './parts.js';
import type { ComebackCheck } from './renewal/comeback-check.js';
import { untilAborted } from './tasks.js';
import type { Session, TokenOptions } from './types.js';

/** Every token that a caller gets comes through this, by `getToken()`, `getSession()` or `fetch()`. */
export type GetSessionByQuery = (
  query: string,
  options?: Pick<TokenOptions, 'forceRefresh' | 'signal'>,
) => Promise<Session>;

/** `startClient` gives a promise while a sign-in by redirect is being finished. */
export function createGetSessionByQuery(
  { store, tokens }: Parts,
  comebackCheck: ComebackCheck,
  startClient: () => Promise<unknown> | undefined,
): GetSessionByQuery {
  return async (query, { forceRefresh, signal } = {}) => {
    if (signal?.aborted) throw signal.reason;

    const finishingRedirect = startClient();
    if (finishingRedirect) await untilAborted(finishingRedirect, signal);

    if (comebackCheck.mustPrecede(query, forceRefresh))
      await untilAborted(comebackCheck.complete(), signal);

    const { isDisposed, signOutKind } = store.getFacts();
    if (isDisposed) throw cancelledError();
    if (signOutKind) throw signedOutError();
    return tokens.get(query, { forceRefresh, signal });
  };
}

/** Gives the query for the token that a call's options ask for. */
export function queryForCall({ config, apis, tokens }: Parts, options?: TokenOptions): string {
  if (!options) return tokens.defaultQuery;
  warnOfMisspeltOptions(options, 'getToken');
  if (options.url == null) return buildQuery(config, options);

  const api = findApi(apis, options.url);
  if (!api) refuseOption('url', 'at or under an entry of apis or apiUrls');
  return queryForApi(config, api, options);
}
