import { encodeJsonReply, type Fields } from '../../protocol/index.js';
import type { Site } from '../options.js';

/** A request's headers under lower-case names: a `Headers`, or a `Map`. */
export interface PageHeaders extends Iterable<[string, string]> {
  get: (name: string) => string | null | undefined;
}

export interface PageReply {
  status: number;
  headers: [string, string][];
  text: string;
}

/** The origin of the page that sent a request, if it is listed for that client. */
export function listedOrigin(
  site: Site,
  headers: PageHeaders,
  clientId: string | null,
): string | undefined {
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
): PageReply {
  const headers: PageReply['headers'] = [
    ['content-type', 'application/json'],
    ['cache-control', 'no-store'],
    ['x-content-type-options', 'nosniff'],
    ['vary', 'Origin'],
    ['date', new Date().toUTCString()],
  ];
  if (origin) {
    headers.push(
      ['access-control-allow-origin', origin],
      ['access-control-allow-credentials', 'true'],
      ['access-control-expose-headers', 'Date'],
    );
  }
  for (const cookie of setCookies) headers.push(['set-cookie', cookie]);
  return { status, headers, text: encodeJsonReply(fields) };
}

export function unlistedReply(): PageReply {
  return pageReply(undefined, 403, {
    error: 'unauthorized_client',
    error_description: "The request's origin is not listed in clients[client_id].origins.",
  });
}
