import { http, type RequestHandler } from 'msw';
import { currentOrigin, decodeJsonReply } from '../../protocol/index.js';
import { SITE_COOKIE, type SiteStatus } from './provider/cookies.js';
import type { ProviderCore } from './provider/index.js';
import { paramsOf, withHeaders } from './provider/requests.js';

/** What the user last did on each site, under its client id and origin. */
export type Sites = Map<string, SiteStatus>;

/** The status that a sign-in's or a sign-out's reply would leave in the browser's cookies. */
async function statusAfter(
  params: Record<string, string>,
  response: Response,
): Promise<SiteStatus | undefined> {
  if (!response.ok) return;
  if (params.ticket) return 'signed-in';
  if (params.action !== 'sign-out') return;
  return decodeJsonReply(await response.clone().text())?.remembered ? 'signed-out' : undefined;
}

/** msw sees a request before the browser adds to it, so this plays the browser's part. */
async function answer(provider: ProviderCore, request: Request, sites?: Sites): Promise<Response> {
  const headers = new Headers(request.headers);
  const origin = headers.get('origin') ?? currentOrigin();
  if (origin) headers.set('origin', origin);
  const params = await paramsOf(request);
  const site = `${params.client_id} ${origin}`;
  // msw's cookie jar would outlive `reset()`, so it is neither read nor written.
  headers.delete('cookie');
  if (sites?.has(site)) headers.set('cookie', `${SITE_COOKIE}=${sites.get(site)}`);

  const response = await provider.handle(withHeaders(request, headers));
  response.headers.delete('set-cookie');
  const status = await statusAfter(params, response);
  if (status) sites?.set(site, status);
  return response;
}

/** `currentSites` gives nothing while the mock is not to remember sign-ins and sign-outs. */
export function createHandlers(
  provider: ProviderCore,
  currentSites: () => Sites | undefined,
): RequestHandler[] {
  const endpoints = ['/.well-known/*', '/connect/*'].map((path) => provider.authority + path);
  return endpoints.map((endpoint) =>
    http.all(endpoint, ({ request }) => answer(provider, request, currentSites())),
  );
}
