import { drive } from './support/drive.js';
import { heading, target } from './support/report.js';
import { AUTHORIZE, PAGE, startReplica, startScript } from './support/servers.js';

const AT_ONCE = 100;

async function expectAll(url, name, query, expected, withinMs) {
  const statuses = new Set();
  const startedAt = performance.now();
  await drive(url, { count: AT_ONCE, connections: AT_ONCE }, async (send) => {
    const headers = { origin: PAGE, cookie: 'sid=alice' };
    statuses.add((await send({ path: `${AUTHORIZE}&nonce=n${query}`, headers })).status);
  });
  const ms = Math.round(performance.now() - startedAt);
  const seen = [...statuses].join();
  target(
    `${name}: ${expected} within ${withinMs} ms`,
    `${seen} in ${ms} ms`,
    seen === `${expected}` && ms < withinMs,
  );
}

export async function checkFaults() {
  heading(`A failing provider: ${AT_ONCE} JSON-mode requests at once, until the last is answered`);
  let stub = await startScript('stub-provider.js');
  const { url, stop } = await startReplica(stub.url);
  try {
    await expectAll(url, 'healthy', '', 200, 2000);
    await expectAll(url, 'resets in the middle of its reply', '&fault=reset', 502, 2000);
    await expectAll(url, 'never answers', '&fault=slow', 504, 10_000);
    await expectAll(url, 'healthy again', '', 200, 2000);
    await stub.stop();
    await expectAll(url, 'down', '', 502, 2000);
    stub = await startScript('stub-provider.js', stub.port);
    await expectAll(url, 'back, with no restart of the gateway', '', 200, 2000);
  } finally {
    await Promise.all([stub.stop(), stop()]);
  }
}
