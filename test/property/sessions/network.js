import { vi } from 'vitest';
import { BROKER, CONFIG, ISSUER } from '../../support/broker.js';
import { createHostedProvider } from '../../support/hosted-provider.js';
import { forgetStores, gates } from '../../support/memory-store.js';
import { CLIENT_SECRET, SECRET } from '../../support/process.js';
import { settle } from '../../support/time.js';

const NEVER = new Promise(() => {});

/** Two replicas, their store and the provider. The scheduler chooses whose message goes on next. */
export function createNetwork(createBroker, scheduler, givesSid) {
  forgetStores();
  let logins = 0;
  const provider = createHostedProvider(ISSUER, `${BROKER}/callback`, {
    givesSid,
    authTime: () => ++logins,
  });
  const travel = (label) => scheduler.schedule(Promise.resolve(), label);
  const network = { provider, travel, losesNextRefresh: false, onLostRefresh() {} };

  vi.stubGlobal('fetch', async (url, init) => {
    await travel('to the provider');
    const response = await provider.handle(new Request(url, init));
    const isLost = network.losesNextRefresh && init?.body?.has?.('refresh_token');
    if (isLost) {
      network.losesNextRefresh = false;
      network.onLostRefresh(init.body.get('refresh_token'));
    }
    await travel('from the provider');
    if (isLost) throw new TypeError('fetch failed');
    return response;
  });

  let started = 0;
  function start() {
    const store = `shared#${started++}`;
    gates[store] = travel;
    const options = { ...CONFIG, store, secret: SECRET, clientSecret: CLIENT_SECRET, log() {} };
    const broker = createBroker({ ...options, timeoutMs: 20_000 });
    const { promise: killed, resolve } = withResolvers();
    return {
      fetch: (request) => Promise.race([broker.fetch(request), killed]),
      kill: () => resolve(void (gates[store] = () => NEVER)),
    };
  }
  const replicas = [start(), start()];

  return Object.assign(network, {
    /** Gives no response if the replica is killed first. */
    send: (replica, request) => replicas[replica % 2].fetch(request),
    /** Requests under way finish with the old config, as at SIGHUP or in a rolling restart. */
    reloadConfig: (replica) => void (replicas[replica] = start()),
    kill(replica) {
      replicas[replica].kill();
      replicas[replica] = start();
    },
    /** Lets messages go on one by one, and time pass only where nothing else can happen. */
    async runUntil(isDone) {
      for (await settle(); scheduler.count() || !isDone(); await settle()) {
        if (scheduler.count()) await scheduler.waitNext(1);
        else vi.advanceTimersByTime(25);
      }
    },
  });
}

export function withResolvers() {
  let resolve;
  return { promise: new Promise((given) => (resolve = given)), resolve };
}
