import { encodeJsonReply, type Fields } from '../protocol/index.js';
import { withCookies } from './middleware.js';
import type { Site } from './options.js';

/** The origin of the page that sent a request, if it is listed for that client. */
export function listedOrigin(
  site: Site,
  request: Request,
  clientId: string | null,
): string | undefined {
  const { headers } = request;
  // A same-origin GET has no Origin header. Scripts cannot forge Sec-Fetch-Site.
  const origin =
    headers.get('origin') ?? (headers.get('sec-fetch-site') === 'same-origin' ? site.origin : '');
  return site.clients.get(clientId ?? '')?.origins.has(origin) ? origin : undefined;
}

/** A reply that only a page on `origin` can read; with no origin, no page can. */
export function pageReply(
  origin: string | undefined,
  status: number,
  fields: Fields,
  setCookies: readonly string[] = [],
): Response {
  const response = new Response(encodeJsonReply(fields), { status });
  const { headers } = response;
  headers.set('content-type', 'application/json');
  headers.set('cache-control', 'no-store');
  headers.set('x-content-type-options', 'nosniff');
  headers.set('vary', 'Origin');
  headers.set('date', new Date().toUTCString());
  if (origin) {
    headers.set('access-control-allow-origin', origin);
    headers.set('access-control-allow-credentials', 'true');
    headers.set('access-control-expose-headers', 'Date');
  }
  return withCookies(response, setCookies);
}

export function unlistedReply(): Response {
  return pageReply(undefined, 403, {
    error: 'unauthorized_client',
    error_description: "The request's origin is not listed in clients[client_id].origins.",
  });
}
