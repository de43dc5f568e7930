// Each statement stands alone and has no name, so a pooler may give each to another connection.
// Every time is the database's, so processes agree on what has expired.

export const TABLE = 'silent_token_store';
export const SWEEP_ROWS = 200;

export const FIND_TABLE = `SELECT 1 WHERE to_regclass('${TABLE}') IS NOT NULL`;

/** Sent as one message, and so one transaction. */
export const CREATE_TABLE = `
CREATE TABLE ${TABLE} (
  key text COLLATE "C" PRIMARY KEY,
  value text NOT NULL,
  expires_at timestamptz NOT NULL
);
CREATE INDEX ON ${TABLE} (expires_at);`;

/**
 * A standby, which may not have heard of a sign-out yet, adds a row with no key. Unlike `now()`,
 * this clock cannot tempt the planner to search by `expires_at`.
 */
export const READ = `
SELECT key, value FROM ${TABLE} WHERE key = ANY($1) AND expires_at > clock_timestamp()
UNION ALL SELECT NULL, NULL WHERE pg_is_in_recovery()`;

// The next two make many swaps at once, and give the position of each that succeeded, from 1.
// Both lock their rows in the order of the keys, so that no two statements can deadlock.

const WANTED = `
SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::float8[])
WITH ORDINALITY AS swaps (key, expected, next, life_ms, position)`;
const END_OF_LIFE = `clock_timestamp() + life_ms * interval '1 millisecond'`;

/** For swaps that expect no value. No key may come twice. */
export const INSERT = `
WITH wanted AS (${WANTED}),
inserted AS (
  INSERT INTO ${TABLE} AS stored (key, value, expires_at)
  SELECT key, next, ${END_OF_LIFE} FROM wanted ORDER BY key COLLATE "C"
  ON CONFLICT (key) DO UPDATE SET value = excluded.value, expires_at = excluded.expires_at
  WHERE stored.expires_at <= clock_timestamp()
  RETURNING key)
SELECT position::int FROM wanted WHERE key IN (SELECT key FROM inserted)`;

/**
 * For swaps that expect a value. A key may come twice only with different expected values.
 * LATERAL makes the planner look up and lock each key by itself, in the order given.
 */
export const CHANGE = `
WITH wanted AS (${WANTED}),
matched AS (
  SELECT sorted.* FROM (SELECT * FROM wanted ORDER BY key COLLATE "C") AS sorted, LATERAL (
    SELECT FROM ${TABLE} WHERE key = sorted.key AND value = sorted.expected
    AND expires_at > clock_timestamp() FOR UPDATE) AS locked),
replaced AS (
  UPDATE ${TABLE} AS stored SET value = next, expires_at = ${END_OF_LIFE} FROM matched
  WHERE stored.key = matched.key AND next IS NOT NULL
  RETURNING position),
removed AS (
  DELETE FROM ${TABLE} AS stored USING matched
  WHERE stored.key = matched.key AND next IS NULL
  RETURNING position)
SELECT position::int FROM replaced UNION ALL SELECT position::int FROM removed`;

/** It waits for no row, so processes that sweep together hold up neither each other nor a swap. */
export const SWEEP = `
DELETE FROM ${TABLE} WHERE key = ANY(ARRAY(
  SELECT key FROM ${TABLE} WHERE expires_at <= now()
  ORDER BY expires_at LIMIT ${SWEEP_ROWS} FOR UPDATE SKIP LOCKED))
RETURNING 1`;
