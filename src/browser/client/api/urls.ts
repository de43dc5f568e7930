import { parseUrl, withoutFinalSlash } from '../../../protocol/index.js';

/** URL parsing leaves such a `..` alone, as in `/v1/..%2Fadmin`, but some servers resolve it. */
const HIDDEN_PARENT_SEGMENT = /(\/|%2f|%5c)(\.|%2e){2}(\/|%2f|%5c|;|$)/i;

export function isUnderAny(target: string | URL, apiUrls: URL[]): boolean {
  const url = parseUrl(target, globalThis.document?.baseURI);
  if (!url || HIDDEN_PARENT_SEGMENT.test(url.pathname)) return false;
  return apiUrls.some((apiUrl) => isUnder(url, apiUrl));
}

/** Paths are compared by whole segments, so `/v1` covers `/v1/orders` and not `/v10`. */
function isUnder(url: URL, apiUrl: URL): boolean {
  const folder = `${withoutFinalSlash(apiUrl.pathname)}/`;
  return url.origin === apiUrl.origin && `${url.pathname}/`.startsWith(folder);
}
