import { batched } from '../batch.js';
import { withOrderlyClose } from '../closing.js';
import { loadPostgres } from '../driver.js';
import { wholeLifeMs } from '../life.js';
import type { Store } from '../types.js';
import type { PostgresAddress } from './address.js';
import { openDatabase } from './database.js';
import { createConnections } from './pool.js';
import { createQueue } from './queue.js';
import { CHANGE, INSERT } from './statements.js';
import { createSwapper, type Swap } from './swaps.js';
import { createSweeper } from './sweep.js';

// The type `text` holds every character but NUL.
const toColumn = (text: string): string =>
  text.replaceAll('\x01', '\x01a').replaceAll('\0', '\x01b');
const fromColumn = (text: string): string =>
  text.replaceAll('\x01b', '\0').replaceAll('\x01a', '\x01');

/** `toColumn` never gives this, so it is no caller's key. */
const CHECK_KEY = '\x01check';

/** A store in one table, which processes share. It opens whether or not Postgres is up. */
export async function openPostgresStore(
  { url, name }: PostgresAddress,
  log: (message: string) => void,
): Promise<Store> {
  const pg = await loadPostgres();
  const connections = createConnections(pg.Pool, url);
  const database = await openDatabase(connections, name, log);
  const sweepIfDue = createSweeper(database);

  // Each kind of statement has a queue and connections of its own, so no read waits for a write.
  const get = createQueue(name, async (keys: string[]) => {
    const columns = keys.map(toColumn);
    const rows = await database.read(columns);
    const values = new Map(rows.map(({ key, value }) => [key, fromColumn(value)]));
    return columns.map((key) => values.get(key));
  });
  const change = createSwapper(database, name, CHANGE);
  const insertOnly = createSwapper(database, name, INSERT);

  async function insert(swap: Swap): Promise<boolean> {
    const [isInserted] = await Promise.all([insertOnly(swap), sweepIfDue()]);
    return isInserted;
  }

  // Between them these two need every right that the store does. The row is born expired, so
  // each check writes it anew.
  const check = batched<void, void>(async () => {
    await insert({ key: CHECK_KEY, next: 'ok', lifeMs: 0 });
    await change({ key: CHECK_KEY, expected: 'ok', lifeMs: 0 });
    return [];
  });

  return withOrderlyClose({
    get,
    async swap(key, expected, next, lifeMs) {
      const life = wholeLifeMs(lifeMs);
      const kept = life > 0 ? next : undefined;
      if (expected === undefined && kept === undefined) return (await get(key)) === undefined;
      return (expected === undefined ? insert : change)({
        key: toColumn(key),
        expected: expected && toColumn(expected),
        next: kept && toColumn(kept),
        lifeMs: life,
      });
    },
    check,
    close: connections.end,
  });
}
