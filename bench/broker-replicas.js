import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { startPostgres } from '../test/support/postgres.js';
import { startRedis } from '../test/support/redis.js';
import { startSentinels } from '../test/support/redis-groups.js';
import { until } from '../test/support/until.js';
import { brokerConfig, startBroker, startProvider } from './support/brokers.js';
import { drive } from './support/drive.js';
import { watchMemory } from './support/memory.js';
import { findNginx, startNginx } from './support/nginx.js';
import { figure, heading, target } from './support/report.js';
import { PAGE } from './support/servers.js';
import { askForToken, logInAll, userNames } from './support/visitors.js';

const REQUESTS = Number(process.env.LOAD_REQUESTS ?? 100_000);
if (!(REQUESTS > 0 && REQUESTS % 10_000 === 0))
  throw new Error('LOAD_REQUESTS must be a multiple of 10000.');
const USERS = Math.min(REQUESTS / 100, 1000);
const CONNECTIONS = 50;
/** A user's requests come this many at once, so that both replicas find the same check due. */
const BURST = 4;
const RECHECK_SECONDS = 5;
/** A refresh that reached the provider this close to the kill counts as on the wire. */
const WIRE_MS = 1000;
/** Longer than a session's lock lasts, so that those of refreshes under way run out. */
const OUTAGE_MS = 3000;

/** Gives each user's outcome once the store is back. One that stays away makes this throw. */
async function askEverybody(url, users) {
  const outcomes = [];
  await drive(url, { count: users.length, connections: 10 }, async (send, index) => {
    outcomes[index] = await until(async () => {
      const { outcome } = await askForToken(send, index, users[index]);
      return outcome !== 'failed' && outcome;
    });
  });
  return outcomes;
}

/**
 * Loads two brokers, and calls `fault` after four fifths of the requests. Only with
 * `killsBroker` may any session be lost.
 */
async function runLoad(title, startStore, { fault, killsBroker }) {
  heading(`Two brokers behind nginx, ${title}: ${REQUESTS} requests for ${USERS} users`);
  const nginxPath = findNginx();
  const [provider, store] = [await startProvider(), await startStore()];
  const config = brokerConfig(provider, store.url, RECHECK_SECONDS);
  const replicas = [await startBroker(config), await startBroker(config)];
  const nginx = await startNginx(nginxPath, replicas);
  let faultAt, recovery;
  try {
    const users = await logInAll(nginx.url, userNames(USERS));
    const counts = { right: 0, mixedUp: 0, failed: 0, signedOut: 0 };
    const signedOut = new Set();
    const note = (outcome, { name }) => {
      counts[outcome]++;
      if (outcome === 'signedOut') signedOut.add(name);
    };
    let lastFailureAt;
    // The fault comes after the last sample, so that both replicas' memory has a whole series.
    const faultIndex = REQUESTS * 0.8;
    const memory = watchMemory(replicas, faultIndex);
    const load = { count: REQUESTS, connections: CONNECTIONS };
    const rate = await drive(nginx.url, load, async (send, index) => {
      if (index < faultIndex) memory.sample(index);
      if (index === REQUESTS * 0.1) {
        const clients = { widget: { origins: [PAGE, 'https://site-b.test'] } };
        for (const replica of replicas) replica.reload({ clients });
      }
      if (index === faultIndex) {
        faultAt = Date.now();
        recovery = fault({ store, replicas, config });
      }
      const user = users[Math.floor(index / BURST) % USERS];
      const { outcome } = await askForToken(send, index, user);
      note(outcome, user);
      if (outcome !== 'failed') return;
      lastFailureAt = Date.now();
      // As a page would, so that the outage does not use up the rest of the requests.
      await pause(250);
    });
    await recovery;
    // A refresh token that was lost shows only at its session's next check.
    await pause(RECHECK_SECONDS * 1000);
    (await askEverybody(nginx.url, users)).forEach((outcome, at) => note(outcome, users[at]));

    const { refreshes, reused } = await provider.tally();
    const onTheWire = reused.filter((at) => killsBroker && Math.abs(at - faultAt) < WIRE_MS).length;
    const reloaded = /"msg":"reloaded/.test(readFileSync(join(replicas[1].folder, 'log'), 'utf8'));
    figure('requests a second', Math.round(rate));
    target('refreshes: more than one for each user', refreshes, refreshes > USERS);
    target('the reload took effect', reloaded, reloaded);
    target("replies with another user's or request's token: none", counts.mixedUp, !counts.mixedUp);
    if (killsBroker) {
      figure('requests that failed', counts.failed);
      figure('sessions whose refresh was on the wire at kill -9', onTheWire);
    } else {
      target('requests that met the outage: some', counts.failed, counts.failed > 0);
      figure('ms from the kill to the last of them', lastFailureAt - faultAt);
    }
    const [ended, lost] = [reused.length - onTheWire, signedOut.size - onTheWire];
    const other = killsBroker ? 'other ' : '';
    target(`${other}grants ended by our refreshes: none`, ended, !ended);
    target(`${other}users signed out: none`, lost, lost <= 0);
    memory.report();
  } finally {
    await recovery?.catch(() => {});
    await Promise.all([nginx, provider, ...replicas].map((server) => server.stop()));
    await store.stop();
  }
}

export const checkBrokerReplicas = () =>
  runLoad('on Redis, with one broker killed', startRedis, {
    killsBroker: true,
    async fault({ replicas, config }) {
      await replicas[0].stop('SIGKILL');
      replicas[0] = await startBroker(config, { port: replicas[0].port });
    },
  });

export const checkPostgresKill = () =>
  runLoad('on a Postgres that is killed', startPostgres, {
    async fault({ store }) {
      await store.kill();
      await pause(OUTAGE_MS);
      await store.restart();
    },
  });

async function startAsAdvised() {
  const group = await startSentinels({ replicas: 2, downAfterMs: OUTAGE_MS });
  return { ...group, url: `${group.url}&replicas=1` };
}

export const checkSentinelFailover = () =>
  runLoad('on Sentinel, whose primary is killed', startAsAdvised, {
    fault: async ({ store }) => (await store.primary()).kill(),
  });
