import { drive } from './support/drive.js';
import { handOff } from './support/hand-off.js';
import { figure, heading, median, target } from './support/report.js';
import { AUTHORIZE, PAGE, startReplica, startScript } from './support/servers.js';

const ROUNDS = 15;
const LOAD = { count: 5000, connections: 32 };

export async function measureThroughput() {
  heading(
    `Requests a second, median of ${ROUNDS} rounds of ${LOAD.count} on ${LOAD.connections} connections`,
  );
  const stub = await startScript('stub-provider.js');
  const [bare, gateway] = [
    await startScript('bare-proxy.js', stub.port),
    await startReplica(stub.url),
  ];
  try {
    const silent = `${AUTHORIZE}&nonce=${'n'.repeat(43)}`;
    const cases = {
      barePage: [bare, '/page', 200],
      page: [gateway, '/page', 200],
      bareAuthorize: [bare, `${silent}&redirect_uri=${PAGE}`, 303],
      json: [gateway, silent, 200],
      sealed: [gateway, silent, 200, await handOff(gateway.url, 'alice')],
    };
    const rates = Object.fromEntries(Object.keys(cases).map((name) => [name, []]));
    // The first round warms up.
    for (let round = 0; round <= ROUNDS; round++) {
      for (const [name, [{ url }, path, expected, cookie = 'sid=alice']] of Object.entries(cases)) {
        const headers = { cookie, ...(path !== '/page' && { origin: PAGE }) };
        const rate = await drive(url, LOAD, async (send) => {
          const { status } = await send({ path, headers });
          if (status !== expected) throw new Error(`${name} was answered with ${status}.`);
        });
        if (round) rates[name].push(rate);
      }
    }

    const rate = (name) => Math.round(median(rates[name]));
    // Each round is compared with its neighbour, because a shared machine's speed drifts.
    const ratio = (name, base) =>
      median(rates[name].map((value, round) => value / rates[base][round]));
    const beside = (name, base) => `${rate(name)}  (${ratio(name, base).toFixed(2)})`;
    figure('bare node:http proxy, a 1 KiB page', rate('barePage'));
    target(
      'gateway, the same page: at least 0.7',
      beside('page', 'barePage'),
      ratio('page', 'barePage') >= 0.7,
    );
    figure("bare node:http proxy, the authorize endpoint's redirect", rate('bareAuthorize'));
    target(
      'gateway, JSON mode: at least 0.5',
      beside('json', 'bareAuthorize'),
      ratio('json', 'bareAuthorize') >= 0.5,
    );
    figure('gateway, JSON mode with the hand-off cookie', beside('sealed', 'bareAuthorize'));
  } finally {
    await Promise.all([stub, bare, gateway].map((server) => server.stop()));
  }
}
