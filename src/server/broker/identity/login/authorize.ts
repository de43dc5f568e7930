import { nowInSeconds, randomValue, toSeconds } from '../../../../protocol/index.js';
import {
  isNavigation,
  note,
  notFound,
  redirect,
  type Call,
  type Reply,
} from '../../../shared/index.js';
import { withReturnUrl, type BrokerLogin, type BrokerLoginUser } from '../../config/login.js';
import type { Settings } from '../../config/settings.js';
import { callbackUrlOf } from '../../config/urls.js';
import { keyedHash } from '../../support/hash.js';
import { explain } from '../../support/outage.js';
import { scopesIn } from '../../support/text.js';
import type { Users } from './users.js';

// This route does for the operator's own login what a provider's authorize endpoint does: it sends the user
// to log in where that is needed, and then to the callback. The callback asks for itself who is there, so
// nothing in these URLs says who the user is.

export const AUTHORIZE_PATH = '/connect/login';

/** The parameters of a login that count here. */
const PARAMS = ['state', 'prompt', 'max_age', 'acr_values', 'ui_locales'];
/** Is there when the user is back from the login page, and says when they left and who was logged in then. */
const BEFORE_PARAM = 'before';
const RELOADED_PARAM = 'reloaded';

/** The ways in which this route ends without a user. `login_required` answers `prompt=none`. */
export type LoginError =
  | 'login_required'
  | 'login_failed'
  | 'login_not_renewed'
  | 'temporarily_unavailable'
  | 'server_error';

export interface Parts {
  settings: Settings;
  login: BrokerLogin;
  users: Users;
  /** A page that goes on to this URL by itself. */
  pageTo: (url: string, call: Call, uiLocales: string | null) => Reply;
}

export function authorizeUrl(
  { issuer }: Settings,
  params: URLSearchParams,
  added: Record<string, string>,
): string {
  const kept = [...params].filter(([name]) => PARAMS.includes(name));
  return `${issuer}${AUTHORIZE_PATH}?${new URLSearchParams({ ...Object.fromEntries(kept), ...added })}`;
}

/** A `SameSite=Strict` cookie is withheld from a visit that another site has begun. Safari before 16.4 does not say which has. */
function mayLackCookies({ headers }: Call): boolean {
  const site = headers.get('sec-fetch-site');
  return site ? site === 'cross-site' : !!headers.get('user-agent')?.startsWith('Mozilla/');
}

/** Differs after a new login. It is keyed and tied to this sign-in, because it goes into a URL. */
function digestOfLogin(settings: Settings, query: URLSearchParams, user?: BrokerLoginUser): string {
  return keyedHash(
    settings,
    JSON.stringify([
      'silent-token login',
      query.get('state'),
      user?.sub,
      user?.sid,
      user?.auth_time,
    ]),
  )
    .toString('base64url')
    .slice(0, 22);
}

/** Whether the page wants more than the login that the user has (OpenID Connect Core 3.1.2.1). */
function needsNewLogin(
  { auth_time: authTime, acr }: BrokerLoginUser,
  query: URLSearchParams,
): boolean {
  const maxAge = toSeconds(query.get('max_age'));
  const levels = scopesIn(query.get('acr_values'));
  return (
    ['login', 'select_account'].includes(query.get('prompt') ?? '') ||
    (maxAge !== undefined && nowInSeconds() - (authTime ?? -Infinity) >= maxAge) ||
    (levels.length > 0 && !levels.includes(acr as string))
  );
}

/** Whether the user has logged in since this route sent them to the login page. */
function hasLoggedIn(settings: Settings, user: BrokerLoginUser, query: URLSearchParams): boolean {
  const [sentAt, digestBefore] = query.get(BEFORE_PARAM)?.split('.') ?? [];
  // Some apps change the session's id without a login, so `auth_time` has the last word.
  const isRecent = (user.auth_time ?? Infinity) >= Number(sentAt);
  return isRecent && digestBefore !== digestOfLogin(settings, query, user);
}

function willDo(settings: Settings, user: BrokerLoginUser, query: URLSearchParams): boolean {
  const hasChosen = query.has(BEFORE_PARAM) && query.get('prompt') === 'select_account';
  return !needsNewLogin(user, query) || hasChosen || hasLoggedIn(settings, user, query);
}

export async function authorize(
  { settings, login, users, pageTo }: Parts,
  call: Call,
): Promise<Reply> {
  if (call.method !== 'GET' || !isNavigation(call)) return notFound();
  const query = new URLSearchParams(call.query);
  const before = query.get(BEFORE_PARAM);
  function toCallback(result: { code: string } | { error: LoginError }): Reply {
    const answer = new URLSearchParams({ state: query.get('state') ?? '', ...result });
    note(call, { outcome: answer.get('error') ?? undefined });
    const url = `${callbackUrlOf(settings)}?${answer}`;
    // Chromium holds every redirect after a login form to that page's `form-action`, which would
    // block the last one, to the customer's site. A page ends the chain of redirects.
    const mayFollowForm = before && call.headers.has('sec-fetch-site');
    return mayFollowForm ? pageTo(url, call, query.get('ui_locales')) : redirect(url);
  }

  let failure: LoginError | undefined;
  const user = await users.current(call).catch((error: unknown) => {
    failure = explain(error, settings.log, call).refused.error as LoginError;
    return undefined;
  });
  // After a failure too, or a sign-out would go on to the app's logout without the app's cookie.
  if (!user && mayLackCookies(call) && !query.has(RELOADED_PARAM)) {
    const added = { ...(before && { [BEFORE_PARAM]: before }), [RELOADED_PARAM]: '1' };
    return pageTo(authorizeUrl(settings, query, added), call, query.get('ui_locales'));
  }

  if (failure) return toCallback({ error: failure });
  if (user && willDo(settings, user, query)) return toCallback({ code: randomValue() });
  if (query.get('prompt') === 'none') return toCallback({ error: 'login_required' });
  // The user goes to the login page only once, so that a login which does not take cannot loop.
  if (before) return toCallback({ error: user ? 'login_not_renewed' : 'login_failed' });

  const now = `${nowInSeconds()}.${digestOfLogin(settings, query, user)}`;
  const returnUrl = authorizeUrl(settings, query, { [BEFORE_PARAM]: now });
  note(call, { outcome: 'sent_to_login' });
  return redirect(withReturnUrl(login.url, settings.origin, returnUrl));
}
