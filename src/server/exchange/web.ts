import type { Next } from '../middleware.js';
import type { PageReply } from './page-reply.js';
import type { AskProvider } from './silent-authorize.js';

const madeHere = new WeakSet<Request>();

/** Whether a request is one that `askThrough` is sending to the provider. */
export function isSilentAuthorize(request: Request): boolean {
  return madeHere.has(request);
}

/** Asks the provider that lies behind a middleware. */
export function askThrough(next: Next): AskProvider {
  return async (url, sent) => {
    const request = new Request(url, { redirect: 'manual', headers: [...sent] });
    madeHere.add(request);
    const { status, headers, body } = await next(request);
    // The provider's body never reaches the page.
    body?.cancel().catch(() => {});
    return { status, location: headers.get('location'), setCookies: headers.getSetCookie() };
  };
}

export function toResponse({ status, headers, text }: PageReply): Response {
  return new Response(text, { status, headers });
}
