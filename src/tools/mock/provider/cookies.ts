import { parseCookie } from 'cookie';
import { withHeaders } from './requests.js';
import type { State } from './state.js';

export const SESSION_COOKIE = 'mock_session';

/**
 * Stands in for the middleware's own cookies, which a test's page cannot keep: its `Response` drops
 * them. The value is a `SiteStatus`.
 */
export const SITE_COOKIE = 'mock_site';

/** What the user last did on a site. */
export type SiteStatus = 'signed-in' | 'signed-out';

export function sessionIdIn(cookieHeader: string | null): string {
  return parseCookie(cookieHeader ?? '')[SESSION_COOKIE] ?? '';
}

export function siteStatusOf({ headers }: Request): SiteStatus | undefined {
  return parseCookie(headers.get('cookie') ?? '')[SITE_COOKIE] as SiteStatus | undefined;
}

/** Gives a request the cookies of a browser in which `signIn()`'s user is signed in. */
export function asBrowser(state: State, request: Request): Request {
  const headers = new Headers(request.headers);
  const navigation = headers.get('sec-fetch-dest') === 'document';
  const site = siteStatusOf(request);
  const cookies = (headers.get('cookie') ?? '').split(/;\s*/).filter(Boolean);
  const others = cookies.filter((pair) => !pair.startsWith(`${SESSION_COOKIE}=`));

  if (state.cookiesBlocked && !navigation && site !== 'signed-in') {
    headers.set('sec-fetch-storage-access', 'none');
    headers.set('cookie', others.join('; '));
  } else if (
    state.standingSession &&
    site !== 'signed-out' &&
    !state.sessions.has(sessionIdIn(headers.get('cookie'))) &&
    (headers.get('sec-fetch-storage-access') ?? 'active') === 'active'
  ) {
    headers.set('cookie', [...others, `${SESSION_COOKIE}=${state.standingSession}`].join('; '));
  }
  return withHeaders(request, headers);
}
