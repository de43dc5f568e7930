import { batched } from '../batch.js';
import { withOrderlyClose } from '../closing.js';
import { loadPostgres } from '../driver.js';
import { wholeLifeMs } from '../life.js';
import type { Store } from '../types.js';
import type { PostgresAddress } from './address.js';
import { openDatabase } from './database.js';
import { createConnections } from './pool.js';
import { INSERT, REMOVE, REPLACE } from './statements.js';
import { startSweeper } from './sweep.js';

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
  const sweeper = startSweeper(database);

  const get = batched(async (keys: string[]) => {
    const columns = keys.map(toColumn);
    const rows = await database.read(columns);
    const values = new Map(rows.map(({ key, value }) => [key, fromColumn(value)]));
    return columns.map((key) => values.get(key));
  });

  async function insert(values: unknown[]): Promise<number> {
    const [inserted] = await Promise.all([database.write(INSERT, values), sweeper.onInsert()]);
    return inserted;
  }

  return withOrderlyClose({
    get,
    async swap(key, expected, next, lifeMs) {
      const life = wholeLifeMs(lifeMs);
      if (next === undefined || life === 0) {
        if (expected === undefined) return (await get(key)) === undefined;
        return (await database.write(REMOVE, [toColumn(key), toColumn(expected)])) === 1;
      }
      const values = [toColumn(key), toColumn(next), life];
      if (expected === undefined) return (await insert(values)) === 1;
      return (await database.write(REPLACE, [...values, toColumn(expected)])) === 1;
    },
    // Between them these two need every right that the store does. The row is born expired, so
    // each check writes it anew.
    async check() {
      await insert([CHECK_KEY, 'ok', 0]);
      await database.write(REMOVE, [CHECK_KEY, 'ok']);
    },
    async close() {
      await sweeper.stop();
      await connections.end();
    },
  });
}
