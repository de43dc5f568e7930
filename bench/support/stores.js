// The stores, each with a `fill(copies, total)` that writes in bulk. Where `total` is the greater,
// the copies are spread evenly among records of the same size that nobody asks for.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createClient } from '@redis/client';
import { valuePath } from '../../dist/server/store/folder/layout.js';
import { encodeRecord } from '../../dist/server/store/folder/record.js';
import { openStore } from '../../dist/server/store/open.js';
import { sql, startPostgres } from '../../test/support/postgres.js';
import { startRedis } from '../../test/support/redis.js';

const LIFE_MS = 86_400_000;
const BATCH = 2000;

function* batchesOf(all) {
  for (let at = 0; at < all.length; at += BATCH) yield all.slice(at, at + BATCH);
}

function folder() {
  const url = mkdtempSync(join(tmpdir(), 'silent-token-bench-'));
  function write(key, value) {
    const path = valuePath(url, key);
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(path, encodeRecord({ value, expiresAt: Date.now() + LIFE_MS }), { mode: 0o600 });
  }
  return {
    url,
    async fill(copies, total = copies.length) {
      await (await openStore(url, console.warn)).close();
      for (let at = 0; at < total; at++) {
        const { key, value } = copies[at % copies.length];
        write(at < copies.length ? key : `${key}${at}`, value);
      }
    },
    stop: () => rmSync(url, { recursive: true }),
  };
}

const FILL_REDIS = `
for at = 1, #KEYS do
  redis.call('SET', KEYS[at], ARGV[at + 1], 'PX', ${LIFE_MS})
  for other = 2, tonumber(ARGV[1]) do
    local key = 'silent-token:session:' .. redis.sha1hex(KEYS[at] .. other) .. 'pad'
    redis.call('SET', key, ARGV[at + 1], 'PX', ${LIFE_MS})
  end
end`;

async function redis() {
  // Only reads are measured, and Redis would still be rewriting its file when they begin.
  const server = await startRedis({ appendonly: 'no' });
  async function fill(copies, total = copies.length) {
    const client = await createClient({ url: server.url, RESP: 2 }).connect();
    for (const batch of batchesOf(copies)) {
      await client.eval(FILL_REDIS, {
        keys: batch.map(({ key }) => `silent-token:${key}`),
        arguments: [`${total / copies.length}`, ...batch.map(({ value }) => value)],
      });
    }
    const size = await client.dbSize();
    client.destroy();
    if (size < total) throw new Error(`Redis holds only ${size} records.`);
  }
  return { ...server, fill };
}

const FILL_POSTGRES = `
INSERT INTO silent_token_store
SELECT CASE other WHEN 1 THEN key
    ELSE 'session:' || left(encode(sha256((key || other)::bytea), 'base64'), 43) END,
  value, now() + interval '1 day'
FROM unnest($1::text[], $2::text[]) AS copies (key, value),
  LATERAL (SELECT generate_series(1, $3) AS other, length(key)) AS others`;

async function postgres() {
  // These settings speed up the fill, and have no bearing on reads.
  const server = await startPostgres({
    fsync: 'off',
    full_page_writes: 'off',
    max_wal_size: '8GB',
  });
  async function fill(copies, total = copies.length) {
    await (await openStore(server.url, console.warn)).close();
    const batches = batchesOf(copies);
    async function insert() {
      for (const batch of batches) {
        const columns = ['key', 'value'].map((name) => batch.map((copy) => copy[name]));
        await sql(server.url, FILL_POSTGRES, [...columns, total / copies.length]);
      }
    }
    // One connection keeps only one processor busy.
    await Promise.all([insert(), insert()]);
    // Or autovacuum would do this in the middle of a round.
    await sql(server.url, 'VACUUM ANALYZE');
    const [{ count }] = await sql(server.url, 'SELECT count(*) FROM silent_token_store');
    if (count < total) throw new Error(`Postgres holds only ${count} records.`);
  }
  return { ...server, fill };
}

export const STORES = { folder, Redis: redis, Postgres: postgres };
