import { brokerConfig, startBroker, startProvider } from './support/brokers.js';
import { drive } from './support/drive.js';
import { HEAP_PROBE, heapMegabytes, residentMegabytes } from './support/memory.js';
import { compareRates, share } from './support/rates.js';
import { NO_CHECK_SECONDS, SESSIONS } from './support/renewals.js';
import { figure, heading, target } from './support/report.js';
import { withServers } from './support/running.js';
import { PAGE, startScript } from './support/servers.js';
import { eachInTurn, ID_TOKEN, makeModel, encryptCopies } from './support/sessions.js';
import { STORES } from './support/stores.js';

const LOAD = { rounds: 20, count: 1000, warmUp: SESSIONS, connections: 32 };
const EMBED_LOAD = { rounds: 8, count: 2500, connections: 32 };
const [IN_TURN, CUSTOMERS] = [10_000, 100_000];
/** The lookup's cache is full after this many. */
const STEP = 20_000;
const MAX_GROWTH = 1.1;

const tokenFor = (id) => ID_TOKEN.replace('widget', id);

/** Each customer's page asks once, for a user who has not agreed to it. */
async function passThrough(broker, copies) {
  const [heaps, residents] = [[await heapMegabytes(broker)], []];
  for (let first = 0; first < CUSTOMERS; first += STEP) {
    await drive(broker.url, { count: STEP, connections: 32 }, async (send, index) => {
      const id = `customer-${first + index}`;
      const headers = { origin: `https://${id}.test`, cookie: copies[index % SESSIONS].cookie };
      const { status, text } = await send({ path: tokenFor(id), headers });
      if (!text.includes('login_required')) throw new Error(`${id} was answered with ${status}.`);
    });
    heaps.push(await heapMegabytes(broker));
    residents.push(residentMegabytes(broker).toFixed(0));
  }
  const [before, ...after] = heaps.map((megabytes) => megabytes.toFixed(1));
  figure('MB of heap before the first customer', before);
  target(`  after each ${STEP}: flat`, after.join(', '), heaps.at(-1) <= heaps[1] * MAX_GROWTH);
  figure('  MB resident', residents.join(', '));
}

async function compareTokens(broker, copies) {
  const rate = await compareRates(
    [eachInTurn('listed', broker, copies), eachInTurn('found', broker, copies, tokenFor('shop'))],
    LOAD,
  );
  const cost = rate.listed / rate.found;
  figure('id_token for a listed client', rate.listed);
  target(
    'for a cached customer, with consent: costs at most 1.1',
    `${rate.found}  (${cost.toFixed(2)})`,
    cost <= 1.1,
  );
}

async function compareScripts({ url }) {
  const headers = { 'accept-encoding': 'gzip' };
  function scripts(name, prefix, count) {
    let turn = 0;
    const request = () => ({ path: `/embed.js?client_id=${prefix}-${turn++ % count}`, headers });
    return { name, url, expected: 200, request };
  }
  const found = scripts('found', 'customer', IN_TURN);
  await drive(url, { count: IN_TURN, connections: 32 }, (send) => send(found.request()));
  const rate = await compareRates(
    [scripts('one', 'listed', 1), scripts('listed', 'listed', IN_TURN), found],
    EMBED_LOAD,
  );
  figure('embed.js, gzipped, for one client', rate.one);
  share(`for ${IN_TURN} listed clients in turn`, rate.listed, rate.one, 0.5);
  share(`for ${IN_TURN} cached customers in turn`, rate.found, rate.one, 0.5);
}

export const measureCustomers = () =>
  withServers(async (keep) => {
    heading(`The broker with ${CUSTOMERS} customers in its lookup, in requests a second`);
    const [provider, store] = [await keep(startProvider()), await keep(STORES.folder())];
    const database = await keep(startScript('customer-database.js', PAGE));
    const config = {
      ...brokerConfig(provider, store.url, NO_CHECK_SECONDS),
      clientLookup: { url: `${database.url}/{clientId}` },
    };
    const copies = await encryptCopies(
      config,
      await makeModel(config, ['widget', 'shop']),
      SESSIONS,
    );
    await store.fill(copies);
    const broker = await keep(startBroker(config, { env: HEAP_PROBE }));
    await passThrough(broker, copies);
    await compareTokens(broker, copies);
    await broker.stop();

    const clients = Object.fromEntries(
      Array.from({ length: IN_TURN }, (_, at) => [`listed-${at}`, { origins: [PAGE] }]),
    );
    await compareScripts(await keep(startBroker({ ...config, clients })));
  });
