import { startBrowser, until } from '../test/support/browser.js';
import { startDeployment } from '../test/support/sites.js';
import { logInAtProvider } from '../test/support/user.js';
import { bundle } from './support/bundle.js';
import { figure, heading, median, target } from './support/report.js';

const ROUNDS = 21;
const ADDED_MS = 50;

/** The cheapest callback page that oidc-client-ts accepts: it loads no script. */
const CALLBACK = `<script>parent.postMessage({ source: 'oidc-client', url: location.href, keepOpen: false }, location.origin)</script>`;

/** Delays every request, and counts requests and round trips: one that begins when none is open. */
function slowDown(sites, script) {
  const traffic = { requests: 0, trips: 0 };
  let open = 0;
  const pages = {
    '/': '<link rel="icon" href="data:,"><script type="module" src="/bench.js"></script>',
    '/bench.js': script,
    '/callback': CALLBACK,
  };
  const host = (_, response, { pathname }) =>
    response
      .writeHead(200, {
        'content-type': pathname.endsWith('.js') ? 'text/javascript' : 'text/html',
      })
      .end(pages[pathname]);

  for (const [name, handler] of Object.entries({ a: host, id: sites.handlers.id })) {
    sites.handlers[name] = (request, response, url) => {
      traffic.requests++;
      if (!open++) traffic.trips++;
      setTimeout(() => (open--, handler(request, response, url)), ADDED_MS);
    };
  }
  return traffic;
}

async function sample(page, authority, traffic) {
  const { names, cachedCalls } = await until(() =>
    page.evaluate(() => window.bench && { ...window.bench }),
  );
  const samples = Object.fromEntries(names.map((name) => [name, []]));
  // The contenders take turns, and the first round warms up.
  for (let round = 0; round <= ROUNDS; round++) {
    for (const name of names) {
      await page.evaluate((...args) => window.bench.prepare(...args), authority, name);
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
  figure('code renewal', timing('codeRenewal'));
  figure('  oidc-client-ts by refresh token', timing('theirRefresh'));
  ratio('of the iframe', 'codeRenewal', 'theirRenewal', 0.7, 2);
  figure('  of the refresh token', (of('codeRenewal') / of('theirRefresh')).toFixed(2));

  const perCall = (name) => `${((of(name) * 1000) / cachedCalls).toFixed(2)} µs`;
  figure('oidc-client-ts getUser()', perCall('theirCached'));
  target('cached getToken(): faster', perCall('cached'), of('cached') < of('theirCached'));
}

export async function measureLatency() {
  const script = await bundle("import './support/contenders.js';");
  const sites = await startDeployment({ extraRedirectPaths: ['/callback'] });
  const browser = await startBrowser('chromium', { cookies: 'allowed', ...sites });
  try {
    heading(
      `${await browser.browser.version()}, ${ADDED_MS} ms added to each request, median of ${ROUNDS}`,
    );
    await logInAtProvider(browser, sites, 'alice');
    const traffic = slowDown(sites, script);
    print(await sample(await browser.open(sites.a), sites.id, traffic));
  } finally {
    await Promise.all([browser.close(), sites.close()]);
  }
}
