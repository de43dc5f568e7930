import { StoreError } from './types.js';

const DEADLINE_MS = 1500;
const MAX_UNDER_WAY = 10_000;

/** Work must not begin a change once `isLate()`: its caller has been told that it failed. */
type Work<T> = (isLate: () => boolean) => Promise<T>;

/** Gives a runner that rejects work which is slow, and refuses more while too much is under way. */
export function createDeadline(
  storeName: string,
  onLate?: () => void,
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
      };
      const result = work(() => late);
      // If it was this process that stalled, the answer is waiting: let it be read first.
      const timer = setTimeout(() => setImmediate(giveUp), DEADLINE_MS);
      const finish = (): void => {
        settled = true;
        underWay--;
        clearTimeout(timer);
      };
      underWay++;
      result.then(finish, finish);
      result.then(resolve, reject);
    });
}
