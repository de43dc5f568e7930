import { parseUrl, withoutFinalSlash } from '../protocol/index.js';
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
      const request = new Request(input, init);
      const { url, headers, signal } = request;
      if (!isApiUrl(url) || headers.has('authorization')) return fetch(request);

      const send = (token: string): Promise<Response> => {
        const attempt = request.clone();
        attempt.headers.set('authorization', `Bearer ${token}`);
        return fetch(attempt);
      };
      const session = await getSession({ signal });
      const response = await send(session.token);
      const retryToken = response.status === 401 && (await getRetryToken(session, signal));
      return retryToken ? send(retryToken) : response;
    },
  };
}
