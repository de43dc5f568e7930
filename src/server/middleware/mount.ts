import type { Annotate } from '../json-mode/index.js';
import { createRouter, withCookies, type Route } from '../shared/index.js';
import { toCall, toReply, toRequest, toResponse } from '../adapters/index.js';

/**
 * Answers a request itself, or asks what lies behind it through `next`. It may call that more than
 * once, and with another request than it was given.
 */
export type Middleware = (
  request: Request,
  next: (request: Request) => Promise<Response>,
) => Promise<Response>;

export type Next = Parameters<Middleware>[1];

/** Serves routes as a middleware. Any other request goes to `next` as it came. */
export function mount(routes: Route[], annotate?: Annotate): Middleware {
  const findRoute = createRouter(routes);
  return (request, next) => {
    const url = new URL(request.url);
    const route = findRoute(url.pathname);
    const call = route && toCall(request, url);
    if (!route || !call || route.when?.(call) === false) {
      return annotate ? passAnnotated(request, next, annotate) : next(request);
    }
    return route
      .handle(call, async (changed) => toReply(await next(await toRequest(changed))))
      .then(toResponse);
  };
}

/**
 * The Node adapter lists here the requests that it made. It annotates their replies itself, since
 * waiting for one would send the request through the server a second time.
 */
export const annotatedByAdapter = new WeakMap<Request, Annotate[]>();

function passAnnotated(request: Request, next: Next, annotate: Annotate): Promise<Response> {
  if (annotatedByAdapter.get(request)?.push(annotate)) return next(request);
  return next(request).then((response) => {
    const notes = annotate(response.headers.getSetCookie?.() ?? []);
    return notes.length ? toResponse(withCookies(toReply(response), notes)) : response;
  });
}
