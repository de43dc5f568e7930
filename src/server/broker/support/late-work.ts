import { withinMs } from '../../shared/index.js';
import { REFRESH_TIMEOUT_MS } from './time.js';

/** Time for the slowest refresh, and to store its result. */
const MAX_WAIT_MS = REFRESH_TIMEOUT_MS + 10_000;

/** Work that goes on after its request has been answered. A process should not stop before it ends. */
export interface LateWork {
  /** As `withinMs`, and notes the work if it is late. */
  waitFor: <T, Late = undefined>(
    work: Promise<T>,
    ms: number,
    whenLate?: () => Late,
  ) => Promise<T | Late>;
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
    waitFor: <T, Late>(work: Promise<T>, ms: number, whenLate?: () => Late) =>
      withinMs(work, ms, () => {
        finishLate(work);
        return whenLate?.() as Late;
      }),
    async idle() {
      if (underWay.size) await withinMs(Promise.allSettled(underWay), MAX_WAIT_MS);
    },
  };
}
