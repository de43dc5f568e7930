import type { Client } from '../types.js';
import { findApi, type Api } from './apis.js';
import type { ApiAuthorizer } from './authorize.js';
import { describeRequest, holdRequest, urlOf, withRereadableHeaders } from './request.js';

/** Makes `client.fetch`. A request to any URL but an API's goes out untouched. */
export function createApiFetch(apis: Api[], { authorize }: ApiAuthorizer): Client['fetch'] {
  return async (input, givenInit) => {
    const api = findApi(apis, urlOf(input));
    if (!api) return fetch(input, givenInit);
    const init = withRereadableHeaders(givenInit);
    const { method, hasAuthorization, signal } = describeRequest(input, init);
    if (hasAuthorization) return fetch(input, init);

    const sendWith = holdRequest(input, init);
    const first = await authorize(api, method, signal);
    const response = await sendWith(first.token);
    if (response.status !== 401) return response;

    const second = await first.retry?.(response.redirected);
    return second ? sendWith(second.token) : response;
  };
}
