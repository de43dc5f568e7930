import { CompactSign, importJWK, type JWK, type JWTPayload } from 'jose';
import { StoreError, type Store } from '../../../store/index.js';
import type { Settings } from '../../config/settings.js';
import { pause } from '../../support/time.js';
import { createRecords } from '../records.js';
import { algorithmOf, publicKey, rotate, signingKey, type KeyRing } from './ring.js';

/** How long a process may go on with keys that another has replaced. */
const REREAD_MS = 1000;

/** The broker's signing keys, which its processes share through the store. */
export interface Keys {
  sign: (claims: JWTPayload, typ?: string) => Promise<string>;
  published: () => Promise<{ keys: JWK[] }>;
  /** Reads them from the store unless that was done lately. Rejects if they do not open. */
  load: () => unknown;
  /** Reads them from the store now. */
  reread: () => Promise<void>;
  /** Stores new keys in the place of all, and waits until every process must have read them. */
  replace: () => Promise<void>;
}

class WrongSecret extends StoreError {
  constructor(name: string) {
    super(
      `The store was encrypted with a secret that this process lacks, so it serves nobody and changes nothing. Give it the SILENT_TOKEN_SECRET of the others. If that secret is lost, empty the store, which signs everybody out. If only the record ${name} is damaged, delete that.`,
    );
  }
}

export function createKeys(settings: Settings, store: Store): Keys {
  const records = createRecords<KeyRing>(settings, store, {
    kind: 'keys',
    onUnreadable: (name) => Promise.reject(new WrongSecret(name)),
  });
  const { algorithm } = settings.signing;
  let known: KeyRing | undefined;
  let readAt = 0;
  let reading: Promise<KeyRing> | undefined;
  let signing: { kid?: string; key: Promise<CryptoKey | Uint8Array> } | undefined;

  function tellOfChange(stored: KeyRing): void {
    const first = stored.keys.find(({ jwk }) => algorithmOf(jwk) === algorithm);
    if (!first || algorithmOf(signingKey(stored, algorithm)) === algorithm) return;
    const day = new Date(first.startsAt * 1000).toISOString().slice(0, 10);
    settings.log(
      `A key for ${algorithm} is published, and signs from ${day} on. By then every API will know it.`,
    );
  }

  async function readStored(): Promise<KeyRing> {
    const askedAt = Date.now();
    try {
      // A store that has been emptied gets back the keys that pages and APIs have cached, and one
      // whose failover has undone a replacement gets back the new ones.
      const latest = (stored?: KeyRing): KeyRing | undefined =>
        stored && (stored.replacedAt ?? 0) >= (known?.replacedAt ?? 0) ? stored : known;
      known = await records.update('', (stored) => rotate(latest(stored), algorithm));
      if (!readAt) tellOfChange(known as KeyRing);
      readAt = askedAt;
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

    async replace() {
      const fresh = await rotate(undefined, algorithm);
      await records.update('', (stored) => ({
        ...fresh,
        replacedAt: Math.max(Date.now(), (stored?.replacedAt ?? 0) + 1),
      }));
      await pause(REREAD_MS);
      await read();
    },

    async sign(claims, typ) {
      const jwk = signingKey(await ring(), algorithm);
      const [alg, kid] = [algorithmOf(jwk), jwk.kid];
      if (!signing || signing.kid !== kid) signing = { kid, key: importJWK(jwk, alg) };
      // SignJWT would first make a deep copy of the claims.
      return new CompactSign(Buffer.from(JSON.stringify(claims)))
        .setProtectedHeader({ alg, kid, typ })
        .sign(await signing.key);
    },

    published: async () => ({ keys: (await ring()).keys.map(({ jwk }) => publicKey(jwk)) }),
  };
}
