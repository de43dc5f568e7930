import { ANY_SITE, ONE_SITE, OUR_PREFIX, setCookie, type Call } from '../../../shared/index.js';
import type { Settings } from '../../config/settings.js';
import { hash } from '../../support/hash.js';

const PROBE_SECONDS = 60;
const PROBE = `${OUR_PREFIX}probe`;

/** Brokers under different paths of one host share a cookie jar. */
export function cookieName(
  { realm }: Settings,
  purpose: 'session' | 'browser' | 'logout' | 'confirmed' | 'removed',
): string {
  return `${OUR_PREFIX}${purpose}-${hash(realm).slice(0, 8)}`;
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
