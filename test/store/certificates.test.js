import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { CONFIG } from '../support/broker.js';
import { hasPostgres, hasRedis } from '../support/optional.js';
import { startPostgres } from '../support/postgres.js';
import { startBroker } from '../support/process.js';
import { startRedis } from '../support/redis.js';
import { makeCertificate } from '../support/tls.js';
import { freePort } from '../support/free-port.js';
import { expectFailures, newFolder, open } from './support.js';

async function expectToWork(url) {
  const store = await open(url);
  await store.check();
  expect(store.lines).toEqual([]);
}

/** Node reads `NODE_EXTRA_CA_CERTS` only when it starts, so this takes a process. */
async function readinessTrusting(file, store) {
  const provider = { issuer: `http://127.0.0.1:${await freePort()}`, clientId: 'abc123' };
  const broker = await startBroker({ ...CONFIG, provider, store }, { NODE_EXTRA_CA_CERTS: file });
  onTestFinished(broker.kill);
  return (await fetch(`${broker.url}/silent-token/ready`)).status;
}

describe.skipIf(!hasPostgres)('Postgres with a private authority', () => {
  let postgres, url, file;
  beforeAll(async () => {
    const { cert, key } = await makeCertificate(['localhost']);
    const settings = { fsync: 'off', ssl: 'on', ssl_cert_file: '../cert', ssl_key_file: '../key' };
    postgres = await startPostgres(settings, { cert, key });
    url = postgres.url.replace('127.0.0.1', 'localhost');
    file = join(postgres.folder, 'cert');
  });
  afterAll(() => postgres?.stop());

  test('the log names two fixes for sslmode=require, and both work', async () => {
    const { lines } = await open(`${url}?sslmode=require`);
    const fixes = lines.join().match(/sslmode=\S+/g);
    expect(fixes).toHaveLength(2);
    for (const fix of fixes) await expectToWork(`${url}?${fix.replace('FILE', file)}`);
  });

  test("sslrootcert=system checks against Node's authorities", async () => {
    await expectFailures(await open(`${url}?sslrootcert=system`), 'not from a known authority');
    expect(await readinessTrusting(file, `${url}?sslrootcert=system&sslmode=verify-full`)).toBe(
      200,
    );
  });

  test('a file that is missing is named as the cause', async () => {
    await expectFailures(await open(`${url}?sslrootcert=${file}x`), /sslrootcert.*cannot be read/);
  });
});

describe.skipIf(!hasRedis)('Redis with a self-signed certificate', () => {
  test('the log names two fixes, and both work', async () => {
    const { cert, key } = await makeCertificate(['localhost']);
    const [file, keyFile] = [join(newFolder(), 'cert'), join(newFolder(), 'key')];
    writeFileSync(file, cert);
    writeFileSync(keyFile, key);
    const redis = await startRedis({
      'tls-cert-file': file,
      'tls-key-file': keyFile,
      'tls-auth-clients': 'no',
    });
    onTestFinished(redis.stop);
    const url = `rediss://localhost:${redis.port}`;

    const refused = await open(url);
    await expectFailures(refused, 'not from a known authority');
    expect(refused.lines).toEqual([
      expect.stringMatching(/NODE_EXTRA_CA_CERTS.*verifyCertificate=false/),
    ]);
    await expectToWork(`${url}?verifyCertificate=false`);
    expect(await readinessTrusting(file, url)).toBe(200);
  });
});
