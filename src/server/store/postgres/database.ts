import type { PoolClient, QueryResultRow } from 'pg';
import { CONNECT_TIMEOUT_MS, createDeadline } from '../deadline.js';
import { codeOf } from '../error-code.js';
import { StoreError } from '../types.js';
import { pauseAfterFailure, waitAtMost } from '../wait.js';
import type { Connections, Loan } from './pool.js';
import { READ_ONLY, reasonFor } from './reason.js';
import { CREATE_TABLE, FIND_TABLE, READ } from './statements.js';

interface Row {
  key: string | null;
  value: string;
}

/** Statements for a Postgres that may come and go. Each is answered or rejected promptly. */
export interface Database {
  read: (keys: string[]) => Promise<Row[]>;
  write: <Result extends QueryResultRow>(
    statement: string,
    values?: unknown[],
  ) => Promise<Result[]>;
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

async function write<Result extends QueryResultRow>(
  client: PoolClient,
  statement: string,
  values: unknown[] | undefined,
): Promise<Result[]> {
  for (;;) {
    try {
      return (await client.query<Result>(statement, values)).rows;
    } catch (error) {
      if (codeOf(error) !== SERIALIZATION_FAILURE) throw error;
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
      .then(() => connections.use(makeTable, { isRepeatable: true }))
      .catch(fail));

  async function attempt<T>(work: (client: PoolClient) => Promise<T[]>, loan: Loan): Promise<T[]> {
    // Its caller has then been told that it failed, so nothing more may be sent.
    const isLate = (): boolean => !!loan.signal?.aborted;
    await prepare();
    if (isLate()) return [];
    const rows = await connections
      .use(async (client) => (isLate() ? [] : work(client)), loan)
      .catch(fail);
    if (isDown && !isLate()) {
      isDown = false;
      log(`${name} answers again.`);
    }
    return rows;
  }

  function abortIfLate<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
    const abort = new AbortController();
    return inTime(() => work(abort.signal)).catch((error: unknown) => {
      abort.abort();
      throw error;
    });
  }

  // A first connection may take longer than a request waits, as to a database that was asleep.
  await waitAtMost(CONNECT_TIMEOUT_MS, prepare());
  return {
    read: (keys) =>
      abortIfLate((signal) => {
        const once = (): Promise<Row[]> =>
          attempt((client) => read(client, keys), { isRepeatable: true, signal });
        // A second attempt makes the table again, if that was what was missing.
        return isDown ? once() : once().catch(once);
      }),
    write: (statement, values) =>
      abortIfLate((signal) =>
        attempt((client) => write(client, statement, values), { isRepeatable: false, signal }),
      ),
  };
}
