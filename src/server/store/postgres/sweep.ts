import type { Database } from './database.js';
import { SWEEP, SWEEP_ROWS } from './statements.js';

const INTERVAL_MS = 60_000;
/** Fewer than a sweep removes, so that sweeps keep up with new rows. */
const INSERTS_PER_SWEEP = SWEEP_ROWS / 4;

/**
 * Gives the function that each insert awaits. It removes a batch of expired rows if that is due, and
 * never rejects. No read depends on that, only the table's size. There is no timer, because one would
 * keep a database awake that sleeps when idle, and would not run on a serverless host.
 */
export function createSweeper(database: Database): () => Promise<void> {
  // The first insert sweeps: the process may never make a second.
  let insertsLeft = 0;
  let sweptAt = 0;
  let isSweeping = false;

  return async () => {
    const isDue = --insertsLeft <= 0 || Date.now() - sweptAt > INTERVAL_MS;
    if (!isDue || isSweeping) return;
    isSweeping = true;
    insertsLeft = INSERTS_PER_SWEEP;
    sweptAt = Date.now();
    // An outage is in the log, and the next sweep takes these rows.
    const removed = await database.write(SWEEP).catch(() => []);
    if (removed.length === SWEEP_ROWS) insertsLeft = 0;
    isSweeping = false;
  };
}
