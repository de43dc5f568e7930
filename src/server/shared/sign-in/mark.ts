import { randomValue, s256 } from '../../../protocol/index.js';
import type { Holder } from '../exchange/admit.js';
import { refuse, type Refused } from '../exchange/outcome.js';
import {
  ANY_SITE,
  LONGEST_COOKIE_SECONDS,
  ONE_SITE,
  OUR_PREFIX,
  setCookie,
  type Cookies,
} from '../http/cookies.js';
import type { Site } from '../options.js';

// The mark says whether the user last signed in or out on a site. It is a cookie of its own, and
// only those two acts write it, so no late reply to a renewal can undo either.

export const SIGNED_OUT = 'out';

export function signedOutHere(): Refused {
  return refuse(403, 'login_required', 'The user signed out on this site');
}

/** Hashed once each. Holders are checked against `clients` first, so these stay bounded. */
const prefixes = new WeakMap<Site, Map<string, string>>();

/** Begins the names of one holder's cookies. Holders and realms on one host share a cookie jar. */
export async function prefixOf(site: Site, { clientId, origin }: Holder): Promise<string> {
  const known = prefixes.get(site) ?? new Map<string, string>();
  prefixes.set(site, known);
  const holder = `${origin} ${clientId}`;
  const prefix =
    known.get(holder) ?? `${OUR_PREFIX}${(await s256(`${site.realm} ${holder}`)).slice(0, 16)}.`;
  known.set(holder, prefix);
  return prefix;
}

/** `SIGNED_OUT`, or the id of the last sign-in, or nothing where neither has happened. */
export function readMark(prefix: string, sent: Cookies): string | undefined {
  const mark = sent[`${prefix}site`] || sent[`${prefix}any`];
  return mark && /^[\w-]{1,16}$/.test(mark) ? mark : undefined;
}

export function newSignInId(): string {
  return randomValue().slice(0, 8);
}

/** An unpartitioned mark travels with the provider's own cookies, and the popup sees it too. */
export function writeMark(
  prefix: string,
  sent: Cookies,
  mark: string,
  partitioned: boolean,
): string[] {
  const site = [`${prefix}site`, ONE_SITE] as const;
  const any = [`${prefix}any`, ANY_SITE] as const;
  const [[name, reach], [otherName, otherReach]] = partitioned ? [site, any] : [any, site];
  const written = setCookie(name, mark, reach, LONGEST_COOKIE_SECONDS);
  return sent[otherName] ? [written, setCookie(otherName, '', otherReach)] : [written];
}
