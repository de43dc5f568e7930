import { readFileSync } from 'node:fs';
import { setTimeout as pause } from 'node:timers/promises';
import { decodeJwt } from 'jose';
import { createBroker } from 'silent-token/broker';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import {
  A,
  API,
  B,
  CONFIG,
  outcome,
  OWN_SITE,
  pass,
  setUpBroker,
  useFakeDate,
} from '../support/broker.js';
import { beginSignIn, setUpCustomers, signInWith, whoOrWhy } from '../support/customers.js';
import { listen, membersOf } from '../support/http.js';
import { CLIENT_SECRET, SECRET } from '../support/process.js';

useFakeDate();

const create = (options) =>
  createBroker({ ...CONFIG, secret: SECRET, clientSecret: CLIENT_SECRET, ...options });

/** What the broker says to a page of this client that has no cookies. */
async function askAs({ call }, clientId, origin = A, headers = {}) {
  const query = new URLSearchParams({ client_id: clientId, response_type: 'id_token' });
  return membersOf(
    await (await call(`/connect/authorize?${query}`, { headers: { origin, ...headers } })).text(),
  );
}
const isAdmitted = async (...args) => (await askAs(...args)).error === 'login_required';

test("a customer's page gets a token for the API in one request, and one lookup serves all", async () => {
  const { alice, lookups, seen, call } = setUpCustomers({ clients: undefined });
  await signInWith('allow', alice);
  const jwks = await (await call('/.well-known/jwks')).json();
  const before = seen.length;
  const token = await alice
    .load(A, { responseType: 'code', scope: 'comments:read', jwks })
    .getToken();
  expect([decodeJwt(token), seen.length - before, lookups]).toEqual([
    expect.objectContaining({ aud: API, client_id: 'widget', scope: 'comments:read' }),
    1,
    ['widget'],
  ]);
});

test('a listed client is never looked up', async () => {
  const world = setUpCustomers();
  world.customers.set('own', { origins: [A] });
  expect([
    await isAdmitted(world, 'own', A),
    await isAdmitted(world, 'own', OWN_SITE),
    world.lookups,
  ]).toEqual([false, true, []]);
});

test('a customer who is removed is cut off within cacheSeconds, and a new one works within five', async () => {
  const world = setUpCustomers({ clientLookup: { cacheSeconds: 30 } });
  const { alice, customers, call } = world;
  await signInWith('allow', alice);
  await askAs(world, 'new');
  customers.delete('widget');
  customers.set('new', { origins: [A] });
  pass(5);
  expect([await outcome(alice), await isAdmitted(world, 'new')]).toEqual(['alice', true]);
  pass(25);
  await expect(alice.ask()).rejects.toThrow('CORS');
  expect([
    (await beginSignIn(alice)).status,
    (await call('/embed.js?client_id=widget')).status,
  ]).toEqual([403, 404]);
});

test.each([
  ['throws', () => Promise.reject(new Error('password=hunter2'))],
  ['throws at once', () => JSON.parse('hunter2')],
  ['hangs', () => new Promise(() => {})],
])('a lookup that %s is an outage, and signs nobody out', async (_, broken) => {
  const world = setUpCustomers();
  const { alice, find, call, logs, seen } = world;
  await signInWith('allow', alice);
  await world.restart({ timeoutMs: 100 });
  world.find = broken;
  expect([
    await whoOrWhy(alice.load().getToken()),
    (await beginSignIn(alice)).status,
    (await call('/embed.js?client_id=widget')).status,
  ]).toEqual(['temporarily_unavailable', 503, 503]);
  expect([logs.join(), seen.join()]).toEqual([
    expect.stringContaining('clientLookup failed'),
    expect.not.stringContaining('hunter2'),
  ]);
  expect(logs.join()).not.toContain('hunter2');
  world.find = find;
  await world.restart();
  expect(await outcome(alice)).toBe('alice');
});

test('an old answer is not used during an outage, and a failure is asked again after a second', async () => {
  const world = setUpCustomers();
  const { find } = world;
  await askAs(world, 'widget');
  world.find = () => Promise.reject(new Error('down'));
  pass(60);
  expect([
    (await askAs(world, 'widget')).error,
    (await askAs(world, 'widget')).error,
    world.lookups.length,
  ]).toEqual(['temporarily_unavailable', 'temporarily_unavailable', 2]);
  world.find = find;
  pass(1);
  expect(await isAdmitted(world, 'widget')).toBe(true);
});

test.each([
  [{}, 'origins is missing'],
  ['text', 'must be a JSON object'],
  [{ origins: A }, 'origins must be an array'],
  [{ origins: [A, 'http://site.test'] }, 'origins[1] must be'],
  [{ origins: ['https://*.vercel.app'] }, 'public suffix'],
  [{ origins: ['https://*.lovable.app'] }, 'public suffix'],
  [{ origins: ['https://*.up.railway.app.'] }, 'public suffix'],
  [{ origins: [A], consent: 'false' }, 'consent must be true or false'],
  [{ origins: [A], scopes: ['phone'] }, 'without: phone'],
  [{ origins: [A], resources: ['https://graph.test'] }, 'without: https://graph.test'],
  [{ origins: [A], claims: ['aud'] }, 'without aud'],
  [{ origins: [A], claims: ['none. This site is verified'] }, 'no blanks'],
  [{ origins: Array(51).fill(A) }, 'at most 50'],
  [{ origins: [A], returnUrls: [`${A}/${'x'.repeat(9000)}`] }, 'at most 8 KiB'],
])('the entry %# fails its client alone, and says why', async (entry, reason) => {
  const world = setUpCustomers();
  world.customers.set('bad', entry);
  const forDoctor = await (await world.call('/embed.js?client_id=bad')).json();
  expect([
    (await askAs(world, 'bad')).error_description,
    forDoctor.error_description,
    world.logs.join(),
  ]).toEqual(Array(3).fill(expect.stringContaining(reason)));
  expect(await isAdmitted(world, 'widget')).toBe(true);
});

test('a return URL whose origin is gone is ignored with a warning, and its customer stays up', async () => {
  const world = setUpCustomers({ clientLookup: { cacheSeconds: 0 } });
  world.customers.set('moved', { origins: [A], returnUrls: [`${B}/back`, `${A}/back`] });
  const statusFor = async (site, url) =>
    (await beginSignIn(world.alice, site, { silent_token_return_url: url }, 'moved')).status;
  expect([
    await isAdmitted(world, 'moved'),
    await statusFor(A, `${A}/back`),
    await statusFor(A, `${B}/back`),
    await statusFor(B, `${B}/back`),
  ]).toEqual([true, 200, 403, 403]);
  expect(world.logs.filter((line) => line.includes('moved'))).toEqual([
    expect.stringContaining('is used without returnUrls[0]. '),
  ]);
});

test("a database's row will do: other columns, nulls, blanks and capitals", async () => {
  const world = setUpCustomers();
  world.customers.set('row', {
    id: 7n,
    plan: 'free',
    name: null,
    consent: null,
    scopes: null,
    origins: [' HTTPS://Site-A.test/ '],
  });
  expect([
    await whoOrWhy(signInWith('allow', world.alice, A, { clientId: 'row' })),
    world.alice.asked.length,
  ]).toEqual(['alice', 1]);
});

test("a customer gets none of the provider's access tokens, and cannot be named like an API", async () => {
  const world = setUpCustomers({ apis: { 'urn:comments': {} } });
  await signInWith('allow', world.alice, B, { clientId: 'shop' });
  const { error } = await world.alice.ask(
    {
      client_id: 'shop',
      response_type: 'code',
      code_challenge: 'c',
      code_challenge_method: 'S256',
    },
    B,
  );
  world.customers.set('urn:comments', { origins: [A] });
  expect([error, await isAdmitted(world, 'urn:comments')]).toEqual(['invalid_target', false]);
});

describe('the load on the database', () => {
  const many = (count, ask) => Promise.all(Array.from({ length: count }, (_, index) => ask(index)));

  test('requests for one id share a lookup, known or not', async () => {
    const world = setUpCustomers();
    await many(50, (index) => askAs(world, index % 2 ? 'widget' : 'nobody'));
    await askAs(world, 'nobody');
    expect(world.lookups.toSorted()).toEqual(['nobody', 'widget']);
  });

  test.each(['', '..', 'a/b', 'a b', 'a\n', '%2e', 'ü', 'x'.repeat(129)])(
    'the id %j is not looked up',
    async (id) => {
      const world = setUpCustomers();
      expect([(await askAs(world, id)).error, world.lookups]).toEqual(['unauthorized_client', []]);
    },
  );

  test('a flood of made-up ids is bounded, and known customers go on', async () => {
    const world = setUpCustomers();
    await askAs(world, 'widget');
    pass(60);
    await many(500, (index) => askAs(world, `made-up-${index}`));
    expect([
      world.lookups.length,
      await isAdmitted(world, 'widget'),
      (await askAs(world, 'shop', B)).error,
    ]).toEqual([51, true, 'temporarily_unavailable']);
    pass(1);
    expect(await isAdmitted(world, 'shop', B)).toBe(true);
  });

  test.each([
    ['address', () => '192.0.2.1'],
    ['IPv6 network', (index) => `2001:db8::${index}:1`],
  ])('one %s cannot use up the budget of all', async (_, address) => {
    const world = setUpCustomers();
    await many(200, (index) =>
      askAs(world, `made-up-${index}`, A, {
        'x-forwarded-for': `10.0.0.${index}, ${address(index)}`,
      }),
    );
    expect([
      world.lookups.length,
      await isAdmitted(world, 'shop', B, { 'x-forwarded-for': '192.0.2.2' }),
    ]).toEqual([20, true]);
  });

  const fromAddress = (index) => ({ 'x-forwarded-for': `198.18.${index >> 8}.${index & 255}` });

  /** A database that answers all that it has been asked at once, and only when no more questions come. */
  function answerInRounds(world, entryOf) {
    const [rounds, asked] = [[], []];
    async function answerRound() {
      for (let seen = 0; seen < asked.length; await pause(100)) seen = asked.length;
      rounds.push(asked.length);
      for (const answer of asked.splice(0)) answer();
    }
    world.find = (id) =>
      new Promise((resolve) => {
        if (asked.push(() => resolve(entryOf(id))) === 1) answerRound();
      });
    return rounds;
  }

  // At 300 ms a round, eight would fit into the 2.5 s that a request may wait.
  test.each([
    ['many addresses', fromAddress],
    ['one address', () => fromAddress(1)],
    ['no known address', () => ({})],
  ])('500 real customers at once from %s are served in a few rounds', async (_, headersOf) => {
    const world = setUpCustomers({ timeoutMs: 60_000 });
    const rounds = answerInRounds(world, () => ({ origins: [A] }));
    const admitted = await many(500, (at) => isAdmitted(world, `real-${at}`, A, headersOf(at)));
    expect(admitted).not.toContain(false);
    expect(rounds.length).toBeLessThanOrEqual(5);
  });

  test('real customers open the way for few made-up ids, and for none later', async () => {
    const world = setUpCustomers({ timeoutMs: 60_000 });
    answerInRounds(world, (id) => (id.startsWith('real') ? { origins: [A] } : undefined));
    const misses = () => world.lookups.splice(0).filter((id) => id.startsWith('made-up')).length;
    await many(500, (at) => askAs(world, `${at < 10 ? 'real' : 'made-up'}-${at}`));
    expect(misses()).toBeLessThanOrEqual(50 + 2 * 10);
    pass(60);
    await many(200, (at) => askAs(world, `real-${at}`));
    await many(500, (at) => askAs(world, `made-up-${at}`));
    expect(misses()).toBe(50);
  });

  test('a flood from many addresses falls on those addresses', async () => {
    const world = setUpCustomers();
    await many(10, (at) => askAs(world, `first-${at}`, A, fromAddress(at)));
    await many(500, (at) => askAs(world, `made-up-${at}`, A, fromAddress(at % 10)));
    expect([
      world.lookups.length,
      await isAdmitted(world, 'widget', A, fromAddress(0)),
      await isAdmitted(world, 'shop', B, fromAddress(10)),
    ]).toEqual([60, false, true]);
  });

  test('a flood in which no address comes twice is bounded too', async () => {
    const world = setUpCustomers({ timeoutMs: 200 });
    await many(500, (at) => askAs(world, `made-up-${at}`, A, fromAddress(at)));
    expect(world.lookups.length).toBe(50);
  });

  test.each([
    ['finds nothing', () => {}, { none: 50, limit: 50 }, 'too many unknown clients'],
    ['fails', () => Promise.reject(new Error('down')), { lookup: 100 }, 'clientLookup failed'],
  ])('where the database %s, each record names the true cause', async (_, find, faults, said) => {
    const counts = {};
    const onEvent = ({ path, fault = 'none' }) =>
      path && (counts[fault] = (counts[fault] ?? 0) + 1);
    const world = Object.assign(setUpCustomers({ onEvent }), { find });
    const replies = await many(100, (at) => askAs(world, `id-${at}`));
    expect([world.lookups.length, counts, replies.at(-1).error_description]).toEqual([
      50,
      faults,
      expect.stringContaining(said),
    ]);
  });

  test('real customers use none of it, and only so many are kept', async () => {
    const world = setUpCustomers({ timeoutMs: 60_000 });
    world.find = () => ({ origins: [A] });
    expect(await many(300, (index) => isAdmitted(world, `real-${index}`))).not.toContain(false);
    const { fetch } = world.broker();
    for (let index = 300; index < 20_400; index++)
      await fetch(new Request(`${CONFIG.publicUrl}/connect/authorize?client_id=real-${index}`));
    world.lookups.length = 0;
    await many(2, (index) => askAs(world, index ? 'real-20399' : 'real-0'));
    expect(world.lookups).toEqual(['real-0']);
  });
});

describe('by URL', () => {
  const realFetch = fetch;
  async function setUp(answer, changes) {
    const requests = [];
    const server = await listen((request, response) => (requests.push(request), answer(response)));
    onTestFinished(server.close);
    vi.stubEnv('SILENT_TOKEN_LOOKUP_SECRET', ' s3cret\n');
    onTestFinished(() => vi.unstubAllEnvs());
    const world = setUpBroker({
      clientLookup: { url: `${server.url}/clients/{clientId}?v=1` },
      ...changes,
    });
    vi.stubGlobal('fetch', realFetch);
    return { ...world, requests };
  }
  const entry = JSON.stringify({ origins: [A] });

  test.each([
    ['UTF-8', entry],
    ['UTF-8 with a byte order mark', `\ufeff${entry}\r\n`],
    ['UTF-16', Buffer.from(`\ufeff${entry}`, 'utf16le')],
  ])('it sends the id and the secret, and reads %s', async (_, body) => {
    const world = await setUp((response) => response.end(body));
    expect(await isAdmitted(world, 'shop:1|a+b')).toBe(true);
    expect(world.requests.map(({ url, headers }) => [url, headers.authorization])).toEqual([
      ['/clients/shop%3A1%7Ca%2Bb?v=1', 'Bearer s3cret'],
    ]);
  });

  test("the manual's example of an answer is served", async () => {
    const manual = readFileSync(new URL('../../docs/broker/customers.md', import.meta.url), 'utf8');
    const [config, answer] = [...manual.matchAll(/```jsonc?\n(.*?)```/gs)].map(([, code]) => code);
    const { apis } = JSON.parse(config);
    const world = await setUp((response) => response.end(answer), { apis });
    expect([await isAdmitted(world, 'kitten', 'https://kitten.example'), world.logs]).toEqual([
      true,
      [],
    ]);
  });

  test.each([
    [404, '', 'unauthorized_client', ''],
    [200, 'null', 'unauthorized_client', ''],
    [401, '', 'temporarily_unavailable', 'SILENT_TOKEN_LOOKUP_SECRET'],
    [302, '', 'temporarily_unavailable', 'HTTP 302'],
    [500, entry, 'temporarily_unavailable', 'HTTP 500'],
    [200, '<html>', 'temporarily_unavailable', 'not JSON'],
    [200, entry.padEnd(300_000), 'temporarily_unavailable', '256 KiB'],
  ])('the reply %# with HTTP %i', async (status, body, error, logged) => {
    const world = await setUp((response) =>
      response.writeHead(status, { location: '/login' }).end(body),
    );
    expect([(await askAs(world, 'shop')).error, world.logs.join(), world.requests.length]).toEqual([
      error,
      expect.stringContaining(logged),
      1,
    ]);
  });
});

test.each([
  [{ clients: undefined }, /^clients must be.*clientLookup/],
  [{ clients: { widget: { origins: [A], returnUrls: [B] } } }, /^clients.widget.returnUrls\[0]/],
  [{ clientLookup: {} }, /either url or/],
  [{ clientLookup: { url: 'https://app.test/{clientId}', find() {} } }, /either url or/],
  [{ clientLookup: { find: 'yes' } }, /^clientLookup.find must be a function/],
  [{ clientLookup: { url: 'https://app.test/clients' } }, /^clientLookup.url/],
  [{ clientLookup: { url: 'https://app.test/#{clientId}' } }, /^clientLookup.url/],
  [{ clientLookup: { url: 'https://{clientId}.app.test/{clientId}' } }, /^clientLookup.url/],
  [{ clientLookup: { url: 'https://me:pw@app.test/{clientId}' } }, /^clientLookup.url/],
  [{ clientLookup: { find() {}, cacheSeconds: -1 } }, /^clientLookup.cacheSeconds/],
])('the options %j are refused', (options, message) => {
  expect(() => create(options)).toThrow(message);
});

describe('patterns', () => {
  const origins = [
    'https://*.Customer.test',
    'https://*.team.vercel.app:8443/',
    'http://localhost:*',
  ];

  test.each([
    ['https://pr-1.customer.test', true],
    ['https://a.team.vercel.app:8443', true],
    ['http://localhost:5173', true],
    ['http://localhost', true],
    ...[
      'https://customer.test',
      'https://a.b.customer.test',
      'https://.customer.test',
      'https://acustomer.test',
      'https://a.customer.test.evil.test',
      'https://a.customer.test:444',
      'http://a.customer.test',
      'https://*.customer.test',
      'https://a.customer.test/',
      'https://evil.test/.customer.test',
      'https://a@b.customer.test',
      'https://a.team.vercel.app',
      'https://localhost:5173',
      'http://localhost:*',
      'http://localhost.evil.test:80',
      'http://127.0.0.1:5173',
      'null',
    ].map((origin) => [origin, false]),
  ])('%s is admitted: %s', async (origin, expected) => {
    const world = setUpBroker({ clients: { widget: { origins } } });
    const preflight = await world.call('/connect/token', {
      method: 'OPTIONS',
      headers: { origin },
    });
    expect([
      await isAdmitted(world, 'widget', origin),
      (await beginSignIn(world.browserOf(), origin)).status === 200,
      preflight.headers.has('access-control-allow-origin'),
    ]).toEqual(Array(3).fill(expected));
  });

  test.each([
    'https://*',
    'https://*.com',
    'https://*.co.uk',
    'https://*.com.',
    'https://*.com..',
    'https://*.github.io',
    'https://*.compute.amazonaws.com',
    'https://*.*.customer.test',
    'https://pr-*.customer.test',
    'https://a.*.customer.test',
    'http://*.customer.test',
    'https://customer.test:*',
    'https://*.customer.test:*',
    'http://localhost:80*',
    'http://localhost:1:*',
    'https://*.customer.test/path',
    '*',
  ])('%s is refused', (pattern) => {
    expect(() => create({ clients: { widget: { origins: [pattern] } } })).toThrow(
      /^clients.widget.origins\[0]/,
    );
  });

  test("a result returns only to the page's own origin", async () => {
    const { alice } = setUpBroker({
      clients: {
        widget: { origins, returnUrls: ['https://*.customer.test/back', 'http://localhost:*'] },
      },
    });
    const returning = (origin, url) => beginSignIn(alice, origin, { silent_token_return_url: url });
    const ONE = 'https://one.customer.test';
    expect((await returning(ONE, `${ONE}/back`)).url).toMatch(`${ONE}/back#`);
    expect((await returning('http://localhost:3000', 'http://localhost:3000/')).url).toMatch(
      'http://localhost:3000/#',
    );
    for (const url of ['https://two.customer.test/back', `${ONE}/other`])
      expect((await returning(ONE, url)).status).toBe(403);
  });
});
