import { withinMs, type Log, type Observer } from '../shared/index.js';
import { createRealClients, type RealClients } from './clients/answers.js';
import type { StoreLocation } from './config/store-option.js';
import type { Context } from './flows/context.js';
import { createLanes, type Lanes } from './records/lanes.js';
import type { Schedule } from './records/revocations.js';
import { lazyStore, type LazyStore } from './records/store.js';
import { createCapacity, type Capacity } from './support/capacity.js';
import { createLateWork, type LateWork } from './support/late-work.js';
import { REFRESH_TIMEOUT_MS } from './support/time.js';

const MAX_REQUESTS = 5000;

/** What outlasts a reload of the config. */
export interface Runtime extends LateWork {
  store: LazyStore;
  lanes: Lanes;
  /** Sign-outs are counted apart, so that no flood of other requests refuses one. */
  admit: Record<'request' | 'signOut', Capacity>;
  observer: Observer;
  realClients: RealClients;
  refreshes: Context['refreshes'];
  schedule: Schedule;
  /** Lets refreshes under way store their results, and closes the store. */
  close: () => Promise<void>;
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
    lanes: createLanes(store.isSlow),
    admit: {
      request: createCapacity(MAX_REQUESTS, 'requests'),
      signOut: createCapacity(MAX_REQUESTS, 'sign-outs'),
    },
    observer,
    refreshes,
    realClients: createRealClients(),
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
      const results = [...refreshes.values()].map(({ result }) => result);
      await withinMs(Promise.allSettled(results), REFRESH_TIMEOUT_MS);
      await store.close();
    },
  };
}
