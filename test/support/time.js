import { setImmediate as nextTurn } from 'node:timers/promises';
import { afterEach, beforeEach, vi } from 'vitest';

const COUNTED =
  'digest sign verify encrypt decrypt importKey exportKey generateKey deriveKey'.split(' ');
let cryptoUnderWay = 0;

/** Fakes the clocks for a file's tests. WebCrypto runs on real threads, so its calls are counted. */
export function useFakeTime() {
  beforeEach(() => {
    vi.useFakeTimers({
      now: new Date('2030-01-01T00:00:00Z'),
      toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date', 'performance'],
    });
    for (const name of COUNTED) {
      const method = crypto.subtle[name];
      const real = (method.getMockImplementation?.() ?? method).bind(crypto.subtle);
      vi.spyOn(crypto.subtle, name).mockImplementation((...args) => {
        cryptoUnderWay++;
        return real(...args).finally(() => cryptoUnderWay--);
      });
    }
  });
  afterEach(() => vi.useRealTimers());
}

/** Waits until nothing can happen without time passing. */
export async function settle() {
  for (let quietTurns = 0; quietTurns < 4; quietTurns = cryptoUnderWay ? 0 : quietTurns + 1) {
    await nextTurn();
  }
}

/** Lets time pass, and each timer's work finish before the next timer fires. */
export async function advance(ms) {
  await settle();
  let arrived = false;
  setTimeout(() => (arrived = true), ms);
  while (!arrived) {
    vi.advanceTimersToNextTimer();
    await settle();
  }
}

/** Moves the wall clock while timers stand still, as sleep or a user does. */
export function jumpClock(ms) {
  vi.setSystemTime(Date.now() + ms);
}

/** The outcome of a promise so far, as `{ value }`, `{ error }` or `{}`. */
export function watch(promise) {
  const outcome = {};
  promise.then(
    (value) => (outcome.value = value),
    (error) => (outcome.error = error),
  );
  return outcome;
}
