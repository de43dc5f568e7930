import { clickForPopup, until } from '../test/support/browser.js';
import { logIn } from '../test/support/user.js';
import { bundle } from './support/bundle.js';
import { figure, heading, median, target } from './support/report.js';
import { CALLBACK, servePages, startStage } from './support/stage.js';

const ROUNDS = 21;
const ADDED_MS = 50;

/** Delays every request, and counts requests and round trips: one that begins when none is open. */
function slowDown({ gateway, broker }) {
  const traffic = { requests: 0, trips: 0 };
  let open = 0;
  for (const [{ handlers }, name] of [
    [gateway, 'a'],
    [gateway, 'id'],
    [broker, 'id'],
  ]) {
    const handler = handlers[name];
    handlers[name] = (request, response, url) => {
      traffic.requests++;
      if (!open++) traffic.trips++;
      setTimeout(() => (open--, handler(request, response, url)), ADDED_MS);
    };
  }
  return traffic;
}

/** The client `other` meets a browser that sends it no cookie, and so takes to the device key. */
async function signInAtBroker(page, broker) {
  const forward = broker.handlers.id;
  broker.handlers.id = (request, response, url) => {
    if (request.headers.origin && url.searchParams.get('client_id') === 'other')
      delete request.headers.cookie;
    forward(request, response, url);
  };
  const options = { authority: broker.id, clientId: 'other' };
  await until(() =>
    page.evaluate((given) => (window.bench?.signInOnClick(given), !!window.bench), options),
  );
  await logIn(await clickForPopup(page, 'p'), 'alice');
  await page.evaluate(() => window.signedIn);
  await page.bringToFront();
}

async function sample(page, servers, traffic) {
  const { names, cachedCalls } = await until(() =>
    page.evaluate(() => window.bench && { ...window.bench }),
  );
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  // The contenders take turns, and the first round warms up.
  for (let round = 0; round <= ROUNDS; round++) {
    for (const name of names) {
      await page.evaluate((...args) => window.bench.prepare(...args), servers, name);
      Object.assign(traffic, { requests: 0, trips: 0 });
      const ms = await page.evaluate(() => window.bench.time());
      if (round) samples[name].push({ ms, ...traffic });
    }
  }
  return { cachedCalls, of: (name, what = 'ms') => median(samples[name].map((one) => one[what])) };
}

function print({ of, cachedCalls }) {
  const timing = (name) =>
    `${of(name).toFixed(1)} ms, requests: ${of(name, 'requests')}, round trips: ${of(name, 'trips')}`;
  const ratio = (label, name, base, most, trips) => {
    const value = of(name) / of(base);
    target(
      `  ${label}: at most ${most}`,
      value.toFixed(2),
      value <= most && of(name, 'trips') <= trips,
    );
  };

  figure('renewal', timing('renewal'));
  figure('  oidc-client-ts by iframe', timing('theirRenewal'));
  figure('  bare fetch with jose', timing('bareRenewal'));
  ratio('of the iframe', 'renewal', 'theirRenewal', 0.35, 1);
  ratio('of the bare fetch', 'renewal', 'bareRenewal', 1.1, 1);
  figure('first token, endpoints given', timing('first'));
  figure('  oidc-client-ts', timing('theirFirst'));
  ratio('in one round trip', 'first', 'theirFirst', 0.4, 1);
  figure('first token, with discovery', timing('firstWithDiscovery'));
  figure('  oidc-client-ts', timing('theirFirstWithDiscovery'));
  ratio('in two round trips', 'firstWithDiscovery', 'theirFirstWithDiscovery', 0.5, 2);
  for (const [label, name] of Object.entries({ gateway: 'embedded', broker: 'brokerEmbedded' })) {
    figure(`first token after embed.js, ${label}`, timing(name));
    ratio('of oidc-client-ts with discovery', name, 'theirFirstWithDiscovery', 0.25, 1);
  }
  figure('code renewal, gateway', timing('codeRenewal'));
  figure('  oidc-client-ts by refresh token', timing('theirRefresh'));
  ratio('in one round trip', 'codeRenewal', 'theirRefresh', 1.15, 1);
  figure('code renewal, broker', timing('brokerCodeRenewal'));
  ratio('in one round trip', 'brokerCodeRenewal', 'theirRefresh', 1.15, 1);
  figure("code renewal, the broker's own access token", timing('ownAccessToken'));
  ratio('in one round trip', 'ownAccessToken', 'theirRefresh', 1.15, 1);
  figure('renewal by device key', timing('byDeviceKey'));
  figure('  by cookie', timing('byCookie'));
  ratio('in one round trip', 'byDeviceKey', 'byCookie', 1.15, 1);

  const perCall = (name) => `${((of(name) * 1000) / cachedCalls).toFixed(2)} µs`;
  figure('oidc-client-ts getUser()', perCall('theirCached'));
  target('cached getToken(): faster', perCall('cached'), of('cached') < of('theirCached'));
}

export async function measureLatency() {
  const script = await bundle("import './support/contenders.js';");
  const stage = await startStage();
  const { gateway, broker, browser } = stage;
  try {
    heading(
      `${await browser.browser.version()}, ${ADDED_MS} ms added to each request, median of ${ROUNDS}`,
    );
    gateway.handlers.a = servePages({
      '/': '<link rel="icon" href="data:,"><script type="module" src="/bench.js"></script><p>Go',
      '/bench.js': script,
      '/callback': CALLBACK,
    });
    const page = await browser.open(gateway.a);
    await signInAtBroker(page, broker);
    print(await sample(page, { authority: gateway.id, broker: broker.id }, slowDown(stage)));
  } finally {
    await stage.close();
  }
}
