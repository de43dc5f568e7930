import { createBroker } from '../dist/broker/index.js';
import { CLIENT_SECRET, SECRET } from '../test/support/process.js';
import { BROKER, browserOf, brokerConfig, startProvider } from './support/brokers.js';
import { NO_CHECK_SECONDS } from './support/renewals.js';
import { heading, target } from './support/report.js';
import { withServers } from './support/running.js';
import { PAGE } from './support/servers.js';

/** A store that notes each read and write in `operations`. */
function createCountingStore(operations) {
  const values = new Map();
  // A process reads its keys once a second however many requests come, so no request pays for that.
  const note = (operation, key) => key.startsWith('keys:') || operations.push(operation);
  return {
    get: (key) => (note('read', key), values.get(key)),
    swap(key, expected, next) {
      note('write', key);
      return values.get(key) === expected && !!values.set(key, next);
    },
  };
}

/** Runs `use(client)` on a page, and gives the operations of its token requests, and of the others. */
async function count(config, operations, browser, use) {
  const broker = createBroker({ ...config, secret: SECRET, clientSecret: CLIENT_SECRET });
  const counted = { token: [], others: [] };
  async function answer(request) {
    const response = await broker.fetch(request);
    // Work that outlasts its reply costs the store as much.
    await broker.idle();
    const isForToken = new URL(request.url).pathname === '/connect/authorize';
    counted[isForToken ? 'token' : 'others'].push(...operations.splice(0));
    return response;
  }
  // Requests take turns, so that each operation is counted for its own.
  let latest = Promise.resolve();
  browser.serve = (request) =>
    request.url.startsWith(BROKER)
      ? (latest = latest.then(() => answer(request)))
      : fetch(request, { redirect: 'manual' });
  const tab = browser.open(PAGE);
  try {
    await broker.ready();
    operations.length = 0;
    await use(tab.createClient({ authority: BROKER, clientId: 'widget' }));
    return counted;
  } finally {
    tab.close();
    await broker.close();
  }
}

function atMost(name, operations, most) {
  const { length } = operations;
  const reads = operations.filter((operation) => operation === 'read').length;
  const parts = `${length}  (${reads} reads, ${length - reads} writes)`;
  target(`${name}: at most ${most}`, parts, length > 0 && length <= most);
}

export const measureOperations = () =>
  withServers(async (keep) => {
    heading('Operations on the store');
    const provider = await keep(startProvider());
    const operations = [];
    const store = createCountingStore(operations);
    const browser = browserOf('alice', (request) => browser.serve(request));
    const clients = { widget: { origins: [PAGE], consent: true } };
    const run = (recheckSeconds, use) =>
      count(
        { ...brokerConfig(provider, store, recheckSeconds), clients },
        operations,
        browser,
        use,
      );

    const signIn = await run(NO_CHECK_SECONDS, (client) => client.signIn());
    if (browser.asked.length !== 1) throw new Error('The user was not asked for consent once.');
    const unchecked = await run(NO_CHECK_SECONDS, (client) => client.getToken());
    const checked = await run(0, (client) => client.getToken());
    if ((await provider.tally()).refreshes !== 1) throw new Error('There was not just one check.');

    atMost('a first sign-in with consent', signIn.others, 30);
    atMost('the first token after that', signIn.token, 1);
    atMost('a later token', unchecked.token, 1);
    atMost('a token with a check', checked.token, 7);
  });
