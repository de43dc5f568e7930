import { parseCookie, stringifySetCookie, type Cookies, type SerializeOptions } from 'cookie';
import type { Call } from './message.js';

export type { Cookies };

/** Keeps a cookie's value as the browser holds it. */
export const AS_SENT = { decode: (value: string): string => value };

/** Begins the name of our cookies. `__Host-` keeps sibling hosts from planting one. */
export const OUR_PREFIX = '__Host-silent-token-';

/** The longest life that browsers give a cookie (RFC 6265bis 5.5). */
export const LONGEST_COOKIE_SECONDS = 400 * 86_400;

/** Where a cookie of ours travels. */
export type Reach = Pick<SerializeOptions, 'sameSite' | 'partitioned'>;

/** From pages of one top-level site, even where third-party cookies are blocked. */
export const ONE_SITE: Reach = { sameSite: 'none', partitioned: true };
/** From any page whose third-party cookies the browser lets through. */
export const ANY_SITE: Reach = { sameSite: 'none' };
export const FIRST_PARTY: Reach = { sameSite: 'lax' };

/** With no `maxAge` it ends with the browser. An empty value deletes it. */
export function setCookie(name: string, value: string, reach: Reach, maxAge?: number): string {
  const life = value ? maxAge && Math.ceil(maxAge) : 0;
  return stringifySetCookie(name, value, {
    path: '/',
    httpOnly: true,
    secure: true,
    maxAge: life,
    ...reach,
  });
}

export function readCookies({ headers }: Call): Cookies {
  return parseCookie(headers.get('cookie') ?? '', AS_SENT);
}

export function hasOurCookie({ headers }: Call): boolean {
  return headers.get('cookie')?.includes(OUR_PREFIX) ?? false;
}

/** Whether the browser says that it withheld its first-party cookies from this request. */
export function cookiesWithheld({ headers }: Call): boolean {
  const access = headers.get('sec-fetch-storage-access');
  return access === 'none' || access === 'inactive';
}

const WITNESS = `${OUR_PREFIX}witness`;

/** An unpartitioned cookie of ours, for browsers that do not say whether they send such. */
export function setWitness(): string {
  return setCookie(WITNESS, '1', ANY_SITE, LONGEST_COOKIE_SECONDS);
}

/** Whether the browser is known to have sent its first-party cookies. */
export function cookiesAllowed({ headers }: Call): boolean {
  const access = headers.get('sec-fetch-storage-access');
  if (access) return access === 'active';
  return (
    /^same-/.test(headers.get('sec-fetch-site') ?? '') ||
    !!headers.get('cookie')?.includes(`${WITNESS}=`)
  );
}
