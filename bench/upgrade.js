import { setTimeout as pause } from 'node:timers/promises';
import { startPostgres } from '../test/support/postgres.js';
import { CLI } from '../test/support/process.js';
import { RELEASE_DEA3D98 } from '../test/support/released.js';
import { brokerConfig, networkTo, startBroker, startProvider } from './support/brokers.js';
import { drive } from './support/drive.js';
import { findNginx, startNginx } from './support/nginx.js';
import { figure, heading, target } from './support/report.js';
import { withServers } from './support/running.js';
import { askForToken, logIn, logInAll, userNames } from './support/visitors.js';

const USERS = 100;
const RECHECK_SECONDS = 2;
/** Each mix of releases runs for this long, so that it checks every session. */
const STAGE_MS = 5000;
/** A user's requests come this many at once, so that both processes find the same check due. */
const BURST = 4;

/** Asks for tokens and logs further users in, until `stop()`. `take()` gives the counts since its last call. */
function startTraffic(url, users) {
  const noCounts = () => ({ tokens: 0, logins: 0, failed: 0 });
  let [counts, sent, isRunning] = [noCounts(), 0, true];

  const asking = drive(url, { count: 20, connections: 20 }, async (send) => {
    while (isRunning) {
      const index = sent++;
      const user = users[Math.floor(index / BURST) % users.length];
      const { outcome } = await askForToken(send, index, user);
      counts[outcome === 'right' ? 'tokens' : 'failed']++;
    }
  });
  // nginx gives a login's steps to either process, so one release ends what the other began.
  async function logInMore() {
    while (isRunning) {
      const user = await logIn(networkTo(url), `user-${users.length}`).catch((error) => ({
        error,
      }));
      counts[user.error ? 'failed' : 'logins']++;
      if (!user.error) users.push(user);
      await pause(100);
    }
  }
  const running = Promise.all([asking, logInMore()]);

  return {
    take() {
      const taken = counts;
      counts = noCounts();
      return taken;
    },
    stop: () => ((isRunning = false), running),
  };
}

export const checkUpgrade = () =>
  withServers(async (keep) => {
    const { commit, cli: released } = RELEASE_DEA3D98;
    heading(`Two brokers behind nginx, on Postgres: from ${commit} to this build, and back`);
    const [provider, store] = [await keep(startProvider()), await keep(startPostgres())];
    const config = brokerConfig(provider, store.url, RECHECK_SECONDS);
    const start = (cli, port) => keep(startBroker(config, { cli, port }));
    const replicas = [await start(released), await start(released)];
    // By default nginx would shun the first process for 10 s, and so have none while the second is away.
    const { url } = await keep(startNginx(findNginx(), replicas, 'fail_timeout=1s'));
    const traffic = await keep(startTraffic(url, await logInAll(url, userNames(USERS))));

    const stages = [
      ['the first is upgraded', 0, CLI],
      ['the second is upgraded', 1, CLI],
      ['the first goes back', 0, released],
      ['the second goes back', 1, released],
    ];
    for (const [name, at, cli] of stages) {
      await replicas[at].stop();
      replicas[at] = await start(cli, replicas[at].port);
      await pause(STAGE_MS);
      if (name === stages.at(-1)[0]) await traffic.stop();
      const { tokens, logins, failed } = traffic.take();
      target(
        `${name}: no failed request`,
        `${failed}  (${tokens} tokens, ${logins} logins)`,
        !failed && tokens > 0 && logins > 0,
      );
    }
    const { refreshes, reused } = await provider.tally();
    figure('refreshes', refreshes);
    target('refresh tokens sent twice: none', reused.length, refreshes > USERS && !reused.length);
  });
