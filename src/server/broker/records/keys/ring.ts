import { calculateJwkThumbprint, exportJWK, generateKeyPair, type JWK } from 'jose';
import { nowInSeconds } from '../../../../protocol/index.js';
import type { Algorithm } from '../../config/schema.js';

/** A key signs for this long, and is published for this long before it does. */
const TURN_SECONDS = 30 * 86_400;
/** A key stays published for this long after its turn. */
const RETIRED_SECONDS = 86_400;

interface Key {
  jwk: JWK;
  startsAt: number;
}

export interface KeyRing {
  /** The oldest first. */
  keys: Key[];
  /** When the operator last replaced them all, in milliseconds. */
  replacedAt?: number;
  endsAt: number;
}

export function algorithmOf({ kty }: JWK): Algorithm {
  return kty === 'EC' ? 'ES256' : 'RS256';
}

async function makeKey(algorithm: Algorithm, startsAt: number): Promise<Key> {
  const jwk = await exportJWK((await generateKeyPair(algorithm, { extractable: true })).privateKey);
  return { jwk: { ...jwk, kid: await calculateJwkThumbprint(jwk) }, startsAt };
}

/**
 * Sees to it that there is a key for now, and one of this algorithm for later, and drops those long
 * retired. Processes that differ in their algorithm, as during a rollout, leave each other's keys alone.
 */
export async function rotate(ring: KeyRing | undefined, algorithm: Algorithm): Promise<KeyRing> {
  const now = nowInSeconds();
  const all = ring?.keys ?? [];
  const hasRetired = (later: Key, key: Key): boolean =>
    later.startsAt < now - RETIRED_SECONDS &&
    [algorithm, algorithmOf(key.jwk)].includes(algorithmOf(later.jwk));
  const keys = all.filter(
    (key, index) => !all.slice(index + 1).some((later) => hasRetired(later, key)),
  );
  if (!keys.length) keys.push(await makeKey(algorithm, 0));
  if (!keys.some(({ jwk, startsAt }) => startsAt > now && algorithmOf(jwk) === algorithm))
    keys.push(await makeKey(algorithm, now + TURN_SECONDS));
  const same = ring && keys.length === all.length && keys.every((key, index) => key === all[index]);
  return same ? ring : { ...ring, keys, endsAt: now + 24 * TURN_SECONDS };
}

/** The newest key whose turn has come, of this algorithm if there is one. */
export function signingKey({ keys }: KeyRing, algorithm: Algorithm): JWK {
  const now = nowInSeconds();
  const started = keys.filter(({ startsAt }, index) => startsAt <= now || !index);
  return ((started.findLast(({ jwk }) => algorithmOf(jwk) === algorithm) ?? started.at(-1)) as Key)
    .jwk;
}

export function publicKey(jwk: JWK): JWK {
  const { kty, n, e, crv, x, y, kid } = jwk;
  const members = kty === 'EC' ? { crv, x, y } : { n, e };
  return { kty, ...members, kid, use: 'sig', alg: algorithmOf(jwk) };
}
