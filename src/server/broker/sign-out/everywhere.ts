import { base64url, compactVerify, createLocalJWKSet, decodeJwt } from 'jose';
import { buildEndSessionUrl } from 'openid-client';
import {
  confirmationPage,
  FIRST_PARTY,
  page,
  readCookies,
  readForm,
  redirect,
  setCookie,
  withCookies,
  type Call,
  type Reply,
} from '../../shared/index.js';
import { decodeText, LOGIN_SECONDS, nowInSeconds, parseUrl } from '../../../protocol/index.js';
import type { Context } from '../context.js';
import { ALGORITHM } from '../keys.js';
import { cookieName, findBrowsersSession, setSessionCookie } from '../credentials/cookies.js';
import { endSession } from '../sessions/session.js';
import type { Settings } from '../settings.js';

const MAX_STATE_LENGTH = 512;

/** The session and the client that an id_token of ours was for, however old it is. */
async function readHint(
  { keys }: Context,
  idToken: string | null,
): Promise<{ id?: string; clientId?: string; unexpired?: boolean }> {
  if (!idToken) return {};
  const published = createLocalJWKSet(await keys.published());
  const verified = await compactVerify(idToken, published, { algorithms: [ALGORITHM] }).catch(
    () => {},
  );
  const { sid, aud, exp = 0 } = verified ? decodeJwt(idToken) : {};
  return {
    id: sid as string | undefined,
    clientId: aud as string | undefined,
    unexpired: nowInSeconds() < exp,
  };
}

/** Where the user goes at the end. Only ever a listed URL (RP-Initiated Logout 3). */
function returnUrlOf({ clients, log }: Settings, params: URLSearchParams): string | undefined {
  const asked = params.get('post_logout_redirect_uri');
  if (!asked) return;
  const url = parseUrl(asked);
  if (
    !url ||
    !clients
      .get(params.get('client_id') ?? '')
      ?.returnUrls.get(url.origin)
      ?.includes(url.href)
  ) {
    return void log(
      "A sign-out's returnUrl is not in its client's returnUrls, so the user stays on the broker's page.",
    );
  }
  const state = params.get('state');
  if (state) url.searchParams.set('state', state);
  return url.href;
}

function finish(settings: Settings, params: URLSearchParams): Reply {
  const returnUrl = returnUrlOf(settings, params);
  return returnUrl ? redirect(returnUrl) : page(200, 'signedOut');
}

async function providerLogoutUrl(
  { settings, provider }: Context,
  idToken: string | undefined,
  returns: boolean,
): Promise<string | undefined> {
  const { logoutUrl, clientId } = settings.provider;
  const here = `${settings.issuer}/logout`;
  if (logoutUrl) {
    return logoutUrl
      .replaceAll('{clientId}', encodeURIComponent(clientId))
      .replaceAll('{returnUrl}', encodeURIComponent(here));
  }
  const { client } = await provider.discover();
  if (!client.serverMetadata().end_session_endpoint) return;
  return buildEndSessionUrl(client, {
    ...(idToken && { id_token_hint: idToken }),
    ...(returns && { post_logout_redirect_uri: here }),
  }).href;
}

function readKept(kept: string): URLSearchParams {
  try {
    return new URLSearchParams(decodeText(base64url.decode(kept)));
  } catch {
    return new URLSearchParams();
  }
}

/** The broker's `end_session_endpoint`, to which the provider's own also returns. */
export async function logOut(context: Context, call: Call): Promise<Reply> {
  const { settings } = context;
  const posted = call.method === 'POST';
  if (!posted && call.method !== 'GET')
    return { status: 405, headers: [['allow', 'GET, POST']], body: null };
  const form = await readForm(call);
  if (!form) return page(413, 'notSignedOut');
  if ((call.headers.get('sec-fetch-dest') ?? 'document') !== 'document')
    return page(403, 'notSignedOut');
  const params = new URLSearchParams([...new URLSearchParams(call.query), ...form]);
  const sent = readCookies(call);
  const keptName = cookieName(settings, 'logout');
  const ownId = (await findBrowsersSession(context, sent))?.id;

  if (!ownId && !posted && !params.has('client_id') && !params.has('id_token_hint')) {
    return withCookies(finish(settings, readKept(sent[keptName] ?? '')), [
      setCookie(keptName, '', FIRST_PARTY),
    ]);
  }

  // Any site can link here. It takes a token of this very session, or the user's word (RP-Initiated Logout 2).
  const hint = await readHint(context, params.get('id_token_hint'));
  const confirmed = posted && call.headers.get('origin') === settings.origin;
  if (!confirmed && !(ownId && hint.id === ownId)) return confirmationPage(params);
  const clientId = params.get('client_id') ?? hint.clientId ?? '';
  const kept = new URLSearchParams({
    client_id: (hint.clientId ?? clientId) === clientId ? clientId : '',
    post_logout_redirect_uri: params.get('post_logout_redirect_uri') ?? '',
    state: params.get('state')?.slice(0, MAX_STATE_LENGTH) ?? '',
  });

  // A page's handle can outlast the browser's cookie. Then a token that is still good names the session.
  const id = ownId ?? (hint.unexpired && hint.id);
  const ended = id ? await endSession(context, id) : undefined;
  await context.provider.revoke(ended);
  const forgotten = setSessionCookie(settings, '');
  const returns = returnUrlOf(settings, kept) !== undefined;
  if (!returns) kept.delete('post_logout_redirect_uri');

  const next = await providerLogoutUrl(context, ownId ? ended?.idToken : undefined, returns).catch(
    () => null,
  );
  if (next === null) return withCookies(page(502, 'signedOutHereOnly'), [forgotten]);
  if (!next) return withCookies(finish(settings, kept), [forgotten]);
  const keptValue = returns ? base64url.encode(kept.toString()) : '';
  return withCookies(redirect(next), [
    forgotten,
    setCookie(keptName, keptValue, FIRST_PARTY, LOGIN_SECONDS),
  ]);
}
