import type { Pool, PoolClient, PoolConfig } from 'pg';
import { CONNECT_TIMEOUT_MS, DEADLINE_MS } from '../deadline.js';
import { codeOf } from '../error-code.js';
import { waitAtMost } from '../wait.js';

export interface Connections {
  /** Lends a connection to `work`. One on which anything has failed is not used again. */
  use: <T>(work: (client: PoolClient) => Promise<T>) => Promise<T>;
  end: () => Promise<void>;
}

const MAX_CONNECTIONS = 10;
const IDLE_MS = 90_000;
/** How poolers refuse a setting that comes with the connection. */
const SETTING_REFUSED = ['08P01', '0A000'];

const ignore = (): void => {};

/** Connections to Postgres, or to a pooler before it. They are made when they are needed. */
export function createConnections(Driver: typeof Pool, url: string): Connections {
  function createPool(settings?: PoolConfig): Pool {
    const pool = new Driver({
      connectionString: url,
      fallback_application_name: 'silent-token',
      max: MAX_CONNECTIONS,
      connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
      query_timeout: 2 * DEADLINE_MS,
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

  return {
    async use(work) {
      const client = await connect();
      let failed = true;
      try {
        const result = await work(client);
        failed = false;
        return result;
      } finally {
        client.release(failed);
      }
    },
    end: () => waitAtMost(DEADLINE_MS, Promise.all([direct.end(), pooled.end()])),
  };
}
