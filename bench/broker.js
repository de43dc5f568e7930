import { decodeJwt, decodeProtectedHeader } from 'jose';
import { startProvider } from './support/brokers.js';
import { compareRates, share } from './support/rates.js';
import { SESSIONS, startPeer, startRenewals } from './support/renewals.js';
import { figure, heading } from './support/report.js';
import { withServers } from './support/running.js';
import { startScript } from './support/servers.js';

const LOAD = { rounds: 12, count: 2000, warmUp: SESSIONS, connections: 32 };
const OF_BARE = { folder: 0.6, Redis: 0.6, Postgres: 0.5 };

export const measureBroker = () =>
  withServers(async (keep) => {
    heading(`The broker between checks, in requests a second, for ${SESSIONS} sessions in turn`);
    const provider = await keep(startProvider());
    const { cases, token } = await startRenewals(keep, provider, Object.keys(OF_BARE));
    const parts = [decodeProtectedHeader(token), decodeJwt(token)].map((one) =>
      JSON.stringify(one),
    );
    const bare = await keep(startScript('bare-signer.js', ...parts));
    cases.push({ ...cases[0], name: 'bare', url: bare.url }, await startPeer(keep));

    const rate = await compareRates(cases, LOAD);
    figure("oidc-provider's refresh grant, RS256", rate.peer);
    share('id_token, RS256, folder', rate.folder, rate.peer, 1.2);
    share('id_token and access token, ES256, folder', rate.both, rate.peer, 1.6);
    figure('bare node:http server that signs with jose, RS256', rate.bare);
    for (const [kind, least] of Object.entries(OF_BARE))
      share(`id_token, RS256, ${kind}`, rate[kind], rate.bare, least);
  });
