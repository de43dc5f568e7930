import { createHmac } from 'node:crypto';
import { nowInSeconds, randomValue, toSeconds } from '../../../../protocol/index.js';
import { isNavigation, notFound, redirect, type Call, type Reply } from '../../../shared/index.js';
import { withReturnUrl, type BrokerLogin, type BrokerLoginUser } from '../../config/login.js';
import type { Settings } from '../../config/settings.js';
import { callbackUrlOf } from '../../config/urls.js';
import { explain } from '../../support/outage.js';
import { scopesIn } from '../../support/text.js';
import type { Users } from './users.js';

// This route does for the operator's own login what a provider's authorize endpoint does: it sends the user
// to log in where that is needed, and then to the callback. The callback asks for itself who is there, so
// nothing in these URLs says who the user is.

export const AUTHORIZE_PATH = '/connect/login';

/** The parameters of a login that count here. */
const PARAMS = ['state', 'prompt', 'max_age', 'acr_values', 'ui_locales'];
/** Is there when the user is back from the login page, and stands for who was logged in before. */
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
function digestOfLogin({ secrets }: Settings, state: string, user?: BrokerLoginUser): string {
  return createHmac('sha256', secrets[0] as string)
    .update(JSON.stringify(['silent-token login', state, user?.sub, user?.sid, user?.auth_time]))
    .digest('base64url')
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

export async function authorize(
  { settings, login, users, pageTo }: Parts,
  call: Call,
): Promise<Reply> {
  if (call.method !== 'GET' || !isNavigation(call)) return notFound();
  const query = new URLSearchParams(call.query);
  const state = query.get('state') ?? '';
  const before = query.get(BEFORE_PARAM);
  const toCallback = (result: { code: string } | { error: LoginError }): Reply =>
    redirect(`${callbackUrlOf(settings)}?${new URLSearchParams({ state, ...result })}`);

  let user;
  try {
    user = await users.current(call);
  } catch (error) {
    return toCallback({ error: explain(error, settings.log, call).refused.error as LoginError });
  }
  if (!user && mayLackCookies(call) && !query.has(RELOADED_PARAM)) {
    const again = authorizeUrl(settings, query, {
      ...(before && { [BEFORE_PARAM]: before }),
      [RELOADED_PARAM]: '1',
    });
    return pageTo(again, call, query.get('ui_locales'));
  }

  const now = digestOfLogin(settings, state, user);
  const hasLoggedIn = !!before && before !== now;
  const mayKeepAccount = !!before && query.get('prompt') === 'select_account';
  if (user && (hasLoggedIn || mayKeepAccount || !needsNewLogin(user, query)))
    return toCallback({ code: randomValue() });
  if (query.get('prompt') === 'none') return toCallback({ error: 'login_required' });
  // The user goes to the login page only once, so that a login which does not take cannot loop.
  if (before) return toCallback({ error: user ? 'login_not_renewed' : 'login_failed' });
  const returnUrl = authorizeUrl(settings, query, { [BEFORE_PARAM]: now });
  return redirect(withReturnUrl(login.url, settings.origin, returnUrl));
}
