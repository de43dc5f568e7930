import { parseCookie, parseSetCookie, type Cookies } from 'cookie';
import { s256 } from '../../protocol/index.js';

/** The provider's cookies by name, with their values as the browser would send them. */
export type Jar = Record<string, string>;

const AS_SENT = { decode: (value: string): string => value };

/** Begins the name of each cookie of ours. `__Host-` keeps sibling hosts from planting one. */
export const OUR_PREFIX = '__Host-silent-token-';

export function readCookies(request: Request): Cookies {
  return parseCookie(request.headers.get('cookie') ?? '', AS_SENT);
}

export function pick(cookies: Cookies, names: readonly string[]): Jar {
  return Object.fromEntries(
    names.flatMap((name) => (cookies[name] ? [[name, cookies[name]]] : [])),
  );
}

/** Tells whether two jars hold the same session, without giving that away. */
export function fingerprint(jar: Jar): Promise<string> {
  return s256(JSON.stringify(jar));
}

/** The jar as a browser would hold it after these `Set-Cookie` headers (RFC 6265 5.3). */
export function renew(jar: Jar, setCookies: readonly string[], names: readonly string[]): Jar {
  const cookies: Cookies = { ...jar };
  const setFor = new Map<string, string>();
  for (const header of setCookies) {
    const { name, value, maxAge, expires, domain, path } = parseSetCookie(header, AS_SENT);
    const deleted = maxAge === undefined ? expires && expires.getTime() <= Date.now() : maxAge <= 0;
    const scope = `${domain} ${path}`;
    // Beside a new cookie, a deletion for another path or domain is the clean-up of a namesake.
    if (!names.includes(name) || (deleted && (setFor.get(name) ?? scope) !== scope)) continue;
    cookies[name] = deleted ? undefined : value;
    if (!deleted) setFor.set(name, scope);
  }
  return pick(cookies, names);
}

/** The request's headers with the jar's cookies, or with no jar, the browser's less our own. */
export function presenting(request: Request, jar?: Jar): Headers {
  const pairs = jar
    ? Object.entries(jar).map(([name, value]) => `${name}=${value}`)
    : (request.headers.get('cookie') ?? '')
        .split(';')
        .map((pair) => pair.trim())
        .filter((pair) => pair && !pair.startsWith(OUR_PREFIX));
  const headers = new Headers(request.headers);
  if (pairs.length) headers.set('cookie', pairs.join('; '));
  else headers.delete('cookie');
  return headers;
}
