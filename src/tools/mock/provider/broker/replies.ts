import { encodeJsonReply, KEEPS_SIGN_IN_HEADER } from '../../../../protocol/index.js';
import type { Middleware } from '../../../../server/middleware/index.js';
import { isSilentRequest } from '../paths.js';
import type { State } from '../state.js';
import { findRefusal, readBrokerRequest } from './request.js';

/** Makes the JSON mode's replies a broker's. */
export function asBroker(state: State): Middleware {
  return async (request, next) => {
    const response = await next(request);
    const url = new URL(request.url);
    const { headers } = response;
    const isAdmitted = headers.has('access-control-allow-origin');
    if (!isSilentRequest(state.authority, url) || !isAdmitted) return response;

    // A broker checks the request before it looks for a user, or for a sign-out.
    const asked = readBrokerRequest(state, url.searchParams);
    const refusal = asked && findRefusal(state, asked);
    if (refusal) return new Response(encodeJsonReply(refusal), { status: 400, headers });
    // A broker always has something that `signOut()` must undo.
    headers.set(KEEPS_SIGN_IN_HEADER, '1');
    headers.set('access-control-expose-headers', `Date, ${KEEPS_SIGN_IN_HEADER}`);
    return response;
  };
}
