import {
  isInteractionError,
  nowInSeconds,
  randomValue,
  s256,
  signInPathOf,
} from '../../../protocol/index.js';
import {
  isRefused,
  loginFailure,
  needsLogin,
  prefixOf,
  providerParams,
  readCookies,
  readSignInStatus,
  SIGNED_OUT,
  type Attempt,
  type Finished,
  type NeedsLogin,
  type Outcome,
  type PageRequest,
  type Visit,
} from '../../shared/index.js';
import { silentAuthorize } from '../upstream/silent-authorize.js';
import { askAsBrowser, renewalsIn, wantsLogin } from './ask.js';
import { encryptCopy } from './copy.js';
import { headerOf, isNamed, readSetCookie, renew, type Jar } from './jar.js';
import { browsersJar } from './lifetimes.js';
import { hasHandoff, type HandoffSettings, type Settings } from './settings.js';
import { issueTicket } from './ticket.js';

/** Tries the browser's session, and sends the user to the provider's login if that will not do. */
export async function begin(settings: Settings, visit: Visit): Promise<Finished | NeedsLogin> {
  const { attempt, loginId } = visit;
  const tried = needsLogin(attempt)
    ? undefined
    : await trySilently(settings, visit, await authorizeParams(attempt));
  if (tried && !isInteractionError(tried.result.error)) return tried;

  const params = await authorizeParams(attempt, loginId);
  params.set('redirect_uri', settings.origin + signInPathOf(settings.authorizePath));
  if (attempt.prompt) params.set('prompt', attempt.prompt);
  // Each response type's default mode, which every provider has.
  params.delete('response_mode');
  const loginUrl = `${settings.origin}${settings.authorizePath}?${params.toString()}`;
  return { loginUrl, setCookies: tried?.setCookies };
}

export async function resume(settings: Settings, visit: Visit): Promise<Finished> {
  const error = new URLSearchParams(visit.call.query).get('error');
  if (error) return { result: loginFailure(error) };
  const params = await authorizeParams(visit.attempt);
  // It applied to the login, which may well have taken longer. The page checks `auth_time`.
  params.delete('max_age');
  const tried = await trySilently(settings, visit, params);
  if (tried.result.error === 'login_required' && settings.handoff) {
    const message =
      'The provider does not accept the session after its own login. Check that handoff.cookies names all of its session cookies, that their Path covers authorizePath, and that it shows no consent page every time. One that redirects within itself before answering needs the broker.';
    settings.log(message);
    tried.result.error_description = message;
  }
  return tried;
}

/** The page's request, with values of our own: what the provider issues here is thrown away. */
async function authorizeParams(attempt: Attempt, state = randomValue()): Promise<URLSearchParams> {
  const params = providerParams(attempt);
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
  { attempt, call, upstream }: Visit,
  params: URLSearchParams,
): Promise<Finished> {
  const { client, clientId, origin } = attempt;
  const request = { client, clientId, origin, call, params, upstream };
  if (hasHandoff(settings)) return tryForTicket(settings, attempt, request);

  const outcome = await askAsBrowser(settings, request);
  if (isRefused(outcome)) return { result: outcome.refused, setCookies: outcome.setCookies };
  // The oldest scripts post only if they have a ticket, and only that POST lifts a sign-out.
  const hasSignedOut =
    readSignInStatus(await prefixOf(settings, attempt), readCookies(call)) === SIGNED_OUT;
  return { result: hasSignedOut ? { ticket: 'none' } : {}, setCookies: outcome.setCookies };
}

/** Shows the provider only the cookies that a ticket would hold, so that a ticket is known to work. */
async function tryForTicket(
  settings: HandoffSettings,
  attempt: Attempt,
  request: PageRequest,
): Promise<Finished> {
  const { cookieNames } = settings.handoff;
  const setCookies: string[] = [];
  let jar = browsersJar(readCookies(request.call), settings.handoff);

  async function ask(shown: Jar): Promise<Outcome> {
    const cookie = headerOf(shown);
    // Some providers refuse a nonce that they have seen.
    request.params.set('nonce', randomValue());
    const outcome = await silentAuthorize(settings, request, cookie);
    // Not having seen its other cookies, the provider may set them anew. They are left alone.
    const named = (outcome.setCookies ?? []).filter((header) =>
      isNamed(readSetCookie(header).name, cookieNames),
    );
    const kept = isRefused(outcome) ? renewalsIn(settings, named, cookie) : named;
    if (shown === jar || !isRefused(outcome)) {
      setCookies.push(...kept);
      jar = renew(jar, kept, cookieNames);
    }
    return outcome;
  }

  const first = jar;
  const outcome = await ask(first);
  if (isRefused(outcome)) return { result: outcome.refused, setCookies };

  // The browser and the copy will each hold one value. If every use ends it, one logs the other out.
  const second = jar;
  request.params.delete('max_age');
  if (headerOf(second) !== headerOf(first)) await ask(second);
  if (headerOf(jar) !== headerOf(second) && wantsLogin(await ask(second))) {
    const ticket = await issueTicket(settings, attempt, {
      cookies: blanked(jar),
      uncopyable: true,
    });
    return { result: { ticket }, setCookies };
  }

  if (await encryptCopy(settings, attempt, { ...jar, arrives: true, iat: nowInSeconds() })) {
    return { result: { ticket: await issueTicket(settings, attempt, jar) }, setCookies };
  }
  const error_description =
    "The provider's cookies are too large for the hand-off. Use the broker.";
  return { result: { error: 'server_error', error_description }, setCookies };
}

/** The names alone, by which the redemption tells whether the browser's own cookies arrive. */
function blanked({ cookies }: Jar): Jar['cookies'] {
  return Object.fromEntries(Object.keys(cookies).map((name) => [name, '']));
}
