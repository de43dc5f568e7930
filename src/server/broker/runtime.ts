import type { Log, Observer } from '../shared/index.js';
import { openStore, StoreError, type Store } from '../store/index.js';
import type { Shared } from './context.js';
import { inTime } from './outage.js';
import { REFRESH_TIMEOUT_MS } from './provider/transport.js';

/** The store will not come back, so there is no point in trying again. */
export class StoreClosed extends StoreError {}

/** Opens the store on first use, and tries again on the next if that fails. */
function lazyStore(location: string, log: Log): Shared['store'] {
  let opening: Promise<Store> | undefined;
  let closed = false;
  function open(): Promise<Store> {
    if (closed) return Promise.reject(new StoreClosed('The broker has been closed.'));
    return (opening ??= openStore(location, log).catch((error: Error) => {
      opening = undefined;
      throw new StoreError(error.message);
    }));
  }
  return {
    open: async () => void (await open()),
    get: async (key) => (await open()).get(key),
    swap: async (...args) => (await open()).swap(...args),
    check: async () => (await open()).check(),
    async close() {
      closed = true;
      await (await opening?.catch(() => {}))?.close();
    },
  };
}

export function createShared(location: string, log: Log, observer: Observer): Shared {
  return { store: lazyStore(location, log), observer, refreshes: new Map() };
}

/** Lets refreshes under way store their results, and closes the store. */
export async function closeShared({ store, refreshes }: Shared): Promise<void> {
  await inTime(Promise.allSettled(refreshes.values()), REFRESH_TIMEOUT_MS).catch(() => {});
  await store.close();
}
