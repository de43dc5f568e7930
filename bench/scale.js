import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { until } from '../test/support/until.js';
import { brokerConfig, startBroker, startProvider } from './support/brokers.js';
import { drive } from './support/drive.js';
import { HEAP_PROBE, heapMegabytes, residentMegabytes } from './support/memory.js';
import { compareRates, share } from './support/rates.js';
import { NO_CHECK_SECONDS, SESSIONS } from './support/renewals.js';
import { figure, heading, target } from './support/report.js';
import { withServers } from './support/running.js';
import { eachInTurn, makeModel, encryptCopies } from './support/sessions.js';
import { STORES } from './support/stores.js';

const LOAD = { rounds: 9, count: 2000, connections: 32 };
const MANY = { folder: 100_000, Redis: 1_000_000, Postgres: 1_000_000 };
/** The sessions that ask again and again, and enough others that none of those asks twice. */
const ASKED = 50_000;
/** The cache of decrypted sessions is cut down whenever it is full, so its peak is what counts. */
const [CYCLE, STEP] = [10_000, 2500];
const MAX_GROWTH = 1.1;

async function peakHeap(broker, { request }) {
  let peak = 0;
  for (let sent = 0; sent < CYCLE; sent += STEP) {
    await drive(broker.url, { count: STEP, connections: 32 }, async (send) => {
      const { status } = await send(request());
      if (status !== 200) throw new Error(`A session was answered with ${status}.`);
    });
    peak = Math.max(peak, await heapMegabytes(broker));
  }
  return peak;
}

/** A case whose broker reloads its config before each round, which empties its cache. */
async function withoutCache(broker, copies) {
  const uncached = eachInTurn('uncached', broker, copies);
  await drive(broker.url, { count: SESSIONS, connections: 32 }, (send) => send(uncached.request()));
  const reloads = () => readFileSync(join(broker.folder, 'log'), 'utf8').split('"reloaded"').length;
  async function beforeRound() {
    const before = reloads();
    broker.reload();
    await until(() => reloads() > before);
  }
  return { ...uncached, beforeRound };
}

const compare = (kind, config, copies) =>
  withServers(async (keep) => {
    async function start(held, total) {
      const store = await keep(STORES[kind]());
      await store.fill(held, total);
      return keep(startBroker({ ...config, store: store.url }, { env: HEAP_PROBE }));
    }
    const isRegular = (_, at) => at % (ASKED / SESSIONS) === 0;
    // Not in the order of the fill, in which neighbours share a page of the database.
    const shuffled = (all) => all.toSorted((one, other) => (one.key < other.key ? -1 : 1));
    const regulars = shuffled(copies.filter(isRegular));
    const others = shuffled(copies.filter((copy, at) => !isRegular(copy, at)));
    const [few, many] = [await start(regulars), await start(copies, MANY[kind])];
    const small = eachInTurn('few', few, regulars);

    const alike = await compareRates([small, eachInTurn('many', many, regulars)], {
      ...LOAD,
      warmUp: SESSIONS,
    });
    figure(`${kind}, ${SESSIONS} sessions`, alike.few);
    share(`the same users among ${MANY[kind]} sessions`, alike.many, alike.few, 0.8);

    const fewUncached = await withoutCache(await start(regulars), regulars);
    const eachOnce = eachInTurn('many', many, others);
    const cold = await compareRates([fewUncached, eachOnce], LOAD);
    figure(`${kind}, ${SESSIONS} sessions, none in the cache`, cold.uncached);
    share(`${MANY[kind]} sessions, none in the cache`, cold.many, cold.uncached, 0.8);

    const [earlier, later] = [await peakHeap(many, eachOnce), await peakHeap(many, eachOnce)];
    target(
      `  peak MB of heap in two further runs of ${CYCLE}: flat`,
      `${earlier.toFixed(1)}, ${later.toFixed(1)}`,
      later <= earlier * MAX_GROWTH,
    );
    figure(
      '  MB resident: small store, large',
      [few, many].map((one) => residentMegabytes(one).toFixed(0)).join(', '),
    );
  });

export const measureScale = () =>
  withServers(async (keep) => {
    heading('The broker on a large store, in requests a second');
    const [provider, folder] = [await keep(startProvider()), await keep(STORES.folder())];
    const config = brokerConfig(provider, folder.url, NO_CHECK_SECONDS);
    const copies = await encryptCopies(config, await makeModel(config), ASKED);
    figure('bytes in an encrypted session', copies[0].value.length);
    for (const kind of Object.keys(MANY)) await compare(kind, config, copies);
  });
