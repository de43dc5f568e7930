import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createBroker } from 'silent-token/broker';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { CONFIG } from '../support/broker.js';
import { send } from '../support/http.js';
import { hasPostgres, hasRedis } from '../support/optional.js';
import { sql, startPostgres } from '../support/postgres.js';
import { CLIENT_SECRET, runCli, SECRET, startBroker, withFile } from '../support/process.js';
import { startCluster, startSentinels } from '../support/redis-groups.js';
import { makeCertificate } from '../support/tls.js';
import { MapStore } from './kinds.js';
import { newFolder } from './support.js';

const SECRETS = { SILENT_TOKEN_SECRET: SECRET, SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET };
const URL_WITH_PASSWORD = 'postgres://me:hunter2@127.0.0.1:1/db';

function fileWith(contents) {
  const file = join(newFolder(), 'file');
  writeFileSync(file, contents);
  return file;
}

async function start(env) {
  const broker = await startBroker(CONFIG, env);
  onTestFinished(broker.kill);
  broker.readiness = async () => (await send(`${broker.url}/silent-token/ready`)).status;
  return broker;
}

test.each([
  ['a URL', URL_WITH_PASSWORD, undefined, 0, 'is a valid config'],
  ['the URL of the config', ` ${URL_WITH_PASSWORD}\n`, URL_WITH_PASSWORD, 0, 'is a valid config'],
  ['a malformed URL', 'postgres://me:hunter2/@127.0.0.1/db', undefined, 2, 'Postgres URL must'],
  ['no URL', 'me:hunter2@127.0.0.1/db', undefined, 2, 'SILENT_TOKEN_STORE must hold a URL'],
  ['nothing', '', undefined, 2, 'SILENT_TOKEN_STORE is empty'],
  ['another store', URL_WITH_PASSWORD, './silent-token-data', 2, 'name different stores'],
])('--check, where SILENT_TOKEN_STORE holds %s', async (_, variable, store, code, text) => {
  const checked = await withFile(JSON.stringify({ ...CONFIG, store }), (file) =>
    runCli(['broker', '--config', file, '--check', '--offline'], {
      ...SECRETS,
      SILENT_TOKEN_STORE: variable,
    }),
  );
  expect(checked).toEqual({ code, output: expect.stringContaining(text) });
  expect(checked.output).not.toContain('hunter2');
});

test('createBroker reads the variable too, and refuses another store beside it', async () => {
  const folder = newFolder();
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const [name, value] of Object.entries({ ...SECRETS, SILENT_TOKEN_STORE: folder }))
    vi.stubEnv(name, value);
  const broker = createBroker(CONFIG);
  await broker.ready().finally(broker.close);
  expect(readdirSync(folder)).not.toEqual([]);
  expect(() => createBroker({ ...CONFIG, store: new MapStore() })).toThrow('different stores');
});

test('a reload refuses a file that has come to name another store', async () => {
  const [first, second] = [newFolder(), join(newFolder(), 'second')];
  const file = fileWith(`${first}\r\n`);
  const broker = await start({ SILENT_TOKEN_STORE_FILE: file });
  expect((await broker.reload({})).msg).toBe('reloaded');
  writeFileSync(file, second);
  expect((await broker.reload({})).reason).toBe('A change of store needs a restart.');
  expect([await broker.readiness(), existsSync(second)]).toEqual([200, false]);
});

describe('over TLS and with passwords, a broker', () => {
  let cert, key;
  beforeAll(async () => void ({ cert, key } = await makeCertificate(['127.0.0.1'])));

  async function expectOnlyTrusted(untrusted, trusted) {
    const [doubting, trusting] = await Promise.all([start(untrusted), start(trusted)]);
    await expect.poll(trusting.readiness).toBe(200);
    await doubting.printed(/SELF_SIGNED/);
    expect(await doubting.readiness()).toBe(503);
    expect(doubting.output + trusting.output).not.toMatch(/the.password.of/);
  }

  test.skipIf(!hasPostgres)('uses Postgres, if it trusts the certificate', async () => {
    const settings = { ssl: 'on', ssl_cert_file: '../cert', ssl_key_file: '../key', fsync: 'off' };
    const postgres = await startPostgres(settings, { cert, key });
    onTestFinished(postgres.stop);
    const url = `${postgres.url}?sslmode=verify-full`;
    await expectOnlyTrusted(
      { SILENT_TOKEN_STORE: url },
      { SILENT_TOKEN_STORE_FILE: fileWith(`${url}&sslrootcert=${fileWith(cert)}\n`) },
    );
    const keys = await sql(postgres.url, "SELECT 1 FROM silent_token_store WHERE key ^@ 'keys:'");
    expect(keys).toHaveLength(1);
  });

  test.skipIf(!hasRedis).each([
    ['Sentinel', (settings) => startSentinels({ replicas: 0, settings })],
    ['a Cluster', startCluster],
  ])('uses %s, if it trusts the certificate', async (_, startGroup) => {
    const certificate = fileWith(cert);
    const { url, stop } = await startGroup({
      'tls-cert-file': certificate,
      'tls-key-file': fileWith(key),
      'tls-ca-cert-file': certificate,
      'tls-auth-clients': 'no',
      'tls-replication': 'yes',
      'tls-cluster': 'yes',
    });
    onTestFinished(stop);
    await expectOnlyTrusted(
      { SILENT_TOKEN_STORE: url },
      { SILENT_TOKEN_STORE: url, NODE_EXTRA_CA_CERTS: certificate },
    );
  });
});
