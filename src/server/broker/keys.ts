import {
  calculateJwkThumbprint,
  exportJWK,
  generateKeyPair,
  importJWK,
  SignJWT,
  type JWK,
  type JWTPayload,
} from 'jose';
import { nowInSeconds } from '../../protocol/index.js';
import { StoreError, type Store } from '../store/index.js';
import type { Settings } from './settings.js';
import { createRecords } from './storage/records.js';

/** The one algorithm that every OpenID Connect library must verify (Core 15.1). */
export const ALGORITHM = 'RS256';
/** A key signs for this long, and is published for this long before it does. */
const TURN_SECONDS = 30 * 86_400;
/** A key stays published for this long after its turn. */
const RETIRED_SECONDS = 86_400;
const REREAD_MS = 10_000;

interface Key {
  jwk: JWK;
  startsAt: number;
}

interface KeyRing {
  /** The oldest first. */
  keys: Key[];
  endsAt: number;
}

/** The broker's signing keys, which its replicas share through the store. */
export interface Keys {
  sign: (claims: JWTPayload) => Promise<string>;
  published: () => Promise<{ keys: JWK[] }>;
  /** Reads them from the store unless that was done lately. Rejects if they do not open. */
  load: () => unknown;
  /** Reads them from the store now. */
  reread: () => Promise<void>;
}

class WrongSecret extends StoreError {
  constructor(name: string) {
    super(
      `The store was sealed with a secret that this replica lacks, so it serves nobody and changes nothing. Give it the SILENT_TOKEN_SECRET of the others. If that secret is lost, empty the store, which signs everybody out. If only the record ${name} is damaged, delete that.`,
    );
  }
}

async function makeKey(startsAt: number): Promise<Key> {
  const jwk = await exportJWK((await generateKeyPair(ALGORITHM, { extractable: true })).privateKey);
  return { jwk: { ...jwk, kid: await calculateJwkThumbprint(jwk) }, startsAt };
}

/** Sees to it that there is a key for now and one for later, and drops those long retired. */
async function rotate(ring: KeyRing | undefined): Promise<KeyRing> {
  const now = nowInSeconds();
  const all = ring?.keys ?? [];
  const keys = all.filter(
    (_, index) => !((all[index + 1]?.startsAt ?? now) < now - RETIRED_SECONDS),
  );
  if (!keys.length) keys.push(await makeKey(0));
  if (keys.every(({ startsAt }) => startsAt <= now)) keys.push(await makeKey(now + TURN_SECONDS));
  const same = ring && keys.length === all.length && keys.every((key, index) => key === all[index]);
  return same ? ring : { keys, endsAt: now + 24 * TURN_SECONDS };
}

export function createKeys(settings: Settings, store: Store): Keys {
  const records = createRecords<KeyRing>(settings, store, {
    kind: 'keys',
    onUnreadable: (name) => Promise.reject(new WrongSecret(name)),
  });
  let known: KeyRing | undefined;
  let readAt = 0;
  let reading: Promise<KeyRing> | undefined;
  let signing: { kid?: string; key: Promise<CryptoKey | Uint8Array> } | undefined;

  async function readStored(): Promise<KeyRing> {
    try {
      // A store that has been emptied gets back the keys that pages and APIs have cached.
      known = await records.update('', (stored) => rotate(stored ?? known));
      readAt = Date.now();
      return known as KeyRing;
    } catch (error) {
      if (error instanceof WrongSecret) known = undefined;
      throw error;
    }
  }
  const read = (): Promise<KeyRing> =>
    (reading ??= readStored().finally(() => (reading = undefined)));

  function ring(): KeyRing | Promise<KeyRing> {
    if (known && Math.abs(Date.now() - readAt) < REREAD_MS) return known;
    return read().catch((error: unknown) => {
      if (!known) throw error;
      readAt = Date.now();
      return known;
    });
  }

  return {
    load: ring,
    reread: async () => void (await read()),

    async sign(claims) {
      const now = nowInSeconds();
      const { keys } = await ring();
      const { jwk } = keys.reduce((chosen, key) => (key.startsAt <= now ? key : chosen));
      const { kid } = jwk;
      if (!signing || signing.kid !== kid) signing = { kid, key: importJWK(jwk, ALGORITHM) };
      return new SignJWT(claims)
        .setProtectedHeader({ alg: ALGORITHM, kid })
        .sign(await signing.key);
    },

    async published() {
      const { keys } = await ring();
      return {
        keys: keys.map(({ jwk: { kty, n, e, kid } }) => ({
          kty,
          n,
          e,
          kid,
          use: 'sig',
          alg: ALGORITHM,
        })),
      };
    },
  };
}
