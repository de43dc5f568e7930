import { parseUrl, withoutFinalSlash } from '../../protocol/index.js';
import { describeRequest } from './api-request.js';
import { cancelled } from './tasks.js';
import type { Client, Session } from './types.js';

/** A `..` that URL parsing leaves alone but some servers resolve, as in `/v1/..%2Fadmin`. */
const HIDDEN_PARENT_SEGMENT = /(\/|%2f|%5c)(\.|%2e){2}(\/|%2f|%5c|;|$)/i;

/** Calls to the user's APIs: where the token may go, and what follows a 401. */
export function createApiFetch(
  apiUrls: URL[],
  getSession: Client['getSession'],
  isCurrent: (session: Session) => boolean,
): Pick<Client, 'fetch' | 'isApiUrl' | 'getRetryToken'> {
  const isApiUrl: Client['isApiUrl'] = (target) => {
    const url = parseUrl(target, globalThis.document?.baseURI);
    return (
      !!url &&
      !HIDDEN_PARENT_SEGMENT.test(url.pathname) &&
      apiUrls.some(
        (api) =>
          api.origin === url.origin &&
          `${url.pathname}/`.startsWith(`${withoutFinalSlash(api.pathname)}/`),
      )
    );
  };

  const getRetryToken: Client['getRetryToken'] = async (refused, signal) => {
    if (!isCurrent(refused)) throw cancelled();
    // Another call that got a 401 may have renewed the token already.
    let session = await getSession({ signal });
    if (session === refused) session = await getSession({ signal, forceRefresh: true });
    return session.claims.sub === refused.claims.sub ? session.token : undefined;
  };

  return {
    isApiUrl,
    getRetryToken,
    async fetch(input, init) {
      const { url, method, hasAuthorization, signal, hold } = describeRequest(input, init);
      if (!isApiUrl(url) || hasAuthorization) return fetch(input, init);

      const send = hold();
      const session = await getSession({ signal });
      const response = await send(session.token);
      // After a redirect the 401 is another URL's, and the first has done its work.
      const repeatable = !response.redirected || /^(get|head)$/i.test(method);
      const retryToken =
        response.status === 401 && repeatable && (await getRetryToken(session, signal));
      return retryToken ? send(retryToken) : response;
    },
  };
}
