import { StoreError } from './types.js';

export const DEADLINE_MS = 1500;
/** Longer than a request waits, so that a distant server's handshake can still end. */
export const CONNECT_TIMEOUT_MS = 5000;
export const MAX_UNDER_WAY = 10_000;
/** The deadline is counted in steps, so that a stall of this process costs the store only one. */
const STEPS = 6;

/** Work must not begin a change once `isLate()`: its caller has been told that it failed. */
type Work<T> = (isLate: () => boolean) => Promise<T>;

interface Options {
  onLate?: () => void;
  /** Late work then no longer counts as under way, or it would keep its place for ever. */
  mayNeverSettle?: boolean;
}

/** Gives a runner that rejects work which is slow, and refuses more while too much is under way. */
export function createDeadline(
  storeName: string,
  { onLate, mayNeverSettle }: Options = {},
): <T>(work: Work<T>) => Promise<T> {
  let underWay = 0;
  return (work) =>
    new Promise((resolve, reject) => {
      if (underWay >= MAX_UNDER_WAY) {
        throw new StoreError(`${storeName} has too many requests waiting.`);
      }
      let late = false;
      let settled = false;
      const giveUp = (): void => {
        if (settled) return;
        late = true;
        reject(new StoreError(`${storeName} did not answer within ${DEADLINE_MS} ms.`));
        onLate?.();
        if (mayNeverSettle) finish();
      };
      const result = work(() => late);
      let steps = 0;
      const timer = setInterval(() => {
        if (++steps < STEPS) return;
        clearInterval(timer);
        // If it was this process that stalled, the answer is waiting: let it be read first.
        setImmediate(giveUp);
      }, DEADLINE_MS / STEPS);
      const finish = (): void => {
        if (settled) return;
        settled = true;
        underWay--;
        clearInterval(timer);
      };
      underWay++;
      result.then(finish, finish);
      result.then(resolve, reject);
    });
}
