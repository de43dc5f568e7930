import type { Log, Observer } from '../shared/index.js';
import { openStore, StoreError, type Store } from '../store/index.js';
import { createLateWork, type LateWork } from './late-work.js';
import { inTime } from './outage.js';
import { REFRESH_TIMEOUT_MS } from './provider/transport.js';
import type { Session } from './sessions/session.js';
import type { StoreLocation } from './store-option.js';

/** What outlasts a reload of the config. */
export interface Runtime extends LateWork {
  store: Store & { open: () => Promise<void> };
  observer: Observer;
  /** Refreshes under way, by grant and purpose. Others join them, and a shutdown waits for them. */
  refreshes: Map<string, Promise<Session | undefined>>;
  /** The broker's one timer. A later call takes the place of an earlier one. */
  schedule: (ms: number, work: () => Promise<void>) => void;
  /** Lets refreshes under way store their results, and closes the store. */
  close: () => Promise<void>;
}

/** The store will not come back, so there is no point in trying again. */
export class StoreClosed extends StoreError {}

/** Opens the store on first use, and tries again on the next if that fails. */
function lazyStore(location: StoreLocation, log: Log): Runtime['store'] {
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

export function createRuntime(location: StoreLocation, log: Log, observer: Observer): Runtime {
  const store = lazyStore(location, log);
  const refreshes: Runtime['refreshes'] = new Map();
  let timer: NodeJS.Timeout | undefined;
  let closing = false;
  const lateWork = createLateWork();
  return {
    ...lateWork,
    store,
    observer,
    refreshes,
    schedule(ms, work) {
      clearTimeout(timer);
      if (closing) return;
      timer = setTimeout(() => void work(), ms);
      // Deno's timers are numbers.
      timer.unref?.();
    },
    async close() {
      closing = true;
      clearTimeout(timer);
      await inTime(Promise.allSettled(refreshes.values()), REFRESH_TIMEOUT_MS).catch(() => {});
      await store.close();
    },
  };
}
