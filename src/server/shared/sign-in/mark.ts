import QuickLRU from 'quick-lru';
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
import type { Server } from '../options.js';

// The mark says whether the user last signed in or out on a site. It is a cookie of its own, and
// only those two acts write it, so no late reply to a renewal can undo either.

export const SIGNED_OUT = 'out';

export function signedOutHere(): Refused {
  return refuse(403, 'login_required', 'The user signed out on this site');
}

/** Saves a hash on each request. */
const prefixes = new QuickLRU<string, string>({ maxSize: 10_000 });

/** Begins the names of one holder's cookies. Holders and realms on one host share a cookie jar. */
export async function prefixOf({ realm }: Server, { clientId, origin }: Holder): Promise<string> {
  const holder = `${realm} ${origin} ${clientId}`;
  let prefix = prefixes.get(holder);
  if (!prefix)
    prefixes.set(holder, (prefix = `${OUR_PREFIX}${(await s256(holder)).slice(0, 16)}.`));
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
