import { nowInSeconds, s256 } from '../../../protocol/index.js';
import {
  ONE_SITE,
  OUR_PREFIX,
  prefixOf,
  readSignInStatus,
  setCookie,
  setWitness,
  SIGNED_OUT,
  type Cookies,
  type ClientSite,
  type Site,
} from '../../shared/index.js';
import type { Copy } from './formats.js';
import { readSetCookie } from './jar.js';
import type { HandoffSettings } from './settings.js';

/** In the encrypted cookie's header. Raising it needs a reader for the older versions. */
const FORMAT_VERSION = 2;
/** Browsers keep 4096 bytes of name and value. */
const PART_LENGTH = 3900;
/** nginx reads a header line of 8 KiB. */
const PARTS = [0, 1];
/** Chromium keeps 10 KiB of a host's cookies in a partition, and then drops the oldest unasked. */
const PARTITION_BYTES = 10_000;

/** What a request brought of one site's cookies. */
export interface Slot extends ClientSite {
  prefix: string;
  signInStatus?: string;
  /**
   * A copy's name holds its sign-in's id and this number, and the highest counts. A late reply
   * therefore cannot write over a newer session.
   */
  generation: number;
  encrypted: string;
  /** The names that hold `encrypted`. */
  names: string[];
  /** The names of all of its copies that came, current or not. */
  allNames: string[];
}

function namesAt({
  prefix,
  signInStatus = '0',
  generation,
}: Pick<Slot, 'prefix' | 'signInStatus' | 'generation'>): string[] {
  return PARTS.map((part) => `${prefix}${signInStatus}.${generation}.${part}`);
}

/** Format version 1 knew no realm, and wrote a sign-out in the place of the copy. */
async function readVersion1(
  sent: Cookies,
  { origin, clientId }: ClientSite,
): Promise<[names: string[], value: string]> {
  const isVersion1 = (name: string): boolean =>
    name.length === OUR_PREFIX.length + 18 && name.startsWith(OUR_PREFIX);
  if (!Object.keys(sent).some(isVersion1)) return [[], ''];
  const id = (await s256(`${origin} ${clientId}`)).slice(0, 16);
  const names = PARTS.map((part) => `${OUR_PREFIX}${id}.${part}`).filter((name) => sent[name]);
  return [names, names.map((name) => sent[name]).join('')];
}

export async function readSlot(site: Site, clientSite: ClientSite, sent: Cookies): Promise<Slot> {
  const prefix = await prefixOf(site, clientSite);
  const [oldNames, oldValue] = await readVersion1(sent, clientSite);
  const signInStatus = oldValue === 'signed-out' ? SIGNED_OUT : readSignInStatus(prefix, sent);
  const allNames = [...oldNames];
  let generation = 0;
  for (const name of Object.keys(sent)) {
    const parts =
      name.startsWith(prefix) && /^([\w-]+)\.(\d{1,6})\.\d$/.exec(name.slice(prefix.length));
    if (!parts) continue;
    allNames.push(name);
    if (parts[1] === (signInStatus ?? '0')) generation = Math.max(generation, Number(parts[2]));
  }
  const { clientId, origin } = clientSite;
  const newNames = namesAt({ prefix, signInStatus, generation });
  const newValue = newNames.map((name) => sent[name] ?? '').join('');
  const [names, encrypted] = newValue || signInStatus ? [newNames, newValue] : [oldNames, oldValue];
  return { clientId, origin, prefix, signInStatus, generation, allNames, names, encrypted };
}

/** `undefined` for a copy that is damaged, too old, or for another site or realm. */
export async function openCopy(
  { handoff, realm }: HandoffSettings,
  { encrypted, clientId, origin }: Slot,
): Promise<(Copy & { outdated: boolean }) | undefined> {
  // Joined, because the engine may keep a whole request alive for a mere part of its text.
  const key = [clientId, encrypted].join(' ');
  const decrypted = encrypted && (await handoff.decryptedCopies.decrypt(encrypted, { key }));
  if (typeof decrypted !== 'object') return;
  const { claims, version, byOlderSecret } = decrypted;
  const { cookies, ends, arrives, iat } = claims;
  const ours = version === 1 || (version === FORMAT_VERSION && claims.iss === realm);
  // The age is checked beside `exp`, so that lowering maxAgeSeconds takes effect at once.
  const young = nowInSeconds() < iat + handoff.maxAgeSeconds;
  if (!ours || !young || claims.sub !== clientId || claims.aud !== origin) return;
  return { cookies, ends, arrives, iat, outdated: byOlderSecret || version !== FORMAT_VERSION };
}

/** A copy as it is stored: no end lies past its own, so a renewal far ahead changes nothing. */
export function asStored(
  { handoff }: HandoffSettings,
  { cookies, ends = {}, arrives, iat }: Copy,
): Copy {
  const last = iat + handoff.maxAgeSeconds;
  const known = Object.keys(cookies).filter((name) => Object.hasOwn(ends, name));
  const capped = known.map((name): [string, number] => [
    name,
    Math.min(last, ends[name] as number),
  ]);
  return { cookies, ends: Object.fromEntries(capped), arrives: arrives || undefined, iat };
}

export function deleteNames(names: readonly string[]): string[] {
  return names.map((name) => setCookie(name, '', ONE_SITE));
}

/** Deletes the site's copies but `kept`. One of format version 1 may be another realm's. */
export function sweep({ allNames, prefix }: Slot, kept: readonly string[] = []): string[] {
  return deleteNames(allNames.filter((name) => name.startsWith(prefix) && !kept.includes(name)));
}

/** Encrypts a copy; `undefined`, and a log line, if it is too large for its cookies. */
export async function encryptCopy(
  settings: HandoffSettings,
  { clientId, origin }: ClientSite,
  copy: Copy,
): Promise<string | undefined> {
  const { handoff, realm, log } = settings;
  const claims = {
    ...asStored(settings, copy),
    iss: realm,
    sub: clientId,
    aud: origin,
    exp: copy.iat + handoff.maxAgeSeconds,
  };
  const encrypted = await handoff.copies.encrypt(claims, FORMAT_VERSION);
  if (encrypted.length <= PART_LENGTH * PARTS.length) return encrypted;
  log(
    `Hand-off refused: the provider's cookies are too large (${encrypted.length} bytes once encrypted; the limit is ${PART_LENGTH * PARTS.length}). List fewer in handoff.cookies, or use the broker.`,
  );
}

/**
 * The `Set-Cookie` headers that make `copy` the slot's only one; `undefined`, and a log line, if
 * it does not fit. `held` is the browser's cookies, and is updated with the change.
 */
export async function storeCopy(
  settings: HandoffSettings,
  slot: Slot,
  copy: Copy,
  held: Cookies,
): Promise<string[] | undefined> {
  const encrypted = await encryptCopy(settings, slot, copy);
  if (!encrypted) return;
  const names = namesAt(slot);
  const maxAge = lifeOf(settings, asStored(settings, copy));
  const setCookies = [
    ...names.map((name, part) =>
      setCookie(
        name,
        encrypted.slice(part * PART_LENGTH, (part + 1) * PART_LENGTH),
        ONE_SITE,
        maxAge,
      ),
    ),
    ...deleteNames(slot.allNames.filter((name) => !names.includes(name))),
  ];

  const after = { ...held };
  for (const { name, value } of setCookies.map(readSetCookie)) after[name] = value;
  if (partitionedBytes(after) <= Math.max(PARTITION_BYTES, partitionedBytes(held))) {
    Object.assign(held, after);
    return copy.arrives ? [...setCookies, setWitness()] : setCookies;
  }
  settings.log(
    `Hand-off refused for ${slot.clientId} on ${slot.origin}: beside that site's other clients, the provider's cookies are too large for the browser (over ${PARTITION_BYTES} bytes). List fewer in handoff.cookies, or use the broker.`,
  );
}

function partitionedBytes(cookies: Cookies): number {
  return Object.entries(cookies)
    .filter(([name, value]) => value && name.startsWith(OUR_PREFIX) && name.includes('.'))
    .reduce((sum, [name, value = '']) => sum + name.length + value.length, 0);
}

/** `undefined`, which ends it with the browser, unless every cookie is known to outlast that. */
function lifeOf({ handoff }: HandoffSettings, { cookies, ends, iat }: Copy): number | undefined {
  const unknown = handoff.persistent ? iat + handoff.maxAgeSeconds : Infinity;
  const end = Math.max(0, ...Object.keys(cookies).map((name) => ends?.[name] ?? unknown));
  return end === Infinity ? undefined : Math.max(0, end - nowInSeconds());
}
