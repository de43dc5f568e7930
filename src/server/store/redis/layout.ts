import { waitAtMost } from '../wait.js';

/** Which servers are the primaries, as last heard. */
export interface Layout<T> {
  /** Rejects only while nothing has ever been heard. */
  current: () => Promise<T>;
  /** Says that a primary has failed or moved, so that the next call asks again soon. */
  doubt: () => void;
}

/** After this long it is asked for again, while calls go on. At twice the age they wait for it. */
const FRESH_MS = 1000;
const DOUBTED_FRESH_MS = 100;
/** How long they wait before they make do with what was last heard. */
const PATIENCE_MS = 500;

/**
 * Calls do the asking, since no timer runs on a serverless host. A failure is not the only cause
 * to ask: a primary that has been replaced may go on answering.
 */
export function watchLayout<T>(discover: () => Promise<T>): Layout<T> {
  let known: T | undefined;
  let asking: Promise<T> | undefined;
  let askedAt = -Infinity;
  let freshMs = FRESH_MS;

  const ask = (): Promise<T> =>
    (asking ??= discover()
      .then((found) => (known = found))
      .finally(() => {
        asking = undefined;
        askedAt = performance.now();
        freshMs = FRESH_MS;
      }));

  return {
    async current() {
      if (known === undefined) return ask();
      const age = performance.now() - askedAt;
      if (age > 2 * FRESH_MS) await waitAtMost(PATIENCE_MS, ask());
      else if (age > freshMs && !asking) ask().catch(() => {});
      return known;
    },
    doubt: () => void (freshMs = DOUBTED_FRESH_MS),
  };
}
