import {
  currentOrigin,
  isLoopback,
  ORIGIN_PARAM,
  parseSecureUrl,
  RETURN_URL_PARAM,
  type Clients,
} from '../../../protocol/index.js';
import { withoutPatterns } from './broker/clients.js';
import { note, type State } from './state.js';
import type { MockRequest } from './types.js';

/** Whether an origin is the tester's own: on loopback, or the page that the test runs in. */
export function isOwnOrigin(origin: string | undefined): origin is string {
  const url = parseSecureUrl(origin);
  return !!url && url.origin === origin && (isLoopback(url) || origin === currentOrigin());
}

/** The origin of the page that a request is for. */
function originOf({ url, params, headers }: MockRequest): string | undefined {
  // A broker names itself by its redirect URI, and a script tag does not name its page at all.
  const forScript = url.includes('/embed.js?') ? 'http://localhost' : undefined;
  return (
    params[ORIGIN_PARAM] ??
    headers.origin ??
    parseSecureUrl(params.redirect_uri)?.origin ??
    forScript
  );
}

/** The registrations, with the request's client, origin and return URL if they are the tester's own. */
function admit(clients: Clients, defaultClientId: string, request: MockRequest): Clients {
  const { params } = request;
  const origin = originOf(request);
  if (!isOwnOrigin(origin)) return clients;

  const clientId = params.client_id || defaultClientId;
  const known = Object.hasOwn(clients, clientId) ? clients[clientId] : undefined;
  const returnUrl = parseSecureUrl((params[RETURN_URL_PARAM] ?? params.url)?.split('#')[0]);
  const returnUrls = new Set(known?.returnUrls);
  if (returnUrl?.origin === origin) returnUrls.add(returnUrl.href);
  const origins = new Set(known?.origins).add(origin);
  return { ...clients, [clientId]: { origins: [...origins], returnUrls: [...returnUrls] } };
}

/** The clients as the middleware needs them for a request, or with no request at the start. */
export function clientsFor(state: State, request?: MockRequest): Clients {
  const { brokerClients, listedClients, clientId } = state;
  if (brokerClients) {
    const origin = parseSecureUrl(request && originOf(request))?.origin;
    if (origin && !origin.includes('*')) note(state.askers, origin);
    return withoutPatterns(brokerClients, state.askers);
  }
  if (listedClients) return listedClients;
  const known = state.admitted ?? { [clientId]: { origins: ['http://localhost'] } };
  return (state.admitted = request ? admit(known, clientId, request) : known);
}
