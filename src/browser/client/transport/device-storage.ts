// Each client that needs a device key has a database of its own in IndexedDB, with one record.

import { sleep } from '../tasks.js';

const OBJECT_STORE = 'device';
const RECORD_ID = 0;
const MAX_TRIES = 3;
const PAUSE_MS = 200;

/** The broker's handle is stored beside the key without which it is useless. */
export interface StoredKey {
  handle: string;
  privateKey: CryptoKey;
  jwk: JsonWebKey;
}

export function readKey(databaseName: string): Promise<StoredKey | undefined> {
  return withRetries(async () => {
    // Opening a database would create it, and most visitors must get none.
    const databases = await globalThis.indexedDB?.databases?.();
    if (!databases?.some(({ name }) => name === databaseName)) return undefined;
    return withObjectStore(databaseName, 'readonly', (store) =>
      resultOf(store.get(RECORD_ID) as IDBRequest<StoredKey | undefined>),
    );
  });
}

export function writeKey(databaseName: string, key: StoredKey): Promise<void> {
  return withRetries(() =>
    withObjectStore(databaseName, 'readwrite', async (store) => {
      store.put(key, RECORD_ID);
      await new Promise((resolve, reject) => {
        store.transaction.oncomplete = resolve;
        store.transaction.onabort = reject;
      });
    }),
  );
}

export async function deleteKey(databaseName: string): Promise<void> {
  await resultOf(indexedDB.deleteDatabase(databaseName));
}

async function withObjectStore<T>(
  databaseName: string,
  mode: IDBTransactionMode,
  work: (store: IDBObjectStore) => Promise<T>,
): Promise<T> {
  const opening = indexedDB.open(databaseName);
  opening.onupgradeneeded = () => opening.result.createObjectStore(OBJECT_STORE);
  const database = await resultOf(opening);
  try {
    return await work(database.transaction(OBJECT_STORE, mode).objectStore(OBJECT_STORE));
  } finally {
    database.close();
  }
}

/** A browser can lose its connection to IndexedDB, and have it back a moment later. */
async function withRetries<T>(work: () => Promise<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    try {
      return await work();
    } catch (error) {
      if (tries === MAX_TRIES) throw error;
      await sleep(PAUSE_MS);
    }
  }
}

function resultOf<T>(request: IDBRequest<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    request.onsuccess = () => resolve(request.result);
    request.onerror = (event) => {
      // Firefox would otherwise report the failure to the host page's error handlers.
      event.preventDefault();
      reject(request.error ?? new Error());
    };
  });
}
