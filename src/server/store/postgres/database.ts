import type { PoolClient, QueryResult } from 'pg';
import { CONNECT_TIMEOUT_MS, createDeadline } from '../deadline.js';
import { codeOf } from '../error-code.js';
import { StoreError } from '../types.js';
import { pauseAfterFailure, waitAtMost } from '../wait.js';
import type { Connections } from './pool.js';
import { READ_ONLY, reasonFor } from './reason.js';
import { CREATE_TABLE, FIND_TABLE, READ } from './statements.js';

interface Row {
  key: string | null;
  value: string;
}

/** Statements for a Postgres that may come and go. Each is answered or rejected promptly. */
export interface Database {
  read: (keys: string[]) => Promise<Row[]>;
  /** Gives the number of rows that it has changed. */
  write: (statement: string, values?: unknown[]) => Promise<number>;
}

/** Where the default isolation is stricter than usual, the loser of a race is rolled back so. */
const SERIALIZATION_FAILURE = '40001';

async function makeTable(client: PoolClient): Promise<void> {
  const exists = async (): Promise<boolean> => !!(await client.query(FIND_TABLE)).rowCount;
  // IF NOT EXISTS would need the right to create, and would still fail in a race.
  if (await exists()) return;
  await client.query(CREATE_TABLE).catch(async (error: unknown) => {
    if (!(await exists())) throw error;
  });
}

async function write(
  client: PoolClient,
  statement: string,
  values: unknown[] | undefined,
  isLate: () => boolean,
): Promise<QueryResult> {
  for (;;) {
    try {
      return await client.query(statement, values);
    } catch (error) {
      if (codeOf(error) !== SERIALIZATION_FAILURE || isLate()) throw error;
    }
  }
}

async function read(client: PoolClient, keys: string[]): Promise<Row[]> {
  const { rows } = await client.query<Row>(READ, [keys]);
  if (rows.some(({ key }) => key === null)) throw Object.assign(new Error(), { code: READ_ONLY });
  return rows;
}

/** Makes the table if there is none, now and after each failure. Logs each outage once. */
export async function openDatabase(
  connections: Connections,
  name: string,
  log: (message: string) => void,
): Promise<Database> {
  const inTime = createDeadline(name);
  let prepared: Promise<void> | undefined;
  let pause: Promise<void> | undefined;
  let isDown = false;

  function fail(cause: unknown): never {
    prepared = undefined;
    pause = pauseAfterFailure();
    const error = new StoreError(`${name} failed: ${reasonFor(cause)}.`);
    if (!isDown) log(error.message);
    isDown = true;
    throw error;
  }

  /** While Postgres is down, all calls wait for this one attempt, and make none of their own. */
  const prepare = (): Promise<void> =>
    (prepared ??= Promise.resolve(pause)
      .then(() => connections.use(makeTable))
      .catch(fail));

  async function attempt<T>(
    work: (client: PoolClient) => Promise<T>,
    isLate: () => boolean,
  ): Promise<T | undefined> {
    await prepare();
    if (isLate()) return undefined;
    const result = await connections
      .use(async (client) => (isLate() ? undefined : work(client)))
      .catch(fail);
    if (isDown && !isLate()) {
      isDown = false;
      log(`${name} answers again.`);
    }
    return result;
  }

  // A first connection may take longer than a request waits, as to a database that was asleep.
  await waitAtMost(CONNECT_TIMEOUT_MS, prepare());
  return {
    read: (keys) =>
      inTime(async (isLate) => {
        const once = (): Promise<Row[] | undefined> =>
          attempt((client) => read(client, keys), isLate);
        // An idle connection may have died unseen. Only a read can safely be sent again.
        return (await (isDown ? once() : once().catch(once))) ?? [];
      }),
    write: (statement, values) =>
      inTime(async (isLate) => {
        const result = await attempt((client) => write(client, statement, values, isLate), isLate);
        return result?.rowCount ?? 0;
      }),
  };
}
