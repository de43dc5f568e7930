import { Pool } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { A, makeFolder } from '../support/broker.js';
import { deploy } from '../support/broker-processes.js';
import { listen } from '../support/http.js';

const LONG = 'x'.repeat(60);
const fifty = (itemAt) => Array.from({ length: 50 }, (_, at) => itemAt(at));
const originsOf = (id) => [A, ...fifty((at) => `https://site-${at}.${id}.example`).slice(1)];

test.each([
  [5000, '50 long origins each', (id) => ({ origins: originsOf(`${LONG}.${LONG}.${id}`) })],
  [
    5000,
    'every list full',
    (id) => ({
      origins: originsOf(id),
      returnUrls: originsOf(id).map((origin) => `${origin}/signed-in?from=the-widget`),
      claims: fifty((at) => `claim-${at}-of-${id}`),
    }),
  ],
  [
    2500,
    'a return URL that grows to 70 kB when it is parsed',
    (id) => ({ origins: [A], returnUrls: [`${A}/${id}/${'猫'.repeat(7800)}`] }),
  ],
])(
  'a heap of 128 MB holds out against %i customers with %s',
  async (count, _, entryOf) => {
    const database = await listen(({ url }, response) =>
      response.end(JSON.stringify(entryOf(url.slice(1)))),
    );
    onTestFinished(database.close);
    const { start } = await deploy(makeFolder(), {
      clientLookup: { url: `${database.url}/{clientId}` },
      timeoutMs: 60_000,
    });
    const broker = await start({}, { NODE_OPTIONS: '--max-old-space-size=128' });
    const pool = new Pool(broker.url);
    onTestFinished(() => pool.destroy());

    let [next, admitted] = [0, 0];
    async function visitCustomers() {
      while (next < count) {
        const id = `customer-${next++}`;
        const { body } = await pool.request({
          method: 'GET',
          path: `/connect/authorize?client_id=${id}&response_type=id_token`,
          headers: { origin: A },
        });
        const script = await pool.request({
          method: 'GET',
          path: `/embed.js?client_id=${id}`,
          headers: { 'accept-encoding': 'gzip' },
        });
        await script.body.dump();
        if ((await body.text()).includes('login_required') && script.statusCode === 200) admitted++;
      }
    }
    await Promise.allSettled(Array.from({ length: 16 }, visitCustomers));
    expect(admitted, broker.output).toBe(count);
  },
  240_000,
);
