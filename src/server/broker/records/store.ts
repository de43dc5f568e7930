import type { Log } from '../../shared/index.js';
import { openStore, StoreError, type Store } from '../../store/index.js';
import type { StoreLocation } from '../config/store-option.js';

/** A store that is opened when it is first used. */
export type LazyStore = Store & { open: () => Promise<void> };

/** The store will not come back, so there is no point in trying again. */
export class StoreClosed extends StoreError {}

/** Opens the store on first use, and tries again on the next if that fails. */
export function lazyStore(location: StoreLocation, log: Log): LazyStore {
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
