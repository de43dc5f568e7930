import type { Pool, PoolClient, PoolConfig } from 'pg';
import { CONNECT_TIMEOUT_MS, DEADLINE_MS } from '../deadline.js';
import { codeOf } from '../error-code.js';
import { waitAtMost } from '../wait.js';
import { STATEMENTS_AT_ONCE } from './queue.js';
import { isConnectionLost } from './reason.js';

export interface Loan {
  /** Whether the work may run again if its connection is lost, as a read may. */
  isRepeatable: boolean;
  /** Ends the connection, since its answer is no longer awaited. */
  signal?: AbortSignal;
}

export interface Connections {
  /** Lends a connection to `work`. */
  use: <T>(work: (client: PoolClient) => Promise<T>, loan: Loan) => Promise<T>;
  end: () => Promise<void>;
}

/** The three queues and the sweep never need more than this between them, so none waits for another. */
const MAX_CONNECTIONS = 3 * STATEMENTS_AT_ONCE + 1;
/** A connection that has been idle for longer is tried before it gets work that cannot be repeated. */
const TRUSTED_IDLE_MS = 1000;
/** Shorter than the minutes after which firewalls drop a connection. */
const IDLE_MS = 90_000;
/** How poolers refuse a setting that comes with the connection. */
const SETTING_REFUSED = ['08P01', '0A000'];

const ignore = (): void => {};

/** The driver's own way to end a connection waits for a goodbye, which a dead one never sends. */
function sever(client: PoolClient, error?: Error): void {
  client.connection.stream.destroy(error);
}

/** Connections to Postgres, or to a pooler before it. They are made when they are needed. */
export function createConnections(Driver: typeof Pool, url: string): Connections {
  function createPool(settings?: PoolConfig): Pool {
    const pool = new Driver({
      connectionString: url,
      fallback_application_name: 'silent-token',
      max: MAX_CONNECTIONS,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: CONNECT_TIMEOUT_MS,
      idleTimeoutMillis: IDLE_MS,
      allowExitOnIdle: true,
      keepAlive: true,
      ...settings,
    });
    // The pool drops a connection that breaks, but with no listener that would end the process.
    return pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  }

  // Without this limit, statements that we have given up would wait for a lock until they had used
  // up the database's connections. A pooler refuses the setting, and limits connections itself.
  const direct = createPool({ statement_timeout: DEADLINE_MS });
  const pooled = createPool();
  let hasPooler = false;

  async function connect(): Promise<PoolClient> {
    if (hasPooler) return pooled.connect();
    try {
      return await direct.connect();
    } catch (error) {
      if (!SETTING_REFUSED.includes(codeOf(error) ?? '')) throw error;
      const client = await pooled.connect();
      hasPooler = true;
      return client;
    }
  }

  // What has ended one connection has most likely ended the idle ones too, so a failure forgets them all.
  let idleSince = new WeakMap<PoolClient, number>();
  const used = new WeakSet<PoolClient>();

  async function take(): Promise<PoolClient> {
    for (;;) {
      const client = await connect();
      if (!used.has(client) || idleSince.has(client)) return client;
      client.release(true);
      sever(client);
    }
  }

  async function use<T>(work: (client: PoolClient) => Promise<T>, loan: Loan): Promise<T> {
    const { isRepeatable, signal } = loan;
    const client = await take();
    const since = idleSince.get(client);
    const abandon = (): void => sever(client, Object.assign(new Error(), { code: 'ETIMEDOUT' }));
    let mayRepeat = since !== undefined;
    signal?.addEventListener('abort', abandon);
    try {
      if (!isRepeatable) {
        if (since !== undefined && Date.now() - since > TRUSTED_IDLE_MS)
          await client.query('SELECT 1');
        mayRepeat = false;
      }
      const result = await work(client);
      used.add(client);
      idleSince.set(client, Date.now());
      client.release();
      return result;
    } catch (error) {
      idleSince = new WeakMap();
      client.release(true);
      if (!mayRepeat || !isConnectionLost(error) || signal?.aborted) throw error;
    } finally {
      signal?.removeEventListener('abort', abandon);
    }
    return use(work, loan);
  }

  return { use, end: () => waitAtMost(DEADLINE_MS, Promise.all([direct.end(), pooled.end()])) };
}
