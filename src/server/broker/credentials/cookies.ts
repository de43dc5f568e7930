import {
  ANY_SITE,
  ONE_SITE,
  OUR_PREFIX,
  setCookie,
  type Call,
  type Cookies,
} from '../../shared/index.js';
import type { Context } from '../context.js';
import { hash } from '../hash.js';
import type { Settings } from '../settings.js';
import { readSession, type Found } from '../sessions/session.js';

const PROBE_SECONDS = 60;
const PROBE = `${OUR_PREFIX}probe`;

/** Brokers under different paths of one host share a cookie jar. */
export function cookieName({ realm }: Settings, purpose: 'session' | 'logout'): string {
  return `${OUR_PREFIX}${purpose}-${hash(realm).slice(0, 8)}`;
}

/**
 * The values in the browser's first-party cookie: its session's, and that of a later login, which
 * counts once the first has ended. A session's id is its value's hash, and does not give that away.
 */
export function browsersValues(settings: Settings, sent: Cookies): string[] {
  return sent[cookieName(settings, 'session')]?.split('.', 2).filter(Boolean) ?? [];
}

export async function findBrowsersSession(
  context: Context,
  sent: Cookies,
): Promise<(Found & { value: string }) | undefined> {
  for (const value of browsersValues(context.settings, sent)) {
    const found = await readSession(context, hash(value));
    if (found) return { ...found, value };
  }
}

/** With an empty value, deletes it. */
export function setSessionCookie(settings: Settings, value: string): string {
  return setCookie(
    cookieName(settings, 'session'),
    value,
    ANY_SITE,
    settings.session.maxAgeSeconds,
  );
}

export function setHandleCookie(settings: Settings, prefix: string, value: string): string {
  return setCookie(`${prefix}handle`, value, ONE_SITE, settings.session.maxAgeSeconds);
}

// After a login in a popup, WebKit lets every cookie through, but in that tab alone, and it ignores
// `Partitioned`. A handle's cookie then comes back without being of any use. Two cookies of one
// name tell: only a browser that partitions keeps both.

/** A browser that sends Sec-Fetch-Storage-Access has partitioned cookies. */
export function setProbe({ headers }: Call): string[] {
  if (headers.has('sec-fetch-storage-access') || /^same-/.test(headers.get('sec-fetch-site') ?? ''))
    return [];
  return [
    setCookie(PROBE, 'partitioned', ONE_SITE, PROBE_SECONDS),
    setCookie(PROBE, 'shared', ANY_SITE, PROBE_SECONDS),
  ];
}

export function ignoresPartitions({ headers }: Call): boolean {
  const cookies = headers.get('cookie') ?? '';
  return cookies.includes(`${PROBE}=shared`) && !cookies.includes(`${PROBE}=partitioned`);
}
