import { cancelledError, fail, type SilentTokenError } from '../errors.js';
import type { GetSessionByQuery } from '../get-session.js';
import type { Parts } from '../parts.js';
import type { Client, Session } from '../types.js';
import { queryForApi, type Api } from './apis.js';

/** This says how to send one request to an API. `client.fetch` and Angular's interceptor follow it. */
export interface Authorization {
  /** A signed-out user has no token for an optional API. */
  token?: string;
  /** After a 401, this gives the authorization for one more try, or nothing if there must be none. */
  retry?: (wasRedirected: boolean) => Promise<Authorization | undefined>;
}

export interface ApiAuthorizer extends Pick<Client, 'getRetryToken'> {
  authorize: (api: Api, method: string, signal?: AbortSignal) => Promise<Authorization>;
}

export function createApiAuthorizer(
  { config, store, tokens }: Parts,
  getSessionByQuery: GetSessionByQuery,
): ApiAuthorizer {
  const getRetryToken: Client['getRetryToken'] = async (refused, signal) => {
    const query = tokens.queryOf(refused);
    if (!query) throw cancelledError();
    // Another call that got a 401 may have renewed the token already.
    let session = await getSessionByQuery(query, { signal });
    if (session === refused)
      session = await getSessionByQuery(query, { signal, forceRefresh: true });
    // A request that was made in one user's name is never repeated in another's.
    return session.claims.sub === refused.claims.sub ? session.token : undefined;
  };

  async function authorize(api: Api, method: string, signal?: AbortSignal): Promise<Authorization> {
    // A state with subscribers is kept up to date, so a visitor need not wait for another refusal.
    const isKnownToBeSignedOut = store.getState().status === 'signed-out' && store.hasSubscribers();
    if (api.optional && isKnownToBeSignedOut) return {};

    const onlyReads = /^(get|head)$/i.test(method);
    // A write that the page has made in a user's name must not go out in another's, or in nobody's.
    const author = onlyReads ? undefined : store.getFacts().latestClaims?.sub;
    function goOnWithoutToken(error: SilentTokenError): Authorization {
      if (api.optional && error.code === 'login_required' && !author) return {};
      throw error;
    }

    function goOnWithToken(session: Session): Authorization {
      if (author && session.claims.sub !== author)
        fail('cancelled', 'Somebody else has signed in, so the request was not sent.');
      return {
        token: session.token,
        async retry(wasRedirected) {
          // After a redirect the 401 is another URL's, and the first may have acted on the request.
          if (wasRedirected && !onlyReads) return undefined;
          const renewal = getRetryToken(session, signal).then((token) =>
            token ? { token } : undefined,
          );
          return onlyReads ? renewal.catch(goOnWithoutToken) : renewal;
        },
      };
    }

    return getSessionByQuery(queryForApi(config, api), { signal }).then(goOnWithToken, goOnWithoutToken);
  }

  return { authorize, getRetryToken };
}
