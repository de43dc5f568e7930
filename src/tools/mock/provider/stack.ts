import type { Clients } from '../../../protocol/index.js';
import {
  endpointCors,
  jsonResponseMode,
  sessionHandoff,
  silentTokenServer,
  tokenEncoding,
  type Middleware,
} from '../../../server/middleware/index.js';
import { asBroker } from './broker/replies.js';
import { SESSION_COOKIE, sessionIdIn, siteStatusOf } from './cookies.js';
import { serveEmbed } from './embed.js';
import { answerAsProvider } from './endpoints.js';
import { asOriginalServer } from './original-server.js';
import { findRoute, fullPath } from './paths.js';
import { paramsOf, withHeaders } from './requests.js';
import type { State } from './state.js';

/**
 * A broker remembers every sign-out. The middleware remembers one that follows a sign-in, but it
 * does not know the stand-in cookie.
 */
function rememberingSignOuts(state: State): Middleware {
  return async (request, next) => {
    const remembers = !!(state.brokerClients ?? siteStatusOf(request));
    const params = remembers && request.method === 'POST' && (await paramsOf(request));
    if (!params || params.action !== 'sign-out') return next(request);
    const body = new URLSearchParams({ ...params, remember: 'true' }).toString();
    return next(withHeaders(new Request(request.url, { method: 'POST', body }), request.headers));
  };
}

/** The real middleware, in the order in which a deployment has it. */
export function createStack(state: State, clients: Clients, secret: string): Middleware[] {
  const { authority } = state;
  const site = { publicUrl: authority, authorizePath: fullPath(authority, 'authorize'), clients };
  const paths = (['discovery', 'keys', 'token'] as const).map((route) =>
    fullPath(authority, route),
  );
  const handoff = sessionHandoff({ ...site, handoff: { cookies: [SESSION_COOKIE] }, secret });
  return [
    ...(state.original ? [asOriginalServer(state, clients)] : []),
    ...(state.brokerClients ? [asBroker(state)] : []),
    // For embed.js alone. The mock gives codes, so that tests can watch and delay its token endpoint.
    serveEmbed(state, () => silentTokenServer(site)),
    rememberingSignOuts(state),
    endpointCors({ clients, paths }),
    tokenEncoding({ tokenPath: fullPath(authority, 'token') }),
    ...(state.original ? [] : [handoff]),
    jsonResponseMode(site),
  ];
}

/** Sends a request through the middleware to the provider. */
export function runStack(
  state: State,
  clients: Clients,
  stack: Middleware[],
  request: Request,
): Promise<Response> {
  const isSignIn = findRoute(state.authority, new URL(request.url)) === 'handoff';
  const provider = (inner: Request): Promise<Response> => {
    // In a page, a `Request` that the middleware makes cannot carry a Cookie header.
    const cookie = inner.headers.get('cookie') ?? request.headers.get('cookie');
    return answerAsProvider(state, clients, inner, { sessionId: sessionIdIn(cookie), isSignIn });
  };
  return stack.reduceRight<typeof provider>(
    (next, outer) => (inner) => outer(inner, next),
    provider,
  )(request);
}

/** The fault `forbidden`: a JSON-mode reply as an empty 403. */
export function asForbidden({ headers }: Response): Response {
  headers.delete('content-type');
  return new Response(null, { status: 403, headers });
}
