import type { HttpEvent, HttpInterceptorFn, HttpRequest } from '@angular/common/http';
import { catchError, defer, switchMap, throwError, type Observable } from 'rxjs';
import { injectProvided, isServer } from './provide.js';

interface Failure {
  status?: number;
  url?: string | null;
  redirected?: boolean;
}

/** After a redirect the 401 is another URL's, and the first URL may have acted on the request. */
function mayHaveTakenEffect(
  { method, urlWithParams }: HttpRequest<unknown>,
  { url, redirected }: Failure,
): boolean {
  const resolved = (target: string): string =>
    new URL(target, document.baseURI).href.replace(/#.*/, '');
  return (
    !/^(GET|HEAD)$/.test(method) &&
    (redirected ?? (!!url && resolved(url) !== resolved(urlWithParams)))
  );
}

/** Does for HttpClient what `client.fetch` does: the token for `apiUrls` alone, and one retry. */
export const silentTokenInterceptor: HttpInterceptorFn = (request, next) => {
  const { isApiUrl, getSession, getRetryToken } = injectProvided();
  if (isServer() || !isApiUrl(request.url) || request.headers.has('Authorization')) {
    return next(request);
  }
  const send = (token: string): Observable<HttpEvent<unknown>> =>
    next(request.clone({ setHeaders: { Authorization: `Bearer ${token}` } }));

  return defer(() => getSession()).pipe(
    switchMap((session) =>
      send(session.token).pipe(
        catchError((error: Failure) => {
          const giveUp = throwError(() => error);
          if (error.status !== 401 || mayHaveTakenEffect(request, error)) return giveUp;
          return defer(() => getRetryToken(session)).pipe(
            switchMap((token) => (token ? send(token) : giveUp)),
          );
        }),
      ),
    ),
  );
};
