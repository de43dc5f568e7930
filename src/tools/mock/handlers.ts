import { http, type RequestHandler } from 'msw';
import { currentOrigin } from '../../protocol/index.js';
import type { ProviderCore } from './provider/index.js';

/** msw sees a request before the browser adds to it, so these handlers play the browser's part. */
export function createHandlers(provider: ProviderCore): RequestHandler[] {
  const endpoints = ['/.well-known/*', '/connect/*'].map((path) => provider.authority + path);
  return endpoints.map((endpoint) =>
    http.all(endpoint, async ({ request }) => {
      const headers = new Headers(request.headers);
      const origin = currentOrigin();
      if (origin && !headers.has('origin')) headers.set('origin', origin);
      // msw's cookie jar would outlive `reset()`; the provider's own record stands in for it.
      headers.delete('cookie');
      // Defined over the original, because a page's `Request` drops Origin and Cookie.
      const sent = Object.defineProperty(request.clone(), 'headers', { value: headers });
      const response = await provider.handle(sent);
      response.headers.delete('set-cookie');
      return response;
    }),
  );
}
