/** A stopwatch gives the milliseconds since it was started. */
export type Stopwatch = () => number;

/** A page may have replaced `performance`. The first request then reports that, with its cause. */
function readSteadyClock(): number {
  return performance.now?.() ?? 0;
}

/** It reads two clocks. The wall clock runs on while the device sleeps, and the other cannot be set back. */
export function startStopwatch(): Stopwatch {
  const wallClockStart = Date.now();
  const steadyClockStart = readSteadyClock();
  return () => Math.max(Date.now() - wallClockStart, readSteadyClock() - steadyClockStart);
}

/** The wait after a failure is 1 to 2 seconds at first, and doubles until it is 30 to 60 seconds. */
export function backOffMs(earlierFailures: number): number {
  return Math.min(30_000, 1000 * 2 ** earlierFailures) * (1 + Math.random());
}
