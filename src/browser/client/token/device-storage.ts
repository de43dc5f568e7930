const STORE = 'device';
const TRIES = 3;
const PAUSE_MS = 200;

/** A broker's handle, and the key without which it is useless. */
export interface Device {
  handle: string;
  privateKey: CryptoKey;
  jwk: JsonWebKey;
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

async function access(name: string, device?: Device): Promise<Device | undefined> {
  // Reading makes no database, so a browser that cannot list them has no key to find.
  if (!device && !(await globalThis.indexedDB?.databases?.())?.some((known) => known.name === name))
    return;
  const opening = indexedDB.open(name);
  opening.onupgradeneeded = () => opening.result.createObjectStore(STORE);
  const database = await settled(opening);
  try {
    const transaction = database.transaction(STORE, device ? 'readwrite' : 'readonly');
    const store = transaction.objectStore(STORE);
    if (!device) return await settled(store.get(0) as IDBRequest<Device | undefined>);
    store.put(device, 0);
    await new Promise((resolve, reject) => {
      transaction.oncomplete = resolve;
      transaction.onabort = reject;
    });
  } finally {
    database.close();
  }
}

/** Stores a device, or with none reads the stored one. A failure is tried again. */
export async function accessDevice(name: string, device?: Device): Promise<Device | undefined> {
  for (let tries = 1; ; tries++) {
    try {
      return await access(name, device);
    } catch (error) {
      if (tries === TRIES) throw error;
      await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
    }
  }
}

export async function deleteDevice(name: string): Promise<void> {
  await settled(indexedDB.deleteDatabase(name));
}
