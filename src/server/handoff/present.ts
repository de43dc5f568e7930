import {
  decodeJsonReply,
  demandsMoreThanSession,
  HANDOFF_HEADER,
  INFERRED_LOGIN_REQUIRED,
  isProtocolParam,
} from '../../protocol/index.js';
import { withCookies, type Next } from '../middleware.js';
import { listedOrigin, pageReply } from '../exchange/page-reply.js';
import { toResponse } from '../exchange/web.js';
import { presenting, readCookies, renew, type Jar } from './provider-cookies.js';
import { deleteParts, joinParts, partNames, SIGNED_OUT, storeParts } from './sealed-cookie.js';
import type { Handoff, Settings } from './settings.js';

/** Answers a JSON-mode request that carries the sealed cookie, through `jsonResponseMode`. */
export async function presentSealedCookie(
  settings: Settings,
  handoff: Handoff,
  request: Request,
  params: URLSearchParams,
  next: Next,
): Promise<Response> {
  const clientId = params.get('client_id') ?? '';
  const origin = listedOrigin(settings, request.headers, clientId);
  if (!origin || request.method !== 'GET') return next(request);

  const ask = (jar?: Jar, url = request.url): Promise<Response> =>
    next(new Request(url, { headers: presenting(request, jar) }));
  const holder = { clientId, origin };
  const names = await partNames(holder);
  const sent = readCookies(request);
  const sealed = joinParts(names, sent);
  if (!sealed) return ask();
  if (sealed === SIGNED_OUT) {
    const failure = {
      error: 'login_required',
      error_description: 'The user signed out on this site',
    };
    return toResponse(pageReply(origin, 403, failure));
  }

  const contents = await handoff.sealer.open('cookie', holder, sealed, handoff.maxAgeSeconds);
  const response = contents && (await ask(contents.cookies));
  if (
    !contents ||
    !response ||
    (await sessionHasEnded(response, request.url, (url) => ask(contents.cookies, url)))
  ) {
    return withCookies(await ask(), deleteParts(names));
  }
  if (!response.ok) return response;

  const { headers } = response;
  const cookies = renew(contents.cookies, headers.getSetCookie(), handoff.cookieNames);
  headers.delete('set-cookie');
  headers.set(HANDOFF_HEADER, '1');
  headers.append('access-control-expose-headers', HANDOFF_HEADER);
  const changed = JSON.stringify(cookies) !== JSON.stringify(contents.cookies);
  if (!changed && !contents.byOlderSecret) return response;
  const stored = await storeParts(settings, handoff, holder, { ...contents, cookies }, sent);
  return withCookies(response, stored ?? deleteParts(names));
}

/** The description of a `login_required`; `undefined` for any other reply. */
async function whyLoginRequired(response: Response): Promise<string | undefined> {
  const fields = response.status === 403 ? decodeJsonReply(await response.clone().text()) : {};
  if (fields?.error !== 'login_required') return;
  return typeof fields.error_description === 'string' ? fields.error_description : '';
}

/** An outage or missing consent says nothing against the session, and a page need not either. */
async function sessionHasEnded(
  response: Response,
  requestUrl: string,
  askAgain: (url: string) => Promise<Response>,
): Promise<boolean> {
  const why = await whyLoginRequired(response);
  if (why === undefined) return false;
  const url = new URL(requestUrl);
  const params = url.searchParams;
  if (!why.startsWith(INFERRED_LOGIN_REQUIRED) && !demandsMoreThanSession(params)) return true;

  // The refusal may be about what was asked for. The plainest request tells.
  for (const name of [...params.keys()]) if (!isProtocolParam(name)) params.delete(name);
  params.set('scope', 'openid');
  return (await whyLoginRequired(await askAgain(url.href))) !== undefined;
}
