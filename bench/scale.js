import { brokerConfig, startBroker, startProvider } from './support/brokers.js';
import { residentMegabytes } from './support/memory.js';
import { compareRates, share } from './support/rates.js';
import { NO_CHECK_SECONDS, SESSIONS } from './support/renewals.js';
import { figure, heading, target } from './support/report.js';
import { withServers } from './support/running.js';
import { eachInTurn, makeModel, sealCopies } from './support/sessions.js';
import { STORES } from './support/stores.js';

const LOAD = { rounds: 9, count: 2000, connections: 32 };
const MANY = { folder: 100_000, Redis: 1_000_000, Postgres: 1_000_000 };
/** Enough that no session of a large store is asked for twice. */
const ASKED = 20_000;
const MAX_GROWTH = 1.1;

const compare = (kind, config, copies) =>
  withServers(async (keep) => {
    async function start(held, total) {
      const store = await keep(STORES[kind]());
      await store.fill(held, total);
      return keep(startBroker({ ...config, store: store.url }));
    }
    const some = copies.slice(0, SESSIONS);
    const [few, many] = [await start(some), await start(copies, MANY[kind])];
    // Not in the order of the fill, in which neighbours share a page of the database.
    const shuffled = (all) => all.toSorted((one, other) => (one.key < other.key ? -1 : 1));
    const rate = await compareRates(
      [eachInTurn('few', few, shuffled(some)), eachInTurn('many', many, shuffled(copies))],
      LOAD,
    );
    figure(`${kind}, ${SESSIONS} sessions`, rate.few);
    share(`${kind}, ${MANY[kind]} sessions`, rate.many, rate.few, 0.8);
    const [small, large] = [few, many].map(residentMegabytes);
    target(
      "  the broker's resident MB: at most 10% more",
      `${large.toFixed(0)} beside ${small.toFixed(0)}`,
      large <= small * MAX_GROWTH,
    );
  });

export const measureScale = () =>
  withServers(async (keep) => {
    heading('The broker on a large store, in requests a second, each for another session');
    const [provider, folder] = [await keep(startProvider()), await keep(STORES.folder())];
    const config = brokerConfig(provider, folder.url, NO_CHECK_SECONDS);
    const copies = await sealCopies(config, await makeModel(config), ASKED);
    figure('bytes in a sealed session', copies[0].value.length);
    for (const kind of Object.keys(MANY)) await compare(kind, config, copies);
  });
