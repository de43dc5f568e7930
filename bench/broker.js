import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeJwt, decodeProtectedHeader } from 'jose';
import { hash } from '../dist/server/broker/hash.js';
import { createRecords } from '../dist/server/broker/storage/records.js';
import { openStore } from '../dist/server/store/open.js';
import { SECRET } from '../test/support/process.js';
import { startRedis } from '../test/support/redis.js';
import { BROKER, brokerConfig, signIn, startBroker, startProvider } from './support/brokers.js';
import { compareRates, share } from './support/rates.js';
import { figure, heading } from './support/report.js';
import { AUTHORIZE, PAGE, startScript } from './support/servers.js';

const LOAD = { rounds: 10, count: 2000, connections: 32 };
const [FEW, MANY] = [10_000, 100_000];
const NO_CHECK_SECONDS = 86_400;

function makeFolder() {
  const url = mkdtempSync(join(tmpdir(), 'silent-token-bench-'));
  return { url, stop: () => rmSync(url, { recursive: true }) };
}

/** Copies one real session, since that many logins would take an hour. Gives the Cookie headers. */
async function fill({ store: location, provider }, cookie, count) {
  const [, name, value] = /(__Host-silent-token-session[^=]*)=([^;]*)/.exec(cookie);
  const store = await openStore(location, console.warn);
  const settings = { issuer: BROKER, provider, secrets: [SECRET], log: console.warn };
  const sessions = createRecords(settings, store, { kind: 'session', version: 2 });
  const model = await sessions.read(hash(value));
  const cookies = [];
  await Promise.all(
    Array.from({ length: 16 }, async () => {
      while (cookies.length < count) {
        const own = randomBytes(32).toString('base64url');
        const sub = `user-${cookies.push(`${name}=${own}`)}`;
        await sessions.update(hash(own), () => ({ ...model, sub }));
      }
    }),
  );
  await store.close();
  return cookies;
}

export async function measureBroker() {
  heading('The broker between checks, in requests a second, each for another session');
  const provider = await startProvider();
  const [servers, stores, cases] = [[provider], [], []];
  const path = `${AUTHORIZE}&nonce=${'n'.repeat(43)}`;
  try {
    let token;
    for (const [kind, open] of Object.entries({ folder: makeFolder, Redis: startRedis })) {
      for (const count of [FEW, MANY]) {
        stores.push(await open());
        const config = brokerConfig(provider, stores.at(-1).url, NO_CHECK_SECONDS);
        const first = await startBroker(config);
        const user = await signIn(first.url, 'alice').finally(first.stop);
        token = user.token;
        const cookies = await fill(config, user.own, count);
        servers.push(await startBroker(config));
        let turn = 0;
        const request = () => ({
          path,
          headers: { origin: PAGE, cookie: cookies[turn++ % count] },
        });
        cases.push({ name: `${kind} ${count}`, url: servers.at(-1).url, expected: 200, request });
      }
    }
    const parts = [decodeProtectedHeader(token), decodeJwt(token)];
    servers.push(await startScript('bare-signer.js', ...parts.map((one) => JSON.stringify(one))));
    cases.push({ ...cases[0], name: 'bare', url: servers.at(-1).url });

    const rate = await compareRates(cases, LOAD);
    figure('bare node:http server that signs with jose', rate.bare);
    for (const kind of ['folder', 'Redis']) {
      const [few, many] = [rate[`${kind} ${FEW}`], rate[`${kind} ${MANY}`]];
      share(`${kind}, ${FEW} sessions`, few, rate.bare, 0.5);
      share(`${kind}, ${MANY} sessions`, many, rate.bare, 0.5);
      share(`  of the rate at ${FEW}`, many, few, 0.8);
    }
  } finally {
    await Promise.all(servers.map((server) => server.stop()));
    await Promise.all(stores.map((store) => store.stop()));
  }
}
