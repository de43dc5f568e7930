import {
  isInteractionError,
  nowInSeconds,
  ORIGIN_PARAM,
  randomValue,
  RESULT_PREFIX,
  RETURN_URL_PARAM,
  s256,
} from '../../protocol/index.js';
import { findAmbiguity, type OAuthError } from '../authorize-params.js';
import { withCookies, type Next } from '../middleware.js';
import { silentAuthorize } from '../exchange/silent-authorize.js';
import { askThrough } from '../exchange/web.js';
import { keepAttempt, keptAttempt, makeRoomFor, readAttempt, type Attempt } from './attempt.js';
import { page, PAGE_HEADERS, POST_RESULT, RELAY_FRAGMENT } from './pages.js';
import { fingerprint, pick, presenting, readCookies, renew, type Jar } from './provider-cookies.js';
import { TICKET_SECONDS } from './redeem.js';
import { storeParts } from './sealed-cookie.js';
import type { Settings } from './settings.js';

type Result = { ticket?: string } & Partial<OAuthError>;

/** Answers the popup's or the redirect's navigations: the first, and the return from the login. */
export async function signIn(
  settings: Settings,
  request: Request,
  query: URLSearchParams,
  next: Next,
): Promise<Response> {
  // A script on the provider's origin, or a frame, has no business reading a ticket.
  if ((request.headers.get('sec-fetch-dest') ?? 'document') !== 'document') {
    return page(403, 'incomplete');
  }

  if (query.has(ORIGIN_PARAM)) {
    const attempt = readAttempt(settings, query);
    if (attempt instanceof Response) return attempt;
    const [result, setCookies] = await trySilently(settings, attempt, request, next);
    if (!isInteractionError(result.error)) return deliver(attempt, result, setCookies);
    const alive = result.error !== 'login_required' && namedCookies(settings, request);
    return sendToLogin(settings, request, {
      ...attempt,
      succeeds: alive ? await fingerprint(alive) : '',
    });
  }

  const loginId = query.get('state');
  if (!loginId) return page(200, 'working', RELAY_FRAGMENT);
  const attempt = keptAttempt(settings, request, loginId);
  if (attempt instanceof Response) return attempt;

  // Whatever this second try says is final, so there can be no loop.
  const error = query.get('error');
  const [result, setCookies] = error
    ? [loginFailure(error), []]
    : await trySilently(settings, attempt, request, next);
  if (!error && result.error === 'login_required' && settings.handoff) {
    const message =
      'The provider does not accept the session after its own login. Check that handoff.cookies names all of its session cookies, that their Path covers authorizePath, and that it shows no consent page every time.';
    settings.log(message);
    result.error_description = message;
  }
  return deliver(attempt, result, [...setCookies, keepAttempt(loginId)]);
}

function namedCookies({ handoff }: Settings, request: Request): Jar | undefined {
  return handoff && pick(readCookies(request), handoff.cookieNames);
}

function loginFailure(error: string): Result {
  return {
    error: /^\w{1,64}$/.test(error) ? error : 'server_error',
    error_description: 'The login at the provider did not succeed.',
  };
}

/** The page's request, with values of our own: what the provider issues here is thrown away. */
async function authorizeParams({ query }: Attempt, state: string): Promise<URLSearchParams> {
  const params = new URLSearchParams(query);
  for (const name of [ORIGIN_PARAM, RETURN_URL_PARAM, 'code_challenge', 'prompt'])
    params.delete(name);
  params.set('state', state);
  params.set('nonce', randomValue());
  if (params.get('response_type') === 'code') {
    params.set('code_challenge', await s256(randomValue()));
    params.set('code_challenge_method', 'S256');
  }
  return params;
}

async function trySilently(
  settings: Settings,
  attempt: Attempt,
  request: Request,
  next: Next,
): Promise<[Result, setCookies: string[]]> {
  const ambiguity = findAmbiguity(attempt.query);
  if (ambiguity) return [ambiguity, []];

  // With only the cookies that a ticket would hold, so that a ticket is known to work.
  const jar = namedCookies(settings, request);
  const params = await authorizeParams(attempt, randomValue());
  const outcome = await silentAuthorize(
    settings,
    attempt.origin,
    params,
    presenting(request, jar),
    askThrough(next),
  );
  if (!outcome.granted) return [outcome.failure, []];
  return [await issueTicket(settings, attempt, jar, outcome.setCookies), outcome.setCookies];
}

async function issueTicket(
  settings: Settings,
  attempt: Attempt,
  jar: Jar | undefined,
  setCookies: string[],
): Promise<Result> {
  const { handoff } = settings;
  if (!handoff || !jar) return {};
  const cookies = renew(jar, setCookies, handoff.cookieNames);
  const { challenge, succeeds } = attempt;
  const contents = { cookies, signedInAt: nowInSeconds(), challenge, succeeds };
  if (!(await storeParts(settings, handoff, attempt, contents, {}))) {
    return {
      error: 'server_error',
      error_description: "The provider's cookies are too large for the hand-off.",
    };
  }
  return { ticket: await handoff.sealer.seal('ticket', attempt, contents, TICKET_SECONDS) };
}

async function sendToLogin(
  settings: Settings,
  request: Request,
  attempt: Attempt,
): Promise<Response> {
  const loginId = randomValue().slice(0, 22);
  const params = await authorizeParams(attempt, loginId);
  params.set('redirect_uri', settings.handoffUrl);
  // Each response type's default mode, which every provider has.
  params.delete('response_mode');
  const kept = keepAttempt(loginId, attempt);
  const response = redirect(`${settings.origin}${settings.authorizePath}?${params.toString()}`);
  return withCookies(response, [...makeRoomFor(kept, request), kept]);
}

function deliver(
  { origin, state, returnUrl }: Attempt,
  result: Result,
  setCookies: string[],
): Response {
  const members = Object.entries({ state, ...result }).filter(([, value]) => value);
  const text = RESULT_PREFIX + new URLSearchParams(members).toString();
  const response = returnUrl
    ? redirect(`${returnUrl}#${text}`)
    : page(200, 'done', POST_RESULT, { origin, result: text });
  return withCookies(response, setCookies);
}

function redirect(location: string): Response {
  return new Response(null, { status: 303, headers: { ...PAGE_HEADERS, location } });
}
