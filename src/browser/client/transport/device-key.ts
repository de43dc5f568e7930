import { base64url } from 'jose';
import { PROOF_TYPE, randomValue, s256 } from '../../../protocol/index.js';
import { ignore, withDeadline } from '../tasks.js';
import { deleteKey, readKey, writeKey, type StoredKey } from './device-storage.js';

/** A caller waits this long for storage that it can do without. The work then goes on by itself. */
export const BRIEF_WAIT_MS = 1000;
const ES256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

/** The device key takes the place of the broker's cookie, in a browser that does not send that back. */
export interface DeviceKey {
  /** Gives the form members that prove the key for one request, or nothing if no key is in use. */
  prove: (
    text: string,
    serverTime: number,
  ) => Promise<{ handle: string; proof: string } | undefined>;
  /** Keeps a new sign-in's handle at hand, in case its cookie does not come back. */
  offerHandle: (handle: string) => void;
  discardOffer: () => void;
  /**
   * Makes a key for the offered handle, or else looks for a stored key, and gives that key's handle.
   * It rejects if storage fails or takes over `waitMs`. A late answer serves the next request.
   */
  activate: (waitMs: number) => Promise<string | undefined>;
  /** Forgets the key, and deletes what was stored. */
  erase: () => Promise<void>;
}

export function createDeviceKey(databaseName: string): DeviceKey {
  let keyInUse: Promise<StoredKey> | undefined;
  let offeredHandle: string | undefined;
  let hasTouchedStorage = false;
  /** A key that storage gives is out of date if this count has risen since it was asked. */
  let timesDropped = 0;

  function dropKey(): void {
    keyInUse = undefined;
    offeredHandle = undefined;
    timesDropped++;
  }

  async function loadStoredKey(): Promise<void> {
    const timesDroppedBefore = timesDropped;
    // A key that is being made must be stored first, or an older one would be found.
    await keyInUse;
    const stored = await readKey(databaseName);
    if (stored && timesDropped === timesDroppedBefore) keyInUse = Promise.resolve(stored);
  }

  return {
    async prove(text, serverTime) {
      const key = await keyInUse;
      return key && { handle: key.handle, proof: await signProof(key, text, serverTime) };
    },
    offerHandle(handle) {
      dropKey();
      offeredHandle = handle;
    },
    discardOffer() {
      offeredHandle = undefined;
    },
    async activate(waitMs) {
      hasTouchedStorage = true;
      if (offeredHandle) {
        keyInUse = createAndStoreKey(databaseName, offeredHandle);
        offeredHandle = undefined;
      } else {
        await withDeadline(waitMs, loadStoredKey);
      }
      return (await keyInUse)?.handle;
    },
    async erase() {
      dropKey();
      if (hasTouchedStorage) await tryStorage(() => deleteKey(databaseName));
    },
  };
}

async function createAndStoreKey(databaseName: string, handle: string): Promise<StoredKey> {
  const isExtractable = false;
  const pair = await crypto.subtle.generateKey(ES256, isExtractable, ['sign', 'verify']);
  const jwk = await crypto.subtle.exportKey('jwk', pair.publicKey);
  const key = { handle, privateKey: pair.privateKey, jwk };
  await tryStorage(() => writeKey(databaseName, key));
  return key;
}

/** Storage may be missing or full. The key in memory then has to do. */
function tryStorage(work: () => Promise<void>): Promise<void> {
  return withDeadline(BRIEF_WAIT_MS, work).catch(ignore);
}

/** The proof is a JWS that ties the handle to one request, and the broker accepts it once. */
async function signProof(
  { handle, privateKey, jwk }: StoredKey,
  text: string,
  serverTime: number,
): Promise<string> {
  const header = { alg: 'ES256', typ: PROOF_TYPE, jwk };
  const claims = {
    iat: Math.floor(serverTime / 1000),
    jti: randomValue(),
    req: await s256(`${handle} ${text}`),
  };
  const input = [header, claims].map((part) => base64url.encode(JSON.stringify(part))).join('.');
  const signature = await crypto.subtle.sign(ES256, privateKey, new TextEncoder().encode(input));
  return `${input}.${base64url.encode(new Uint8Array(signature))}`;
}
