import { setTimeout as pause } from 'node:timers/promises';
import { startPostgres } from '../test/support/postgres.js';
import { brokerConfig, networkTo, startBroker, startProvider } from './support/brokers.js';
import { drive } from './support/drive.js';
import { findNginx, startNginx } from './support/nginx.js';
import { NO_CHECK_SECONDS } from './support/renewals.js';
import { figure, heading, median, target } from './support/report.js';
import { withServers } from './support/running.js';
import { startScript } from './support/servers.js';
import { makeChecksDue } from './support/sessions.js';
import { askForToken, logIn, logInAll, userNames } from './support/visitors.js';

const AT_ONCE = 500;
const [PROVIDER_MS, POSTGRES_MS] = [1000, 30];
const [SERVED_WITHIN_MS, GIVE_UP_MS] = [15_000, 30_000];
/** A user who waited behind even one check would take longer. */
const PROMPT_MS = PROVIDER_MS;

export const ONE_BROKER = {
  title: 'One broker',
  start: (keep, config) => keep(startBroker(config)),
};
export const TWO_BROKERS = {
  title: 'Two brokers behind nginx',
  async start(keep, config) {
    const replicas = [await keep(startBroker(config)), await keep(startBroker(config))];
    return keep(startNginx(findNginx(), replicas));
  },
};

/** Each user asks at once, and after a failure asks again as the broker says, or in a second. */
async function askUntilServed(url, users) {
  const startedAt = performance.now();
  const elapsed = () => Math.round(performance.now() - startedAt);
  const served = [];
  await drive(url, { count: users.length, connections: users.length }, async (send, index) => {
    for (let tries = 1; elapsed() < GIVE_UP_MS; tries++) {
      const { outcome, retryAfter = 1 } = await askForToken(send, index, users[index]);
      if (outcome === 'right') served.push({ tries, ms: elapsed() });
      if (outcome !== 'failed') return;
      await pause(retryAfter * 1000);
    }
  });
  return served;
}

/** One user asks again and again until `work` is done. Gives each reply's outcome and time. */
async function askDuring(work, url, user) {
  let isDone = false;
  const stop = () => (isDone = true);
  work.then(stop, stop);
  const replies = [];
  await drive(url, { count: 1, connections: 1 }, async (send) => {
    while (!isDone) {
      const startedAt = performance.now();
      const { outcome } = await askForToken(send, replies.length, user);
      replies.push({ outcome, ms: Math.round(performance.now() - startedAt) });
      await pause(100);
    }
  });
  return replies;
}

export const measureChecks = ({ title, start }) =>
  withServers(async (keep) => {
    heading(
      `${title}: ${AT_ONCE} checks due at once, Postgres ${POSTGRES_MS} ms away, a provider that takes ${PROVIDER_MS} ms`,
    );
    const [provider, postgres] = [await keep(startProvider()), await keep(startPostgres())];
    const config = brokerConfig(provider, postgres.url, NO_CHECK_SECONDS);
    const near = await keep(startBroker(config));
    const [other, ...users] = await logInAll(near.url, userNames(AT_ONCE + 1));
    await near.stop();
    await makeChecksDue(config, users);

    const link = await keep(startScript('far-away.js', postgres.port, POSTGRES_MS));
    const store = postgres.url.replace(`:${postgres.port}/`, `:${link.port}/`);
    const { url } = await start(keep, { ...config, store });
    await provider.behave({ takesMs: PROVIDER_MS });
    const calm = await askDuring(pause(2000), url, other);
    const burst = askUntilServed(url, users);
    const [served, meanwhile] = await Promise.all([burst, askDuring(burst, url, other)]);

    const inTime = served.filter(({ ms }) => ms <= SERVED_WITHIN_MS).length;
    target(`users served within ${SERVED_WITHIN_MS} ms: all`, inTime, inTime === AT_ONCE);
    figure('  at their first request', served.filter(({ tries }) => tries === 1).length);
    figure(
      '  ms until the last was served',
      served.length === AT_ONCE ? served.at(-1).ms : `over ${GIVE_UP_MS}`,
    );
    const { refreshes, reused } = await provider.tally();
    target('refreshes: one for each', refreshes, refreshes === AT_ONCE && !reused.length);
    const failed = meanwhile.filter(({ outcome }) => outcome !== 'right').length;
    target('failed requests of a user with no check due: none', failed, !failed);
    const [before, during] = [calm, meanwhile].map((replies) => replies.map(({ ms }) => ms));
    const slowest = Math.max(...during);
    target(`  ms for their slowest: under ${PROMPT_MS}`, slowest, slowest < PROMPT_MS);
    figure('  median ms: before the burst, and in it', `${median(before)}, ${median(during)}`);
  });

/** Logs new users in, and holds their callbacks back until all can go at once. Gives a cause for each who got no token. */
async function logInAtOnce(url, names, addressOf) {
  let [coming, release] = [names.length];
  const together = new Promise((resolve) => (release = resolve));
  async function visit(name, index) {
    const network = networkTo(url, { 'x-forwarded-for': addressOf(index) });
    let hasArrived = false;
    function arrive() {
      if (!hasArrived && !--coming) release();
      hasArrived = true;
      return together;
    }
    async function serve(request) {
      if (new URL(request.url).pathname === '/callback') await arrive();
      return network(request);
    }
    // One who fails sooner must not hold up the others.
    return logIn(serve, name)
      .catch((error) => ({ error: error.cause?.code ?? error.name }))
      .finally(arrive);
  }
  const all = await Promise.all(names.map(visit));
  const users = all.filter(({ error }) => !error);
  const failures = all.flatMap(({ error }) => error ?? []);
  await drive(url, { count: users.length, connections: 10 }, async (send, index) => {
    const { outcome } = await askForToken(send, index, users[index]);
    if (outcome !== 'right') failures.push(`the token request: ${outcome}`);
  });
  return failures;
}

const oneAddress = () => '192.0.2.1';
const manyAddresses = (index) => `198.18.${index >> 8}.${index & 255}`;

export const measureLogins = ({ title, start }) =>
  withServers(async (keep) => {
    heading(`${title}: first logins at once, with a provider that takes ${PROVIDER_MS} ms`);
    const [provider, postgres] = [await keep(startProvider()), await keep(startPostgres())];
    const { url } = await start(keep, brokerConfig(provider, postgres.url, NO_CHECK_SECONDS));
    async function noneFails(label, names, addressOf) {
      const failed = await logInAtOnce(url, names, addressOf);
      target(`${label}: none fails`, failed.length, !failed.length);
      for (const cause of new Set(failed))
        figure(`  ${cause}`, failed.filter((one) => one === cause).length);
    }

    await provider.behave({ takesMs: PROVIDER_MS });
    await noneFails(`${AT_ONCE} from many addresses`, userNames(AT_ONCE), manyAddresses);
    await noneFails('100 from one address', userNames(100, 'colleague'), oneAddress);

    await provider.behave({ isDown: true });
    const refused = await logInAtOnce(url, userNames(40, 'unlucky'), manyAddresses);
    if (refused.length !== 40) throw new Error('A login got past a provider that is down.');
    await provider.behave({ takesMs: PROVIDER_MS });
    await noneFails('300 after the provider has failed 40', userNames(300, 'late'), manyAddresses);
  });
