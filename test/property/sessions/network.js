import { vi } from 'vitest';
import { A, API, B, BROKER, CONFIG, ISSUER, OWN_SITE } from '../../support/broker.js';
import { createHostedProvider } from '../../support/hosted-provider.js';
import { forgetStores, gates } from '../../support/memory-store.js';
import { CLIENT_SECRET, SECRET } from '../../support/process.js';
import { settle } from '../../support/time.js';
import { VENDORS } from '../../support/vendors.js';
import { createAppAsProvider } from './app.js';

const NEVER = new Promise(() => {});

const APIS = { [API]: { scopes: ['orders', 'groups'] } };

export const SITES = [A, B, OWN_SITE];

/** Each site is a client of its own, in a database whose answers travel too. */
function customerOptions(removed, travel) {
  async function find(host) {
    await travel('to the database');
    const origin = `https://${host}`;
    const entry = !removed.has(origin) && {
      origins: [origin],
      scopes: ['orders', 'groups'],
      resources: [API],
    };
    await travel('from the database');
    return entry || undefined;
  }
  return { clients: {}, clientLookup: { find }, apis: APIS };
}

function createProvider({ givesSid, withStrangers }) {
  let logins = 0;
  const provider = createHostedProvider(ISSUER, `${BROKER}/callback`, {
    givesSid,
    authTime: () => ++logins,
    // Okta's logout needs an id_token_hint.
    ...(withStrangers && { objects: VENDORS.Okta.objects }),
  });
  return Object.assign(provider, { cookieUrl: ISSUER, isOwnUrl: (url) => !url.startsWith(BROKER) });
}

/** Two processes, their store and the provider. The scheduler chooses whose message goes on next. */
export function createNetwork(
  createBroker,
  scheduler,
  { givesSid, withCustomers, withStrangers, withOwnLogin, grants },
) {
  forgetStores();
  const travel = (label) => scheduler.schedule(Promise.resolve(), label);
  const provider = withOwnLogin
    ? createAppAsProvider({ travel, send: (...given) => network.send(...given) })
    : createProvider({ givesSid, withStrangers });
  const network = { provider, travel, grants, losesNextRefresh: false, onLostRefresh() {} };

  network.removedCustomers = new Set();
  network.clientIdOf = (site) => (withCustomers ? new URL(site).host : 'widget');
  const customers = withCustomers && customerOptions(network.removedCustomers, travel);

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
    const broker = createBroker({
      ...options,
      provider: withOwnLogin ? undefined : { ...CONFIG.provider, ...(grants && { grants }) },
      ...(withOwnLogin && { login: provider.login, apis: APIS }),
      ...customers,
      timeoutMs: 20_000,
    });
    const { promise: killed, resolve } = withResolvers();
    return {
      fetch: (request) => Promise.race([broker.fetch(request), killed]),
      operate: (call, ...given) =>
        Promise.race([broker.users[call](...given).then(() => true), killed]),
      kill: () => resolve(void (gates[store] = () => NEVER)),
    };
  }
  const servers = [start(), start()];

  return Object.assign(network, {
    /** Gives no response if the process is killed first. */
    send: (server, request) => servers[server % 2].fetch(request),
    operate: (server, ...given) => servers[server].operate(...given),
    /** Requests under way finish with the old config, as at SIGHUP or in a rolling restart. */
    reloadConfig: (server) => void (servers[server] = start()),
    kill(server) {
      servers[server].kill();
      servers[server] = start();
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
