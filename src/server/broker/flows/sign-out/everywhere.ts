import {
  forgetAttempts,
  isNavigation,
  note,
  readCookies,
  readForm,
  withCookies,
  wrongMethod,
  type Call,
  type Reply,
} from '../../../shared/index.js';
import { isLater } from '../../records/sessions/order.js';
import type { Found, Login } from '../../records/sessions/session.js';
import { subjectOf } from '../../support/subject.js';
import type { Context } from '../context.js';
import { readBrowserIds } from '../credentials/browser-cookie.js';
import {
  deleteSessionCookies,
  findOwnSessions,
  readSessionCookies,
} from '../credentials/session-cookies.js';
import { isOwnPost } from '../forms.js';
import { askProviderWhoIsHere } from './ask-provider.js';
import { endAllInBrowser } from './end-sessions.js';
import { namesSession, readHint, type Hint } from './hint.js';
import { noteHinted, progressFrom, readProgress, type Progress } from './progress.js';
import { cancelUrlOf, findReturn, lastPage, toProvidersLogout } from './way-out.js';

type Needs = Pick<
  Context,
  | 'settings'
  | 'clients'
  | 'identity'
  | 'look'
  | 'sessions'
  | 'browsers'
  | 'keys'
  | 'prepare'
  | 'forms'
>;

/** The provider's session is that of whoever logged in last. */
function latestLogin(own: Found[]): Login | undefined {
  const logins = own.map(({ session }) => session.login);
  return logins.find((login) => !logins.some((other) => isLater(other, login))) ?? logins.at(-1);
}

/** Drops a return URL that is not listed. */
async function withListedReturn(
  context: Pick<Context, 'settings' | 'clients'>,
  call: Call,
  progress: Progress,
): Promise<Progress> {
  if (await findReturn(context, call, progress)) return progress;
  if (progress.post_logout_redirect_uri)
    context.settings.log(
      "A sign-out's returnUrl is not in its client's returnUrls, so the user stays on the broker's page.",
    );
  return { ...progress, post_logout_redirect_uri: undefined };
}

/** Ends the browser's sessions, and sends the user on to the provider. */
async function signOut(
  context: Needs,
  call: Call,
  own: Found[],
  asked: Progress,
  hint?: Hint,
): Promise<Reply> {
  const { settings, identity } = context;
  const sent = readCookies(call);
  const sessionIds = own.map(({ id }) => id);
  const isNamed = hint && (await namesSession(context, hint));
  if (isNamed) sessionIds.push(hint.sessionId);
  const hadSession = await endAllInBrowser(context, sessionIds, readBrowserIds(settings, sent));

  note(call, {
    ...(own[0] && subjectOf(settings, own[0])),
    client: asked.client_id,
    outcome: 'signed_out',
  });

  const progress = await withListedReturn(context, call, asked);
  // The page may use a session from before the browser lost its cookies, whatever it has begun since.
  const isOwn = own.some(({ id }) => id === hint?.sessionId);
  const hinted =
    !isOwn && !isNamed && hint?.unexpired ? await noteHinted(context, hint) : undefined;
  const idToken = latestLogin(own)?.idToken;
  const mustAsk =
    !!hinted || (!idToken && (!isNamed || (await identity.logoutTakesHint().catch(() => false))));
  const reply = await (mustAsk
    ? askProviderWhoIsHere(context, call, { ...progress, hinted })
    : toProvidersLogout(context, call, progress, idToken));
  return withCookies(reply, [
    ...deleteSessionCookies(readSessionCookies(settings, sent)),
    // Nothing is stored of a stranger's sign-out, so a login under way is stopped by its cookie.
    ...(hadSession ? [] : forgetAttempts(call)),
  ]);
}

/** The broker's `end_session_endpoint`, to which the provider's own also returns. */
export async function logOut(context: Needs, call: Call): Promise<Reply> {
  const { settings, look } = context;
  const posted = call.method === 'POST';
  if (!posted && call.method !== 'GET') return wrongMethod('GET, POST');
  const form = await readForm(call);
  if (!form) return look.pagesFor(call).notice(413, 'notSignedOut');
  if (!isNavigation(call)) return look.pagesFor(call).notice(403, 'notSignedOut');
  const params = new URLSearchParams([...new URLSearchParams(call.query), ...form]);
  await context.prepare();
  const { found: own } = await findOwnSessions(context, readCookies(call));

  // Without the cookie of a sign-out, a browser with no session may only have lost that session's cookie.
  const before = readProgress(settings, call);
  const asksAnew = posted || params.has('client_id') || params.has('id_token_hint');
  if (before && !before.verifier && !own.length && !asksAnew)
    return lastPage(context, call, before);

  // Any site can link here. It takes the user's word, or a trusted client's token of this very session
  // (RP-Initiated Logout 2).
  const hint = await readHint(context, call, params.get('id_token_hint'));
  const progress = progressFrom(params, hint);
  const isVouchedFor = hint && !hint.client.consent && own.some(({ id }) => id === hint.sessionId);
  if (isVouchedFor || isOwnPost(settings.origin, call))
    return signOut(context, call, own, progress, hint);
  return look
    .pagesFor(call, progress.ui_locales)
    .confirmSignOut(params, await cancelUrlOf(context, call, progress));
}
