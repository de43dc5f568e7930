import type { Database } from './database.js';
import { SWEEP, SWEEP_ROWS } from './statements.js';

const INTERVAL_MS = 60_000;
/** Fewer than a sweep removes, so that sweeps keep up with any rate of new rows. */
const INSERTS_PER_SWEEP = SWEEP_ROWS / 4;

/** Clears out expired rows, a batch at a time. No read depends on that, only the table's size. */
export interface Sweeper {
  /**
   * Removes one batch if that is due, and never rejects. On a serverless host no timer runs, and
   * nothing after the reply, so each insert awaits this.
   */
  onInsert: () => Promise<void>;
  stop: () => Promise<void>;
}

export function startSweeper(database: Database): Sweeper {
  // The first insert sweeps: the process may never make a second.
  let insertsLeft = 0;
  let sweeping: Promise<boolean> | undefined;
  let stopped = false;

  /** Gives whether there may be more. */
  async function sweep(): Promise<boolean> {
    if (sweeping || stopped) return false;
    insertsLeft = INSERTS_PER_SWEEP;
    sweeping = database.write(SWEEP).then(
      (removed) => removed === SWEEP_ROWS,
      // The outage is in the log, and the next sweep takes these rows.
      () => false,
    );
    const hasMore = await sweeping;
    sweeping = undefined;
    if (hasMore) insertsLeft = 0;
    return hasMore;
  }

  async function sweepAll(): Promise<void> {
    while (await sweep());
  }

  const timer = setInterval(() => void sweepAll(), INTERVAL_MS);
  // Deno's timers are numbers.
  timer.unref?.();
  return {
    async onInsert() {
      if (--insertsLeft <= 0) await sweep();
    },
    async stop() {
      stopped = true;
      clearInterval(timer);
      await sweeping;
    },
  };
}
