import { routeOf } from '../../protocol/index.js';
import { isJsonRequest } from '../json-response-mode.js';
import type { Middleware } from '../middleware.js';
import { isSilentAuthorize, toResponse } from '../exchange/web.js';
import { presentSealedCookie } from './present.js';
import { OUR_PREFIX } from './provider-cookies.js';
import { answerPost } from './redeem.js';
import { readSettings, type SessionHandoffOptions } from './settings.js';
import { signIn } from './sign-in.js';

export type { SessionHandoffOptions };

/**
 * Serves `signIn()` and `signOut()`, and with `handoff` keeps pages silent where the browser blocks
 * third-party cookies. Mount it before `jsonResponseMode`.
 * @throws TypeError that names a bad option.
 */
export function sessionHandoff(options: SessionHandoffOptions): Middleware {
  const settings = readSettings(options);
  const { handoff, routes, log } = settings;

  return (request, next) => {
    const url = new URL(request.url);
    if (routes.includes(routeOf(url.pathname))) {
      if (request.method === 'GET') return signIn(settings, request, url.searchParams, next);
      if (request.method === 'POST') return answerPost(settings, request).then(toResponse);
      return Promise.resolve(new Response(null, { status: 405, headers: { allow: 'GET, POST' } }));
    }
    if (handoff && request.headers.get('cookie')?.includes(OUR_PREFIX)) {
      if (isJsonRequest(settings, url)) {
        return presentSealedCookie(settings, handoff, request, url.searchParams, next);
      }
      if (isSilentAuthorize(request)) log('Mount sessionHandoff before jsonResponseMode.');
    }
    return next(request);
  };
}
