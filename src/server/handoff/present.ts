import { decodeJsonReply, demandsMoreThanSession, HANDOFF_HEADER } from '../../protocol/index.js';
import type { Next } from '../middleware.js';
import { listedOrigin, pageReply } from '../page-reply.js';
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
  const origin = listedOrigin(settings, request, clientId);
  if (!origin || request.method !== 'GET') return next(request);

  const ask = (jar?: Jar): Promise<Response> =>
    next(new Request(request.url, { headers: presenting(request, jar) }));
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
    return pageReply(origin, 403, failure);
  }

  const contents = await handoff.sealer.open('cookie', holder, sealed, handoff.maxAgeSeconds);
  const response = contents && (await ask(contents.cookies));
  if (!contents || !response || (await sessionHasEnded(response, params))) {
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

/** An outage, missing consent or a demand for a newer login says nothing against the session. */
async function sessionHasEnded(response: Response, params: URLSearchParams): Promise<boolean> {
  if (response.status !== 403 || demandsMoreThanSession(params)) return false;
  return decodeJsonReply(await response.clone().text())?.error === 'login_required';
}

function withCookies(response: Response, setCookies: string[]): Response {
  for (const cookie of setCookies) response.headers.append('set-cookie', cookie);
  return response;
}
