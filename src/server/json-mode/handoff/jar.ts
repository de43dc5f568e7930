import { parseSetCookie, type SetCookie } from 'cookie';
import { nowInSeconds } from '../../../protocol/index.js';
import { AS_SENT, type Call, type Cookies } from '../../shared/index.js';

/** The provider's session cookies, as a browser would hold them. */
export interface Jar {
  /** Values by name, as the browser would send them. */
  cookies: Record<string, string>;
  /** When each ends, in seconds since the epoch, where that is known. */
  ends?: Record<string, number>;
}

function isOurs(name: string): boolean {
  return /^__(Host|Secure)-silent-token-/.test(name);
}

function matches(name: string, pattern: string): boolean {
  return pattern.endsWith('*')
    ? name.startsWith(pattern.slice(0, -1)) && !isOurs(name)
    : name === pattern;
}

/** Whether `handoff.cookies` names this cookie. */
export function isNamed(name: string, patterns: readonly string[]): boolean {
  return patterns.some((pattern) => matches(name, pattern));
}

/** The named cookies, in an order that does not depend on the browser's. */
export function pick(cookies: Cookies, patterns: readonly string[]): Jar['cookies'] {
  const names = Object.keys(cookies)
    .filter((name) => cookies[name])
    .sort();
  return Object.fromEntries(
    patterns.flatMap((pattern) =>
      names.filter((name) => matches(name, pattern)).map((name) => [name, cookies[name] as string]),
    ),
  );
}

/** Whether `jar` has a cookie for each entry of `handoff.cookies` that `model` has one for. */
export function isAsWhole(jar: Jar, model: Jar, patterns: readonly string[]): boolean {
  const has = ({ cookies }: Jar, pattern: string): boolean =>
    Object.keys(cookies).some((name) => matches(name, pattern));
  return patterns.every((pattern) => has(jar, pattern) || !has(model, pattern));
}

/** When a cookie that is being set will end; `undefined` if with the browser (RFC 6265 5.3). */
export function endOf({ maxAge, expires }: SetCookie): number | undefined {
  if (maxAge !== undefined) return nowInSeconds() + maxAge;
  return expires && Math.floor(expires.getTime() / 1000);
}

export function isDeletion(cookie: SetCookie): boolean {
  return (endOf(cookie) ?? Infinity) <= nowInSeconds();
}

export function readSetCookie(header: string): SetCookie {
  return parseSetCookie(header, AS_SENT);
}

/** The jar as a browser would hold it after these `Set-Cookie` headers. */
export function renew(jar: Jar, setCookies: readonly string[], patterns: readonly string[]): Jar {
  if (!setCookies.length) return jar;
  const cookies: Cookies = { ...jar.cookies };
  const ends = new Map(Object.entries(jar.ends ?? {}));
  const setFor = new Map<string, string>();
  for (const cookie of setCookies.map(readSetCookie)) {
    const { name, value, domain, path } = cookie;
    const deleted = isDeletion(cookie);
    const scope = `${domain} ${path}`;
    // Beside a new cookie, a deletion for another path or domain is the clean-up of a namesake.
    if (!isNamed(name, patterns) || (deleted && (setFor.get(name) ?? scope) !== scope)) continue;
    cookies[name] = deleted ? undefined : value;
    const end = endOf(cookie);
    if (deleted || end === undefined) ends.delete(name);
    else ends.set(name, end);
    if (!deleted) setFor.set(name, scope);
  }
  return { cookies: pick(cookies, patterns), ends: Object.fromEntries(ends) };
}

/** The Cookie header that shows the provider a jar, less the cookies that have ended. */
export function headerOf({ cookies, ends }: Jar): string {
  const now = nowInSeconds();
  return Object.entries(cookies)
    .filter(([name]) => !((ends?.[name] ?? Infinity) <= now))
    .map(([name, value]) => `${name}=${value}`)
    .join('; ');
}

/** The browser's Cookie header, less our own cookies. */
export function browsersHeader({ headers }: Call): string {
  return (headers.get('cookie') ?? '')
    .split(';')
    .map((pair) => pair.trim())
    .filter((pair) => pair && !isOurs(pair))
    .join('; ');
}
