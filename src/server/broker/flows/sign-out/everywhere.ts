import { LOGIN_SECONDS, parseUrl } from '../../../../protocol/index.js';
import {
  decodeQuery,
  encodeQuery,
  FIRST_PARTY,
  forgetAttempts,
  isNavigation,
  isRefused,
  readCookies,
  readForm,
  redirect,
  setCookie,
  withCookies,
  wrongMethod,
  type Call,
  type Pages,
  type Reply,
} from '../../../shared/index.js';
import { findInSameBrowser } from '../../records/sessions/same-browser.js';
import type { Context } from '../context.js';
import { readBrowserIds } from '../credentials/browser-cookie.js';
import { cookieName } from '../credentials/cookies.js';
import {
  deleteSessionCookies,
  findOwnSessions,
  readSessionCookies,
} from '../credentials/session-cookies.js';
import { isOwnPost } from '../forms.js';
import { namesSession, readHint } from './hint.js';

type Needs = Pick<
  Context,
  'settings' | 'clients' | 'identity' | 'look' | 'sessions' | 'browsers' | 'keys' | 'prepare'
>;

const MAX_STATE_LENGTH = 512;
const MAX_LOCALES_LENGTH = 64;

/** Ends every session of a browser, and with them the logins that are under way there. `false` if it had none. */
async function endAllInBrowser(
  { sessions, browsers }: Pick<Context, 'sessions' | 'browsers'>,
  sessionIds: string[],
  sentBrowserIds: string[],
): Promise<boolean> {
  const known = await findInSameBrowser(sessions, sessionIds, sentBrowserIds);
  const theirs = known.flatMap(({ session }) => session.browserIds);
  const browserIds = [...new Set([...sentBrowserIds, ...theirs])];
  await browsers.noteSignOut(browserIds, known.length > 0);
  // Again: a login is either refused by that note, or was listed before it.
  const all = await findInSameBrowser(
    sessions,
    known.map(({ id }) => id),
    browserIds,
  );
  // Those that the request names come last, so that after a failure another try still finds the rest.
  const others = all.map(({ id }) => id).filter((id) => !sessionIds.includes(id));
  for (const ids of [others, sessionIds])
    await Promise.all(ids.map((id) => sessions.end(id, 'signedOutEverywhere')));
  return known.length > 0;
}

/** Where the user goes at the end. Only ever a listed URL (RP-Initiated Logout 3). */
async function returnUrlOf(
  { clients }: Pick<Context, 'clients'>,
  call: Call,
  params: URLSearchParams,
): Promise<URL | undefined> {
  const url = parseUrl(params.get('post_logout_redirect_uri'));
  const client = url && (await clients.find(params.get('client_id') ?? '', call));
  if (!client || isRefused(client) || !client.hasOrigin(url.origin)) return;
  if (!client.returnUrlsOn(url.origin).includes(url.href)) return;
  const state = params.get('state');
  if (state) url.searchParams.set('state', state);
  return url;
}

function lastPage(pages: Pages, returnUrl?: URL): Reply {
  return returnUrl ? redirect(returnUrl.href) : pages.notice(200, 'signedOut');
}

/** The broker's `end_session_endpoint`, to which the provider's own also returns. */
export async function logOut(context: Needs, call: Call): Promise<Reply> {
  const { settings } = context;
  const posted = call.method === 'POST';
  if (!posted && call.method !== 'GET') return wrongMethod('GET, POST');
  const form = await readForm(call);
  if (!form) return context.look.pagesFor(call).notice(413, 'notSignedOut');
  if (!isNavigation(call)) return context.look.pagesFor(call).notice(403, 'notSignedOut');
  const params = new URLSearchParams([...new URLSearchParams(call.query), ...form]);
  const pages = context.look.pagesFor(call, params.get('ui_locales'));
  const sent = readCookies(call);
  const keptName = cookieName(settings, 'logout');
  await context.prepare();
  const { found } = await findOwnSessions(context, sent);
  const own = found.find(({ session }) => session.state === 'active') ?? found[0];

  if (!own && !posted && !params.has('client_id') && !params.has('id_token_hint')) {
    const before = decodeQuery(sent[keptName] ?? '') ?? new URLSearchParams();
    const inSitesLanguage = context.look.pagesFor(
      call,
      before.get('ui_locales') || params.get('ui_locales'),
    );
    return withCookies(lastPage(inSitesLanguage, await returnUrlOf(context, call, before)), [
      setCookie(keptName, '', FIRST_PARTY),
    ]);
  }

  // Any site can link here. It takes the user's word, or a trusted client's token of this very session
  // (RP-Initiated Logout 2).
  const hint = await readHint(context, call, params.get('id_token_hint'));
  const isVouchedFor =
    hint && !hint.client.consent && found.some(({ id }) => id === hint.sessionId);
  if (!isVouchedFor && !isOwnPost(settings.origin, call)) return pages.confirmSignOut(params);
  const clientId = params.get('client_id') ?? hint?.client.id ?? '';
  const kept = new URLSearchParams({
    client_id: (hint?.client.id ?? clientId) === clientId ? clientId : '',
    ui_locales: params.get('ui_locales')?.slice(0, MAX_LOCALES_LENGTH) ?? '',
    post_logout_redirect_uri: params.get('post_logout_redirect_uri') ?? '',
    state: params.get('state')?.slice(0, MAX_STATE_LENGTH) ?? '',
  });

  const sessionIds = found.map(({ id }) => id);
  if (hint && (await namesSession(context, hint))) sessionIds.push(hint.sessionId);
  const hadSession = await endAllInBrowser(context, sessionIds, readBrowserIds(settings, sent));
  const forgotten = [
    ...deleteSessionCookies(readSessionCookies(settings, sent)),
    // Nothing is stored of a stranger's sign-out, so a login under way is stopped by its cookie.
    ...(hadSession ? [] : forgetAttempts(call)),
  ];
  const returnUrl = await returnUrlOf(context, call, kept);
  const returns = returnUrl !== undefined;
  if (!returns && kept.get('post_logout_redirect_uri'))
    settings.log(
      "A sign-out's returnUrl is not in its client's returnUrls, so the user stays on the broker's page.",
    );
  if (!returns) kept.delete('post_logout_redirect_uri');

  const next = await context.identity
    .logoutUrl(own?.session.login.idToken, returns)
    .catch(() => null);
  if (next === null) return withCookies(pages.notice(502, 'signedOutHereOnly'), forgotten);
  if (!next) return withCookies(lastPage(pages, returnUrl), forgotten);
  const keptValue = returns || kept.get('ui_locales') ? encodeQuery(kept) : '';
  return withCookies(redirect(next), [
    ...forgotten,
    setCookie(keptName, keptValue, FIRST_PARTY, LOGIN_SECONDS),
  ]);
}
