import type { HttpEvent, HttpInterceptorFn, HttpRequest } from '@angular/common/http';
import { catchError, defer, switchMap, throwError, type Observable } from 'rxjs';
import type { Authorization } from '../bindings/index.js';
import { injectAuthorize, injectProvided, isServer } from './provide.js';

interface Failure {
  status?: number;
  url?: string | null;
  redirected?: boolean;
}

/** Does for HttpClient what `client.fetch` does: each API's token for that API alone, and one retry. */
export const silentTokenInterceptor: HttpInterceptorFn = (request, next) => {
  const { isApiUrl } = injectProvided();
  if (isServer() || !isApiUrl(request.url) || request.headers.has('Authorization'))
    return next(request);
  const authorize = injectAuthorize();

  function send({ token, retry }: Authorization): Observable<HttpEvent<unknown>> {
    const setHeaders = token ? { Authorization: `Bearer ${token}` } : undefined;
    return next(request.clone({ setHeaders })).pipe(
      catchError((failure: Failure) => {
        const giveUp = throwError(() => failure);
        if (failure.status !== 401 || !retry) return giveUp;
        return defer(() => retry(wasRedirected(request, failure))).pipe(
          switchMap((second) => (second ? send(second) : giveUp)),
        );
      }),
    );
  }

  return defer(() => authorize(request.url, request.method)).pipe(switchMap(send));
};

/** Only the `fetch` backend says whether it was redirected. With XHR, the final URL shows it. */
function wasRedirected(request: HttpRequest<unknown>, { url, redirected }: Failure): boolean {
  const resolve = (target: string): string =>
    new URL(target, document.baseURI).href.replace(/#.*/, '');
  return redirected ?? (!!url && resolve(url) !== resolve(request.urlWithParams));
}
