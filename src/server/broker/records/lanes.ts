import { createCapacity, type Capacity } from '../support/capacity.js';
import type { Patience } from '../support/patience.js';
import { createQueue } from '../support/queue.js';

// All work that writes much begins by taking a lock. If all of a burst began at once, each step of each
// would wait for all the others, and none would end in time. So new work begins only as fast as the
// store takes it, while work that has begun is never held back.

const MAX_UNDER_WAY = 1000;
/** How many may be asking the store for their lock, while it keeps up and while it does not. */
const [BEGIN_AT_ONCE, BEGIN_WHILE_SLOW] = [64, 4];

/** The way in for one kind of work. Each kind has its own, so that a flood of one does not refuse another. */
export interface Lane {
  admit: Capacity;
  /** Makes the work's first call to the store, once there is room for that. */
  begin: <T>(patience: Patience, call: () => Promise<T>) => Promise<T>;
}

export type Lanes = Record<'refresh' | 'callback' | 'user', Lane>;

function createLane(what: string, isStoreSlow: () => boolean): Lane {
  const queue = createQueue();
  let beginning = 0;
  function takeRoom(): boolean {
    if (beginning >= BEGIN_AT_ONCE || (beginning >= BEGIN_WHILE_SLOW && isStoreSlow()))
      return false;
    beginning++;
    return true;
  }
  return {
    admit: createCapacity(MAX_UNDER_WAY, what),
    async begin(patience, call) {
      // The work needs the other half of the time.
      await queue.wait(takeRoom, patience.leftMs() / 2, () => patience.slowStore());
      try {
        return await call();
      } finally {
        beginning--;
        queue.wake();
      }
    },
  };
}

export function createLanes(isStoreSlow: () => boolean): Lanes {
  return {
    refresh: createLane('session checks and refreshes', isStoreSlow),
    callback: createLane('logins', isStoreSlow),
    // A ticket ends a sign-in that has begun, and to refuse it would waste the whole login.
    user: createLane('tickets and consents', () => false),
  };
}
