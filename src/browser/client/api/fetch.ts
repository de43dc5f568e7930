import { cancelledError } from '../errors.js';
import type { Parts } from '../parts.js';
import type { Client, Session } from '../types.js';
import { describeRequest, holdRequest, urlOf, withRereadableHeaders } from './request.js';
import { isUnderAny } from './urls.js';

/** Makes the methods that call the user's APIs. */
export function createApiFetch(
  { config, tokens }: Parts,
  getSession: Client['getSession'],
): Pick<Client, 'fetch' | 'isApiUrl' | 'getRetryToken'> {
  function isApiUrl(url: string | URL): boolean {
    return isUnderAny(url, config.apiUrls);
  }

  async function getRetryToken(refused: Session, signal?: AbortSignal): Promise<string | undefined> {
    if (!tokens.isOwnSession(refused)) throw cancelledError();
    // Another call that got a 401 may have renewed the token already.
    let session = await getSession({ signal });
    if (session === refused) session = await getSession({ signal, forceRefresh: true });
    return session.claims.sub === refused.claims.sub ? session.token : undefined;
  }

  async function fetchWithToken(input: RequestInfo | URL, given?: RequestInit): Promise<Response> {
    if (!isApiUrl(urlOf(input))) return fetch(input, given);
    const init = withRereadableHeaders(given);
    const { method, hasAuthorization, signal } = describeRequest(input, init);
    if (hasAuthorization) return fetch(input, init);

    const sendWith = holdRequest(input, init);
    const session = await getSession({ signal });
    const response = await sendWith(session.token);
    // After a redirect the 401 is another URL's, and the first URL may have acted on the request.
    const mayHaveTakenEffect = response.redirected && !/^(get|head)$/i.test(method);
    if (response.status !== 401 || mayHaveTakenEffect) return response;

    const retryToken = await getRetryToken(session, signal);
    return retryToken ? sendWith(retryToken) : response;
  }

  return { isApiUrl, getRetryToken, fetch: fetchWithToken };
}
