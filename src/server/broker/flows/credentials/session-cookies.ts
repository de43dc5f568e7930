import { ANY_SITE, setCookie, type Cookies } from '../../../shared/index.js';
import type { Settings } from '../../config/settings.js';
import { isLater } from '../../records/sessions/order.js';
import type { Found } from '../../records/sessions/session.js';
import { hash } from '../../support/hash.js';
import type { Context } from '../context.js';
import { cookieName } from './cookies.js';

// Each login has a first-party cookie of its own, so that a late reply cannot overwrite a newer
// login's. A session's id is the hash of that cookie's value, and does not give the value away.

const MAX_KEPT = 10;
const MAX_READ = 32;

/** Each cookie's name and session id, the oldest first. Format 1 had one name, with up to two values. */
export function readSessionCookies(
  settings: Settings,
  sent: Cookies,
): [name: string, id: string][] {
  const prefix = cookieName(settings, 'session');
  const cookies: [string, string][] = [];
  for (const name in sent) {
    if (!name.startsWith(prefix) || !/^[\w.-]+$/.test(name)) continue;
    for (const value of sent[name]?.split('.', 2) ?? [])
      if (value) cookies.push([name, hash(value)]);
  }
  return cookies.slice(0, MAX_READ);
}

export function setSessionCookie(settings: Settings, value: string): string {
  const name = `${cookieName(settings, 'session')}.${hash(value).slice(0, 8)}`;
  return setCookie(name, value, ANY_SITE, settings.session.maxAgeSeconds);
}

export function deleteSessionCookies(cookies: [name: string, id: string][]): string[] {
  return [...new Set(cookies.map(([name]) => name))].map((name) => setCookie(name, '', ANY_SITE));
}

/** The sessions of a browser's own cookies, and the `Set-Cookie`s that keep those cookies few. */
export async function findOwnSessions(
  { settings, sessions }: Pick<Context, 'settings' | 'sessions'>,
  sent: Cookies,
): Promise<{ found: Found[]; deleteUseless: string[] }> {
  const cookies = readSessionCookies(settings, sent);
  const found = await Promise.all(cookies.map(([, id]) => sessions.read(id)));
  const inState = (state: string): typeof cookies =>
    cookies.filter((_, index) => found[index]?.session.state === state);
  const active = inState('active');
  // The oldest leads to its session in one step, and the newest lasts as long as that does.
  const useful = [
    ...active.slice(0, 1),
    ...active.slice(-1),
    ...inState('pending').slice(-MAX_KEPT),
  ];
  return {
    found: found.filter((one) => one !== undefined),
    deleteUseless: deleteSessionCookies(
      cookies.filter(([name]) => !useful.some(([kept]) => kept === name)),
    ),
  };
}

/** Whether somebody else has logged in in this browser since, although no page may have heard of it. */
export function isInDoubt({ session }: Found, own: Found[]): boolean {
  return own.some(
    ({ session: other }) => other.sub !== session.sub && isLater(other.login, session.login),
  );
}
