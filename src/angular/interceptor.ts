import type { HttpEvent, HttpInterceptorFn } from '@angular/common/http';
import { catchError, defer, switchMap, throwError, type Observable } from 'rxjs';
import { injectProvided, isServer } from './provide.js';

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
        catchError((error: { status?: number }) => {
          const giveUp = throwError(() => error);
          if (error.status !== 401) return giveUp;
          return defer(() => getRetryToken(session)).pipe(
            switchMap((token) => (token ? send(token) : giveUp)),
          );
        }),
      ),
    ),
  );
};
