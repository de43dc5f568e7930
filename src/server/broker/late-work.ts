import { withinMs } from '../shared/index.js';
import { inTime } from './outage.js';
import { REFRESH_TIMEOUT_MS } from './provider/transport.js';

/** Time for the slowest refresh, and to store its result. */
const MAX_WAIT_MS = REFRESH_TIMEOUT_MS + 10_000;

/** Work that goes on after its request has been answered. A process should not stop before it ends. */
export interface LateWork {
  /** Notes work that a reply will not wait for. */
  finishLate: (work: Promise<unknown>) => void;
  /** Settles as `work` does, or fails at the deadline, and then notes the work. */
  inTime: <T>(work: Promise<T>, timeoutMs: number) => Promise<T>;
  /** Waits for the work that has been noted so far, within a limit. It never rejects. */
  idle: () => Promise<void>;
}

export function createLateWork(): LateWork {
  const underWay = new Set<Promise<unknown>>();

  function finishLate(work: Promise<unknown>): void {
    const forget = (): boolean => underWay.delete(work);
    underWay.add(work);
    work.then(forget, forget);
  }

  return {
    finishLate,
    inTime: (work, timeoutMs) =>
      inTime(work, timeoutMs).catch((error: unknown) => {
        finishLate(work);
        throw error;
      }),
    async idle() {
      if (underWay.size) await withinMs(Promise.allSettled(underWay), MAX_WAIT_MS);
    },
  };
}
