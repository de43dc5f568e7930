import { stringifySetCookie } from 'cookie';
import {
  nowInSeconds,
  parseUrl,
  toSeconds,
  type ClientRegistration,
  type Clients,
  type Fields,
} from '../../../protocol/index.js';
import { consentOf, findRefusal, readBrokerRequest, whySignInIsNeeded } from './broker/request.js';
import { SESSION_COOKIE } from './cookies.js';
import { DEFAULT_NAME, loginPage, refusedPage, signedInPage, signedOutPage } from './pages.js';
import { findRoute, PATHS } from './paths.js';
import { algorithmOf, note, remember, signingKey, startSession, type State } from './state.js';
import { answerTokenRequest, issueIdToken, json } from './tokens.js';

/** Who asks the provider. */
interface Asker {
  sessionId: string;
  /** Whether the middleware asks on behalf of `signIn()`. */
  isSignIn: boolean;
}

/** An ordinary provider, which knows nothing of the JSON mode. */
export async function answerAsProvider(
  state: State,
  clients: Clients,
  request: Request,
  asker: Asker,
): Promise<Response> {
  const url = new URL(request.url);
  switch (findRoute(state.authority, url)) {
    case 'discovery':
      return discovery(state);
    case 'keys':
      return json({ keys: [(await signingKey(state)).publicJwk] });
    case 'authorize':
      return authorize(state, clients, url.searchParams, asker);
    case 'token':
      return answerTokenRequest(state, new URLSearchParams(await request.text()));
    case 'login':
      return request.method === 'POST' ? logIn(state, clients, request, url) : loginPage();
    case 'endSession':
      return endSession(state, clients, url.searchParams, asker.sessionId);
    default:
      return json({ error: 'not_found' }, 404);
  }
}

function discovery(state: State): Response {
  const { authority } = state;
  return json({
    issuer: authority,
    authorization_endpoint: authority + PATHS.authorize,
    token_endpoint: authority + PATHS.token,
    jwks_uri: authority + PATHS.keys,
    end_session_endpoint: authority + PATHS.endSession,
    response_types_supported: ['id_token', 'code'],
    subject_types_supported: ['public'],
    id_token_signing_alg_values_supported: [algorithmOf(state)],
    code_challenge_methods_supported: ['S256'],
  });
}

function redirect(location: string): Response {
  return new Response(null, { status: 303, headers: { location } });
}

function clientOf(clients: Clients, params: URLSearchParams): ClientRegistration | undefined {
  return Object.entries(clients).find(([id]) => id === params.get('client_id'))?.[1];
}

function originsOf(clients: Clients, params: URLSearchParams): (string | undefined)[] {
  return clientOf(clients, params)?.origins.map((origin) => parseUrl(origin)?.origin) ?? [];
}

function isRegistered(state: State, clients: Clients, params: URLSearchParams): boolean {
  const origins = originsOf(clients, params);
  const uris = [...origins, state.authority + PATHS.handoff];
  const asked = params.get('redirect_uri') ?? '';
  const isBrokers = asked.endsWith('/callback') && origins.includes(parseUrl(asked)?.origin);
  return origins.length > 0 && (uris.includes(asked) || isBrokers);
}

/** OpenID Connect Core 3.1.2.1 */
function wantsNewLogin(params: URLSearchParams, user: Fields): boolean {
  const maxAge = toSeconds(params.get('max_age')) ?? Infinity;
  const tooOld = !maxAge || nowInSeconds() - Number(user.auth_time) > maxAge;
  return tooOld || /login|select_account/.test(params.get('prompt') ?? '');
}

function replyTo(params: URLSearchParams, members: Record<string, string>): Response {
  const reply = new URLSearchParams(members);
  const state = params.get('state');
  if (state) reply.set('state', state);
  const inQuery =
    params.get('response_type') === 'code' && params.get('response_mode') !== 'fragment';
  return redirect(`${params.get('redirect_uri')}${inQuery ? '?' : '#'}${reply.toString()}`);
}

async function authorize(
  state: State,
  clients: Clients,
  params: URLSearchParams,
  { sessionId, isSignIn }: Asker,
): Promise<Response> {
  if (state.fault === 'server-error') return json({ error: 'server_error' }, 500);
  // IdentityServer3's error pages have the status 200.
  if (!isRegistered(state, clients, params)) return refusedPage(state.original ? 200 : 400);
  const responseType = params.get('response_type');
  if (state.original && responseType === 'code' && params.get('response_mode') === 'fragment')
    return refusedPage(200);
  const ofBroker = readBrokerRequest(state, params);
  const refusal = ofBroker && findRefusal(state, ofBroker);
  if (refusal) return replyTo(params, refusal);

  const user = state.sessions.get(sessionId);
  if (!user || wantsNewLogin(params, user)) {
    return params.get('prompt') === 'none'
      ? replyTo(params, {
          error: 'login_required',
          error_description: user ? 'The login is older than max_age' : 'Nobody is signed in',
        })
      : redirect(`${state.authority}${PATHS.login}?${params.toString()}`);
  }
  if (ofBroker && isSignIn) {
    note(state.consents, consentOf(ofBroker, user));
  } else if (ofBroker && params.get('prompt') === 'none') {
    const reason = whySignInIsNeeded(state, ofBroker, user);
    if (reason) return replyTo(params, { error: 'login_required', error_description: reason });
  }

  const authorization = { params, user, sessionId };
  if (responseType === 'id_token') {
    return replyTo(params, { id_token: await issueIdToken(state, authorization) });
  }
  return responseType === 'code'
    ? replyTo(params, { code: remember(state.codes, authorization), iss: state.authority })
    : replyTo(params, { error: 'unsupported_response_type' });
}

async function logIn(
  state: State,
  clients: Clients,
  request: Request,
  url: URL,
): Promise<Response> {
  const form = new URLSearchParams(await request.text());
  const returning = isRegistered(state, clients, url.searchParams);
  if (form.has('cancel') || !form.has('name')) {
    return returning ? replyTo(url.searchParams, { error: 'access_denied' }) : loginPage();
  }

  const name = form.get('name')?.trim() || DEFAULT_NAME;
  const sessionId = startSession(state, { sub: name.toLowerCase().replace(/\s+/g, '-'), name });
  for (const met of ['prompt', 'max_age']) url.searchParams.delete(met);
  const response = returning
    ? redirect(state.authority + PATHS.authorize + url.search)
    : signedInPage();
  // The second replaces the first, except in a browser that refuses Secure on http://localhost.
  for (const attributes of [{}, { secure: true, sameSite: 'none' }] as const) {
    const options = { path: '/', httpOnly: true, ...attributes };
    response.headers.append('set-cookie', stringifySetCookie(SESSION_COOKIE, sessionId, options));
  }
  return response;
}

function endSession(
  state: State,
  clients: Clients,
  params: URLSearchParams,
  sessionId: string,
): Response {
  state.sessions.delete(sessionId);
  const returnUrl = parseUrl(params.get('post_logout_redirect_uri'));
  // A broker sends the user back only to a return page.
  const mayReturn = state.brokerClients
    ? clientOf(clients, params)?.returnUrls?.some((url) => parseUrl(url)?.href === returnUrl?.href)
    : originsOf(clients, params).includes(returnUrl?.origin);
  return returnUrl && mayReturn ? redirect(returnUrl.href) : signedOutPage();
}
