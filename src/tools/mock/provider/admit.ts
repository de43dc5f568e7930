import {
  currentOrigin,
  isLoopback,
  ORIGIN_PARAM,
  parseSecureUrl,
  RETURN_URL_PARAM,
  type ClientRegistration,
} from '../../../protocol/index.js';
import type { MockRequest } from './types.js';

/** Whether an origin is the tester's own: on loopback, or the page that the test runs in. */
export function isOwnOrigin(origin: string | undefined): origin is string {
  const url = parseSecureUrl(origin);
  return !!url && url.origin === origin && (isLoopback(url) || origin === currentOrigin());
}

/** The registrations, with the request's client, origin and return URL if they are the tester's own. */
export function admit(
  clients: Record<string, ClientRegistration>,
  defaultClientId: string,
  { url, params, headers }: MockRequest,
): Record<string, ClientRegistration> {
  // A broker names itself by its redirect URI, and a script tag does not name its page at all.
  const forScript = url.includes('/embed.js?') ? 'http://localhost' : undefined;
  const origin =
    params[ORIGIN_PARAM] ??
    headers.origin ??
    parseSecureUrl(params.redirect_uri)?.origin ??
    forScript;
  if (!isOwnOrigin(origin)) return clients;

  const clientId = params.client_id || defaultClientId;
  const known = Object.hasOwn(clients, clientId) ? clients[clientId] : undefined;
  const returnUrl = parseSecureUrl((params[RETURN_URL_PARAM] ?? params.url)?.split('#')[0]);
  const returnUrls = new Set(known?.returnUrls);
  if (returnUrl?.origin === origin) returnUrls.add(returnUrl.href);
  const origins = new Set(known?.origins).add(origin);
  return { ...clients, [clientId]: { origins: [...origins], returnUrls: [...returnUrls] } };
}
