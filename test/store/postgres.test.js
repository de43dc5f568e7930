import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import {
  afterAll,
  beforeAll,
  beforeEach,
  describe,
  expect,
  onTestFinished,
  test,
  vi,
} from 'vitest';
import { hasPostgres } from '../support/optional.js';
import { sql, startPostgres } from '../support/postgres.js';
import { startRelay } from './relay.js';
import { expectFailures, HOUR, open, readManual } from './support.js';

const OURS =
  "pg_stat_activity WHERE application_name = 'silent-token' AND datname = current_database()";

describe.skipIf(!hasPostgres)('Postgres', () => {
  let postgres, url;
  beforeAll(async () => void (postgres = await startPostgres({ fsync: 'off' })));
  afterAll(() => postgres?.stop());
  beforeEach(async () => void (url = await postgres.newDatabase()));

  const count = async (from) => Number((await sql(url, `SELECT count(*) FROM ${from}`))[0].count);
  const addExpired = (rows) =>
    sql(
      url,
      `INSERT INTO silent_token_store SELECT n, 'v', now() FROM generate_series(1, ${rows}) n`,
    );

  test('processes that start together make one table, and make it again if it is dropped', async () => {
    const stores = await Promise.all(Array.from({ length: 8 }, () => open(url)));
    const won = await Promise.all(stores.map((store) => store.swap('k', undefined, 'v', HOUR)));
    expect(won.filter(Boolean)).toHaveLength(1);
    expect(stores.flatMap(({ lines }) => lines)).toEqual([]);
    expect(await count("pg_indexes WHERE tablename = 'silent_token_store'")).toBe(2);

    await sql(url, 'DROP TABLE silent_token_store');
    expect(await stores[0].get('k')).toBeUndefined();
  });

  test("a role that cannot create works with the manual's table and rights, and needs each", async () => {
    await sql(url, "CREATE ROLE broker LOGIN PASSWORD 'p@ss/word'");
    await sql(url, 'REVOKE CREATE ON SCHEMA public FROM PUBLIC');
    const store = await open(` ${url.replace(/.*@/, 'POSTGRESQL://broker:p%40ss%2Fword@')}\n`);
    await expectFailures(store, 'CREATE on the schema');
    await sql(url, /```sql\n([^`]+)/.exec(readManual())[1]);
    await store.check();
    expect(await store.swap('k', undefined, 'v', HOUR)).toBe(true);
    for (const right of ['SELECT', 'INSERT', 'UPDATE', 'DELETE']) {
      await sql(url, `REVOKE ${right} ON silent_token_store FROM broker`);
      await expect(store.check()).rejects.toThrow(right);
      await sql(url, `GRANT ${right} ON silent_token_store TO broker`);
    }
  });

  test('search_path in the URL chooses the schema, and host= the server', async () => {
    await sql(url, 'CREATE SCHEMA auth');
    const options = `?host=127.0.0.1&port=${postgres.port}&options=-c%20search_path%3Dauth`;
    const store = await open(url.replace(/@.*\//, '@/') + options);
    await store.swap('k', undefined, 'v', HOUR);
    expect(await count('auth.silent_token_store')).toBe(1);
  });

  test('writes clear out what has expired, a batch each, with no timer', async () => {
    const store = await open(url);
    await addExpired(450);
    const left = [];
    for (const key of ['a', 'b', 'c']) {
      await store.swap(key, undefined, 'v', HOUR);
      left.push(await count('silent_token_store'));
    }
    expect(left).toEqual([251, 52, 3]);

    await addExpired(10);
    for (let index = 0; index < 50; index++) await store.swap(`k${index}`, undefined, 'v', HOUR);
    expect(await count('silent_token_store')).toBe(53);
  });

  test('an idle store sends nothing, and its next write clears out what has expired', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const relay = await startRelay(url);
    const store = await open(relay.url);
    await store.swap('a', undefined, 'v', HOUR);
    await addExpired(10);
    const { sent } = relay;
    await vi.advanceTimersByTimeAsync(HOUR);
    expect([await count('silent_token_store'), relay.sent]).toEqual([11, sent]);
    await store.swap('b', undefined, 'v', HOUR);
    expect(await count('silent_token_store')).toBe(2);
  });

  test("a process's own clock decides nothing", async () => {
    const store = await open(url);
    onTestFinished(() => void vi.useRealTimers());
    vi.setSystemTime(Date.now() - 5 * HOUR);
    await store.swap('k', undefined, 'v', HOUR);
    vi.setSystemTime(Date.now() + 10 * HOUR);
    expect(await store.get('k')).toBe('v');
  });

  test('a race has one winner and no error where transactions are serializable', async () => {
    const store = await open(`${url}?options=-c%20default_transaction_isolation%3Dserializable`);
    for (const [expected, next] of [
      [undefined, 'one'],
      ['one', 'two'],
      ['two', undefined],
    ]) {
      const swaps = Array.from({ length: 30 }, () => store.swap('k', expected, next, HOUR));
      expect((await Promise.all(swaps)).filter(Boolean)).toHaveLength(1);
    }
  });

  test('it outlasts the end of its idle connections, and kill -9', async () => {
    const store = await open(url);
    await store.swap('k', undefined, 'v', HOUR);
    await sql(url, `SELECT pg_terminate_backend(pid) FROM ${OURS}`);
    await expect.poll(() => count(OURS)).toBe(0);
    expect(await store.get('k')).toBe('v');

    await postgres.kill();
    await expectFailures(store, 'failed');
    const late = await open(url);
    await expectFailures(late, 'ECONNREFUSED');
    await postgres.restart();
    expect([await store.get('k'), await late.get('k')]).toEqual(['v', 'v']);
    expect(late.lines).toEqual([
      `Postgres at 127.0.0.1:${postgres.port} failed: ECONNREFUSED.`,
      `Postgres at 127.0.0.1:${postgres.port} answers again.`,
    ]);
  });

  test('a network that goes silent fails calls, and they are not made later', async () => {
    const relay = await startRelay(url);
    const store = await open(relay.url);
    await store.swap('k', undefined, 'v', HOUR);
    relay.silence();
    const flood = Array.from({ length: 50 }, () => store.swap('late', undefined, 'v', HOUR));
    await Promise.all([Promise.allSettled(flood), expectFailures(store, 'did not answer')]);
    relay.isSilent = false;
    relay.cut();
    await expect.poll(() => store.get('k')).toBe('v');
    await store.close();
    expect(await count('silent_token_store')).toBe(1);
  });

  test('a locked table fails calls, and no statement stays behind to wait', async () => {
    const store = await open(url);
    const locker = new pg.Client(url);
    await locker.connect();
    onTestFinished(() => locker.end());
    await locker.query('BEGIN; LOCK silent_token_store');
    await expectFailures(store, /did not answer|took too long/);
    await expect.poll(() => count(`${OURS} AND wait_event_type = 'Lock'`)).toBe(0);
    await locker.query('COMMIT');
    await expect.poll(() => store.check()).toBeUndefined();
  });

  test('a fault is named, with no password and no value', async () => {
    const wrong = await open(url.replace(/:[^:]+@/, ':hunter2@'));
    await expectFailures(wrong, 'password is wrong');
    expect(wrong.lines).toEqual([expect.not.stringContaining('hunter2')]);
    await expectFailures(await open(`${url}x`), 'no database of that name');
    await expectFailures(await open(`${url}?sslmode=verify-full`), 'it has no TLS');

    const store = await open(url);
    await sql(url, "ALTER TABLE silent_token_store ADD CHECK (value = '')");
    const error = await store.swap('k', undefined, 'hunter2', HOUR).catch((thrown) => thrown);
    expect(error.message).toBe(`Postgres at 127.0.0.1:${postgres.port} failed: 23514.`);
    expect(error.cause).toBeUndefined();
  });

  test('a value over the limit that an earlier release stored can shrink, but not grow', async () => {
    const store = await open(url);
    const large = 'v'.repeat(2 ** 20 + 10);
    await sql(url, "INSERT INTO silent_token_store VALUES ('k', $1, 'infinity')", [large]);
    await expect(store.swap('k', large, `${large}v`, HOUR)).rejects.toThrow('the limit is');
    expect(await store.swap('k', large, large.slice(1), HOUR)).toBe(true);
  });

  test('a standby is not read', async () => {
    const standby = await startPostgres({ fsync: 'off' });
    onTestFinished(standby.stop);
    const store = await open(standby.url);
    await store.swap('k', undefined, 'v', HOUR);
    writeFileSync(join(standby.folder, 'data/standby.signal'), '');
    await standby.restart();
    expect(await sql(standby.url, 'SELECT value FROM silent_token_store')).toEqual([
      { value: 'v' },
    ]);
    await expectFailures(store, 'it is a standby');
  });
});
