import { stringifySetCookie } from 'cookie';
import { base64url } from 'jose';
import { nowInSeconds } from '../../../protocol/index.js';
import type { Cookies } from '../../shared/index.js';
import { endOf, isNamed, pick, readSetCookie, type Jar } from './jar.js';
import type { Handoff, Settings } from './settings.js';

// A Cookie header does not say when its cookies end, and a copy must not outlive them. So when the
// provider sets a session cookie, a note of its end is set beside it, on the same path.

const NOTE_PREFIX = '__Secure-silent-token-end.';

/** Takes a reply's `Set-Cookie` headers, and gives those to add to them. */
export type Annotate = (setCookies: readonly string[]) => string[];

/** Ties a note to one value, so that it says nothing of a successor that was set out of our sight. */
function tagOf(value: string): string {
  return base64url.encode(value.slice(-9));
}

/** None where no realm has the hand-off. */
export function noteLifetimes(...realms: Settings[]): Annotate | undefined {
  const cookieNames = realms.flatMap(({ handoff }) => handoff?.cookieNames ?? []);
  if (!cookieNames.length) return;
  return (setCookies) =>
    setCookies.map(readSetCookie).flatMap((cookie) => {
      const { name, value = '', path = '' } = cookie;
      if (!isNamed(name, cookieNames) || !/^[!-:<>-~]+$/.test(name)) return [];
      const end = endOf(cookie) ?? 0;
      const maxAge = Math.max(0, end - nowInSeconds());
      return stringifySetCookie(NOTE_PREFIX + name, maxAge ? `${end}.${tagOf(value)}` : '', {
        maxAge,
        path: /^\/[ -:=-~]*$/.test(path) ? path : undefined,
        httpOnly: true,
        secure: true,
        sameSite: 'lax',
      });
    });
}

/** The browser's own session cookies, with their ends where those were noted. */
export function browsersJar(sent: Cookies, { cookieNames }: Handoff): Jar {
  const cookies = pick(sent, cookieNames);
  const ends = Object.entries(cookies).flatMap(([name, value]): [string, number][] => {
    const [, end, tag] = /^(\d{1,12})\.(.+)$/.exec(sent[NOTE_PREFIX + name] ?? '') ?? [];
    return end && tag === tagOf(value) ? [[name, +end]] : [];
  });
  return { cookies, ends: Object.fromEntries(ends) };
}
