import { brokerConfig, startBroker, startProvider } from './support/brokers.js';
import { compareRates, share } from './support/rates.js';
import { NO_CHECK_SECONDS, startPeer } from './support/renewals.js';
import { figure, heading } from './support/report.js';
import { withServers } from './support/running.js';
import { eachInTurn, encryptCopies, makeModel } from './support/sessions.js';
import { STORES } from './support/stores.js';

const LOAD = { rounds: 20, count: 1000, warmUp: 6000, connections: 32 };
/** One for each request, so that no cache of any size can help. */
const SESSIONS = LOAD.warmUp + LOAD.rounds * LOAD.count;

export const measureUncached = () =>
  withServers(async (keep) => {
    heading(`The broker between checks, in requests a second, for ${SESSIONS} sessions, each once`);
    const [provider, store] = [await keep(startProvider()), await keep(STORES.folder())];
    const config = brokerConfig(provider, store.url, NO_CHECK_SECONDS);
    const [peer, model] = await Promise.all([startPeer(keep), makeModel(config)]);
    const copies = await encryptCopies(config, model, SESSIONS);
    await store.fill(copies);
    const broker = await keep(startBroker(config));

    const rate = await compareRates([eachInTurn('broker', broker, copies), peer], LOAD);
    figure("oidc-provider's refresh grant, RS256", rate.peer);
    share('id_token, RS256, folder, in no cache', rate.broker, rate.peer, 1.2);
  });
