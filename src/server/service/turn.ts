import { setImmediate } from 'node:timers';

// Taken now, so that fake timers in a user's tests cannot hold a request up.
const afterTurn = setImmediate;

let ending: Promise<void> | undefined;

/**
 * Resolves once the event loop has handled all that is waiting. Requests that wait here take their
 * next step together. That keeps the step's code in the processor's cache, and wakes the thread pool
 * or the other end of a socket once for all of them. A request that is alone loses microseconds.
 */
export function endOfTurn(): Promise<void> {
  return (ending ??= new Promise((resolve) =>
    afterTurn(() => {
      ending = undefined;
      resolve();
    }),
  ));
}
