import { randomValue } from '../../../../protocol/index.js';
import type { ClientSite } from '../../../shared/index.js';
import { hash } from '../../support/hash.js';
import { isUnexpired } from '../../support/time.js';

const MAX_PER_SITE = 8;
export const MAX_SITES = 200;
/** More than a cookie and a device key for each site, so that this limit signs no site out. */
const MAX_PER_SESSION = 500;
const MAX_TICKETS = 32;

/** One site's right to a session. The browser has its value, and the store only a hash. */
export interface Handle {
  /** A ticket is traded, once, for the other two: one for a cookie and one for a device key. */
  kind: 'ticket' | 'cookie' | 'device';
  /** The `siteKey` of its site, under the name that stored sessions use. */
  holder: string;
  hash: string;
  /** Tickets: the page's PKCE challenge. */
  challenge?: string;
  /** Tickets: the digest of the terms that the user has just allowed. See `Consents.give`. */
  consent?: { terms: string; revision?: string };
  /** Device handles: the thumbprint of the key, from its first proof on. */
  key?: string;
  /** Tickets, and device handles until they have a key. */
  endsAt?: number;
}

export function siteKey({ origin, clientId }: ClientSite): string {
  return `${origin} ${clientId}`;
}

export function siteOfKey(key: string): ClientSite {
  const blank = key.indexOf(' ');
  return { origin: key.slice(0, blank), clientId: key.slice(blank + 1) };
}

/** A new handle, and the value that the browser gets for it. */
export function makeHandle(
  id: string,
  site: ClientSite,
  details: Omit<Handle, 'holder' | 'hash'>,
): [Handle, value: string] {
  const value = `${id}.${randomValue()}`;
  return [{ ...details, holder: siteKey(site), hash: hash(value) }, value];
}

/** The id of the session that a handle's value claims to be for. */
export function sessionIdIn(value: string | null | undefined): string | undefined {
  return /^([\w-]{43})\.[\w-]{43}$/.exec(value ?? '')?.[1];
}

export function findHandle(
  handles: Handle[],
  kind: Handle['kind'],
  site: ClientSite,
  value: string,
): Handle | undefined {
  const [key, wanted] = [siteKey(site), hash(value)];
  return handles.find(
    (one) => one.hash === wanted && one.kind === kind && one.holder === key && isUnexpired(one),
  );
}

/** Adds a handle. The oldest of its site and kind make room, so nobody can crowd out another site. */
export function withHandle(handles: Handle[], added: Handle): Handle[] {
  const all = [...handles.filter(isUnexpired), added];
  const alike = all.filter(({ holder, kind }) => holder === added.holder && kind === added.kind);
  const dropped = alike.slice(0, -MAX_PER_SITE);
  const kept = all.filter((one) => !dropped.includes(one));
  // Anybody can have tickets made, so they have a limit of their own and push out nothing else.
  const tickets = kept.filter(({ kind }) => kind === 'ticket');
  const redeemed = kept.filter(({ kind }) => kind !== 'ticket');
  const clientOf = (holder: string): string => siteOfKey(holder).clientId;
  // A pattern gives one client any number of sites. So it is the client with the most that loses its oldest.
  const sites = new Set(withinLimit(sitesOf(redeemed), MAX_SITES, clientOf));
  const ofSites = redeemed.filter(({ holder }) => sites.has(holder));
  return [
    ...withinLimit(ofSites, MAX_PER_SESSION, ({ holder }) => holder),
    ...withinLimit(tickets, MAX_TICKETS, ({ holder }) => clientOf(holder)),
  ];
}

/** The keys of the sites that are signed in by these handles, in the order of their last sign-in. */
export function sitesOf(handles: Handle[]): string[] {
  const redeemed = handles.filter((handle) => handle.kind !== 'ticket' && isUnexpired(handle));
  return [...new Set(redeemed.map(({ holder }) => holder).reverse())].reverse();
}

/** Drops the oldest of the largest group, until few enough are left. */
function withinLimit<T>(all: T[], limit: number, groupOf: (one: T) => string): T[] {
  if (all.length <= limit) return all;
  const groups = all.map(groupOf);
  const sizes = new Map<string, number>();
  for (const group of groups) sizes.set(group, (sizes.get(group) ?? 0) + 1);
  const most = Math.max(...sizes.values());
  const oldest = groups.findIndex((group) => sizes.get(group) === most);
  return withinLimit(all.toSpliced(oldest, 1), limit, groupOf);
}
