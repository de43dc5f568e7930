import QuickLRU from 'quick-lru';
import { randomValue, s256, SIGNED_OUT_ON_SITE } from '../../../protocol/index.js';
import type { ClientSite } from '../exchange/admit.js';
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

// The status cookie says whether the user last signed in or out on a site. It is a cookie of its own, and
// only those two acts write it, so no late reply to a renewal can undo either.

export const SIGNED_OUT = 'out';

export function signedOutHere(): Refused {
  return refuse(403, 'login_required', SIGNED_OUT_ON_SITE);
}

/** Saves a hash on each request. */
const prefixes = new QuickLRU<string, string>({ maxSize: 10_000 });

/** Begins the names of one site's cookies. Sites and realms on one host share a cookie jar. */
export async function prefixOf(
  { realm }: Pick<Server, 'realm'>,
  { clientId, origin }: ClientSite,
): Promise<string> {
  const key = `${realm} ${origin} ${clientId}`;
  let prefix = prefixes.get(key);
  if (!prefix) prefixes.set(key, (prefix = `${OUR_PREFIX}${(await s256(key)).slice(0, 16)}.`));
  return prefix;
}

/** `SIGNED_OUT`, or the id of the last sign-in, or nothing where neither has happened. */
export function readSignInStatus(prefix: string, sent: Cookies): string | undefined {
  const signInStatus = sent[`${prefix}site`] || sent[`${prefix}any`];
  return signInStatus && /^[\w-]{1,16}$/.test(signInStatus) ? signInStatus : undefined;
}

export function newSignInId(): string {
  return randomValue().slice(0, 8);
}

/** An unpartitioned status cookie travels with the provider's own cookies, and the popup sees it too. */
export function setSignInStatus(
  prefix: string,
  sent: Cookies,
  signInStatus: string,
  partitioned: boolean,
): string[] {
  const site = [`${prefix}site`, ONE_SITE] as const;
  const any = [`${prefix}any`, ANY_SITE] as const;
  const [[name, reach], [otherName, otherReach]] = partitioned ? [site, any] : [any, site];
  const written = setCookie(name, signInStatus, reach, LONGEST_COOKIE_SECONDS);
  return sent[otherName] ? [written, setCookie(otherName, '', otherReach)] : [written];
}
