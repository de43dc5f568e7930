import {
  decodeJsonReply,
  encodeJsonReply,
  parseUrl,
  type Clients,
} from '../../../protocol/index.js';
import type { Middleware } from '../../../server/middleware/index.js';
import { findRoute, isSilentRequest } from './paths.js';
import type { State } from './state.js';

/** That server has one list of origins for CORS, whichever client a request names. */
function corsFor(clients: Clients, { headers }: Request): Record<string, string> {
  const origin = headers.get('origin');
  const listed = Object.values(clients).flatMap(({ origins }) => origins);
  return origin && listed.some((one) => parseUrl(one)?.origin === origin)
    ? { 'access-control-allow-origin': origin }
    : {};
}

async function answerInJsonMode(
  state: State,
  cors: Record<string, string>,
  ask: () => Promise<Response>,
): Promise<Response> {
  const headers = new Headers(cors);
  if (headers.has('access-control-allow-origin'))
    headers.set('access-control-allow-credentials', 'true');
  const { token, nonce } = decodeJsonReply(await (await ask()).text()) ?? {};
  // The reply for `code` has no token either.
  if (!token) return new Response(null, { status: 403, headers });
  headers.set('content-type', 'application/json');
  return new Response(encodeJsonReply({ token, lifetime: state.lifetime, nonce }), { headers });
}

/**
 * Makes the replies those of IdentityServer3 behind the original middleware. They have no `Date`:
 * a page may not read that server's, and msw, which enforces no CORS, would show it.
 */
export function asOriginalServer(state: State, clients: Clients): Middleware {
  return async (request, next) => {
    const url = new URL(request.url);
    const cors = corsFor(clients, request);
    if (findRoute(state.authority, url) === 'handoff') return new Response(null, { status: 404 });
    if (isSilentRequest(state.authority, url))
      return answerInJsonMode(state, cors, () => next(request));

    const response = await next(request);
    const isJson = response.headers.get('content-type') === 'application/json';
    if (!isJson) return response;
    const headers = { ...cors, 'content-type': 'application/json; charset=utf-8' };
    return new Response(await response.text(), { status: response.status, headers });
  };
}
