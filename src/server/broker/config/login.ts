import * as v from 'valibot';
import { parseSecureUrl, parseUrl } from '../../../protocol/index.js';
import { fields, text } from '../../config/index.js';
import { refuseOption } from '../../shared/index.js';

/** A user of your own login. Other members are claims, such as `name`, `email` and `roles`. */
export interface BrokerLoginUser {
  /** The user's id. It must never change, and never pass to somebody else. */
  sub: string;
  /** The id of the user's session in your app. It never reaches a page. */
  sid?: string | undefined;
  /** When the user last proved who they are, in seconds since the epoch. `max_age` needs it. */
  auth_time?: number | undefined;
  // With `unknown` here, a user whose type is an interface would not fit.
  // eslint-disable-next-line @typescript-eslint/no-explicit-any
  [claim: string]: any;
}

type MaybeUser = BrokerLoginUser | null | undefined;

/** Your own login, in the place of an OpenID provider. The broker must be mounted on its host. */
export interface BrokerLogin {
  /** Your login page. `{returnUrl}` is filled in, and the page sends the user there afterwards. */
  url: string;
  /** Where a sign-out everywhere logs the user out of your app. `{returnUrl}` is filled in. */
  logoutUrl?: string;
  /** Who is logged in, by the request's cookies. Give nothing for nobody, and throw if you cannot tell. */
  currentUser: (request: Request) => Promise<MaybeUser> | MaybeUser;
  /** The user as they are now. Give nothing if that session is over, and throw if you cannot tell. */
  recheckUser: (user: { sub: string; sid?: string }) => Promise<MaybeUser> | MaybeUser;
}

const RETURN_URL = '{returnUrl}';

function aFunction<T>(example: string): v.GenericSchema<T> {
  return v.custom<T>((value) => typeof value === 'function', `must be a function, as ${example}`);
}

export const LOGIN_FIELD = fields({
  url: text(`/login?next=${RETURN_URL}`),
  logoutUrl: v.optional(text(`/logout?next=${RETURN_URL}`)),
  currentUser: aFunction<BrokerLogin['currentUser']>('async (request) => ({ sub, sid })'),
  recheckUser: aFunction<BrokerLogin['recheckUser']>('async ({ sub, sid }) => ({ sub, sid })'),
});

/** One of the login's URLs, which may be relative to the broker's origin, with its way back filled in. */
export function withReturnUrl(template: string, origin: string, returnUrl: string): string {
  return (
    parseUrl(template.replaceAll(RETURN_URL, encodeURIComponent(returnUrl)), origin)?.href ?? ''
  );
}

export function checkLogin({ url, logoutUrl }: BrokerLogin, origin: string): void {
  const isUsable = (template: string): boolean =>
    /^(\/|https?:)/i.test(template) && !!parseSecureUrl(withReturnUrl(template, origin, origin));
  if (!isUsable(url) || !url.includes(RETURN_URL))
    refuseOption(
      'login.url',
      `a path or an https URL with ${RETURN_URL} in it, such as "/login?next=${RETURN_URL}"`,
    );
  if (logoutUrl !== undefined && !isUsable(logoutUrl))
    refuseOption('login.logoutUrl', `a path or an https URL, such as "/logout?next=${RETURN_URL}"`);
}
