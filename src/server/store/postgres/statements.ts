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

const END_OF_LIFE = `clock_timestamp() + $3 * interval '1 millisecond'`;

export const INSERT = `
INSERT INTO ${TABLE} AS stored (key, value, expires_at) VALUES ($1, $2, ${END_OF_LIFE})
ON CONFLICT (key) DO UPDATE SET value = $2, expires_at = ${END_OF_LIFE}
WHERE stored.expires_at <= clock_timestamp()`;

export const REPLACE = `
UPDATE ${TABLE} SET value = $2, expires_at = ${END_OF_LIFE}
WHERE key = $1 AND value = $4 AND expires_at > clock_timestamp()`;

export const REMOVE = `
DELETE FROM ${TABLE} WHERE key = $1 AND value = $2 AND expires_at > clock_timestamp()`;

/** It waits for no row, so processes that sweep together hold up neither each other nor a swap. */
export const SWEEP = `
DELETE FROM ${TABLE} WHERE key = ANY(ARRAY(
  SELECT key FROM ${TABLE} WHERE expires_at <= now()
  ORDER BY expires_at LIMIT ${SWEEP_ROWS} FOR UPDATE SKIP LOCKED))`;
