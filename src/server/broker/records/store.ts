import type { Log } from '../../shared/index.js';
import { openStore, StoreError, type Store } from '../../store/index.js';
import type { StoreLocation } from '../config/store-option.js';

/** Several times what a write to a distant store takes, and far below a call's deadline. */
const SLOW_MS = 200;

/** A store that is opened when it is first used. */
export interface LazyStore extends Store {
  open: () => Promise<void>;
  /** Whether a write has been waiting for long. */
  isSlow: () => boolean;
}

/** The store will not come back, so there is no point in trying again. */
export class StoreClosed extends StoreError {}

/** Opens the store on first use, and tries again on the next if that fails. */
export function lazyStore(location: StoreLocation, log: Log): LazyStore {
  let opening: Promise<Store> | undefined;
  let closed = false;
  /** The oldest first. */
  const writes = new Set<{ sentAt: number }>();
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
    async swap(...args) {
      const write = { sentAt: performance.now() };
      writes.add(write);
      try {
        return await (await open()).swap(...args);
      } finally {
        writes.delete(write);
      }
    },
    isSlow() {
      const [oldest] = writes;
      return !!oldest && performance.now() - oldest.sentAt > SLOW_MS;
    },
    check: async () => (await open()).check(),
    async close() {
      closed = true;
      await (await opening?.catch(() => {}))?.close();
    },
  };
}
