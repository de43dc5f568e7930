import { base64url } from 'jose';
import { PROOF_TYPE, randomValue, s256 } from '../../../protocol/index.js';
import { runTask } from '../tasks.js';

/** Storage that takes longer counts as missing. */
const STORAGE_MS = 1000;
const STORE = 'device';
const ES256 = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

/** A broker's handle, and the key without which it is useless. */
interface Device {
  handle: string;
  privateKey: CryptoKey;
  jwk: JsonWebKey;
}

/** Stands in for the partitioned cookie, in a browser that does not send that back. */
export interface DeviceKey {
  /** The form members that prove the key for one request; none while no key is in use. */
  prove: (request: string, serverTime: number) => Promise<Record<string, string> | undefined>;
  /** A sign-in's handle, in case its cookie does not come back. With none, that chance is over. */
  offer: (handle?: string) => void;
  /** The broker has asked for a key: takes the offer, or else looks in storage. Gives the handle. */
  adopt: () => Promise<string | undefined>;
  /** Forgets the key, and deletes what was stored. */
  erase: () => Promise<void>;
}

function settled<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = (event) => {
      // Or Firefox would report it to the host page's error handlers.
      event.preventDefault();
      reject(request.error ?? new Error());
    };
  });
}

/** Storage may be missing, full or slow. Memory then has to do. */
function tryStorage<T>(work: () => Promise<T>): Promise<T | undefined> {
  return runTask(work, STORAGE_MS).catch(() => undefined);
}

/** Stores a device, or with none reads the stored one. Reading makes no database. */
async function access(name: string, device?: Device): Promise<Device | undefined> {
  if (!device && !(await indexedDB.databases()).some((known) => known.name === name)) return;
  const opening = indexedDB.open(name);
  opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
  const database = await settled(opening);
  try {
    const transaction = database.transaction(STORE, device ? 'readwrite' : 'readonly');
    const store = transaction.objectStore(STORE);
    if (!device) return await settled(store.get(0) as IDBRequest<Device | undefined>);
    store.put(device, 0);
    await new Promise((resolve) => (transaction.oncomplete = transaction.onabort = resolve));
  } finally {
    database.close();
  }
}

export function createDeviceKey(databaseName: string): DeviceKey {
  let device: Promise<Device | undefined> | undefined;
  let offered: string | undefined;

  async function make(handle: string): Promise<Device> {
    const { privateKey, publicKey } = await crypto.subtle.generateKey(ES256, false, [
      'sign',
      'verify',
    ]);
    const fresh = { handle, privateKey, jwk: await crypto.subtle.exportKey('jwk', publicKey) };
    await tryStorage(() => access(databaseName, fresh));
    return fresh;
  }

  return {
    async prove(request, serverTime) {
      const current = await device;
      if (!current) return;
      const { handle, privateKey, jwk } = current;
      const signed = [
        { alg: 'ES256', typ: PROOF_TYPE, jwk },
        {
          iat: Math.floor(serverTime / 1000),
          jti: randomValue(),
          req: await s256(`${handle} ${request}`),
        },
      ]
        .map((part) => base64url.encode(JSON.stringify(part)))
        .join('.');
      const signature = await crypto.subtle.sign(
        ES256,
        privateKey,
        new TextEncoder().encode(signed),
      );
      return { handle, proof: `${signed}.${base64url.encode(new Uint8Array(signature))}` };
    },

    offer(handle) {
      offered = handle;
      if (handle) device = undefined;
    },

    async adopt() {
      const before = device;
      device = offered
        ? make(offered)
        : Promise.resolve(before).then(
            async (held) => (await tryStorage(() => access(databaseName))) ?? held,
          );
      offered = undefined;
      return (await device)?.handle;
    },

    async erase() {
      const used = device;
      device = offered = undefined;
      if (used) await tryStorage(() => settled(indexedDB.deleteDatabase(databaseName)));
    },
  };
}
