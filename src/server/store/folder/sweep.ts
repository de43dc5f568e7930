import { unlinkSync } from 'node:fs';
import { opendir } from 'node:fs/promises';
import { join } from 'node:path';
import { DRAFT_FILE, DRAFT_SUFFIX, SHARD_COUNT, shardPath, VALUE_FILE } from './layout.js';
import type { Records } from './records.js';

const SHARD_INTERVAL_MS = 2000;

/** Removes expired values and a crash's drafts, a shard at a time, until the result is called. */
export function startSweep(folder: string, records: Records): () => Promise<void> {
  // From a random place, so that processes which never live for a whole round still cover it all.
  let index = Math.floor(Math.random() * SHARD_COUNT);
  let running: Promise<void> | undefined;
  let stopped = false;

  async function sweep(shard: string): Promise<void> {
    // The listing comes in small batches, and requests are served between them.
    for await (const { name } of await opendir(shard)) {
      if (stopped) return;
      const path = join(shard, name);
      try {
        if (VALUE_FILE.test(name)) records.read(path);
        else if (
          DRAFT_FILE.test(name) &&
          !records.isChanging(path.slice(0, -DRAFT_SUFFIX.length))
        ) {
          unlinkSync(path);
        }
      } catch {
        // One bad file must not shield the rest. Whoever needs it gets the error.
      }
    }
  }

  const timer = setInterval(() => {
    running ??= sweep(shardPath(folder, index++ % SHARD_COUNT))
      // A shard is made by its first value, so it may well be missing.
      .catch(() => {})
      .finally(() => (running = undefined));
  }, SHARD_INTERVAL_MS).unref();

  return async () => {
    stopped = true;
    clearInterval(timer);
    await running;
  };
}
