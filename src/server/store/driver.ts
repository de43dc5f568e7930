import type pg from 'pg';
import { codeOf } from './error-code.js';
import { StoreError } from './types.js';

// The drivers are optional peers. A bundler lets one be missing only if `try` is around its very import.

export async function loadRedis(): Promise<typeof import('@redis/client')> {
  try {
    return await import('@redis/client');
  } catch (cause) {
    throw explain(cause, 'Redis', '@redis/client');
  }
}

export async function loadPostgres(): Promise<typeof pg> {
  try {
    return (await import('pg')).default;
  } catch (cause) {
    throw explain(cause, 'Postgres', 'pg');
  }
}

/** If the driver is missing, the error says what to install. */
function explain(cause: unknown, database: string, packageName: string): unknown {
  if (!codeOf(cause)?.endsWith('MODULE_NOT_FOUND')) return cause;
  return new StoreError(`A ${database} store needs its client: run npm install ${packageName}`, {
    cause,
  });
}
