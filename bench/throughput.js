import { drive } from './support/drive.js';
import { handOff } from './support/hand-off.js';
import { compareRates, share } from './support/rates.js';
import { figure, heading } from './support/report.js';
import { AUTHORIZE, PAGE, startReplica, startScript } from './support/servers.js';

const LOAD = { rounds: 15, count: 5000, connections: 32 };

/** The gateway's cache of decrypted cookies holds all of the first number, and none of the second for long enough. */
const [USERS, TOO_MANY_USERS] = [4000, 20_000];

async function handOffAll(url, count) {
  const cookies = [];
  await drive(url, { count, connections: 16 }, async (_, index) => {
    cookies[index] = await handOff(url, `user-${index}`);
  });
  return cookies;
}

const manyOrigins = (length) => Array.from({ length }, (_, at) => `https://site-${at}.test`);

export async function measureThroughput() {
  heading('The gateway, in requests a second');
  const stub = await startScript('stub-provider.js');
  const [bare, gateway, uncached, crowded] = [
    await startScript('bare-proxy.js', stub.port),
    await startReplica(stub.url),
    await startReplica(stub.url),
    await startReplica(stub.url, manyOrigins(10_000)),
  ];
  try {
    const silent = `${AUTHORIZE}&nonce=${'n'.repeat(43)}`;
    const cookies = await handOffAll(uncached.url, TOO_MANY_USERS);
    const cases = {
      barePage: [bare, '/page', 200],
      page: [gateway, '/page', 200],
      bareAuthorize: [bare, `${silent}&redirect_uri=${PAGE}`, 303],
      json: [gateway, silent, 200],
      crowded: [crowded, silent, 200],
      encrypted: [gateway, silent, 200, cookies.slice(0, USERS)],
      uncached: [uncached, silent, 200, cookies],
    };
    const rate = await compareRates(
      Object.entries(cases).map(([name, [{ url }, path, expected, sent = ['sid=alice']]]) => {
        const all = sent.map((cookie) => ({ cookie, ...(path !== '/page' && { origin: PAGE }) }));
        let turn = 0;
        return {
          name,
          url,
          expected,
          request: () => ({ path, headers: all[turn++ % all.length] }),
        };
      }),
      LOAD,
    );
    figure('bare node:http proxy, a 1 KiB page', rate.barePage);
    share('gateway, the same page', rate.page, rate.barePage, 0.7);
    figure("bare node:http proxy, the authorize endpoint's redirect", rate.bareAuthorize);
    share('gateway, JSON mode', rate.json, rate.bareAuthorize, 0.65);
    share('gateway, JSON mode with the hand-off cookie', rate.encrypted, rate.bareAuthorize, 0.45);
    figure(
      '  with no cookie in the cache',
      `${rate.uncached}  (${(rate.uncached / rate.bareAuthorize).toFixed(2)})`,
    );
    share('JSON mode with 10,000 origins, of that with one', rate.crowded, rate.json, 0.9);
  } finally {
    await Promise.all([stub, bare, gateway, uncached, crowded].map((server) => server.stop()));
  }
}
