import { join } from 'node:path';
import { toNodeMiddleware } from 'silent-token/server';
import { expect, onTestFinished, test } from 'vitest';
import {
  A,
  BROKER,
  CONFIG,
  makeFolder,
  outcome,
  personAt,
  signOutEverywhere,
} from '../support/broker.js';
import { createHostedProvider } from '../support/hosted-provider.js';
import { listen } from '../support/http.js';
import { CLIENT_SECRET, ROOT, SECRET, startNode } from '../support/process.js';

/** Alice is signed in at a broker that has a new process for each request. Every request is a check. */
async function deploy() {
  let mount;
  const server = await listen((request, response) => mount(request, response));
  onTestFinished(server.close);
  const provider = createHostedProvider(server.url, `${BROKER}/callback`);
  mount = toNodeMiddleware(provider.handle);
  const options = {
    ...CONFIG,
    provider: { issuer: server.url, clientId: 'abc123' },
    store: makeFolder(),
    session: { recheckSeconds: 0 },
    signing: { algorithm: 'ES256' },
    timeoutMs: 30_000,
    secret: SECRET,
    clientSecret: CLIENT_SECRET,
  };
  const host = { provider, options, waitsForIdle: false, onReply() {} };

  // A folder serves one process at a time.
  let last;
  async function invoke(request) {
    const { url, method, headers } = request;
    const body = method === 'POST' ? await request.text() : undefined;
    const init = { method, headers: [...headers], body };
    const run = startNode([join(ROOT, 'test/support/one-request.js')]);
    run.child.stdin.end(JSON.stringify({ options, url, init, waitsForIdle: host.waitsForIdle }));
    const reply = JSON.parse((await run.printed(/\{"status".*\}\n/))[0]);
    host.onReply();
    await run.exited;
    expect(run.child.signalCode).toBe('SIGKILL');
    return new Response(reply.body || null, reply);
  }
  host.serve = (request) => {
    if (request.url.startsWith(server.url)) return provider.handle(request);
    if (!request.url.startsWith(BROKER)) return Promise.resolve(new Response('A page'));
    return (last = Promise.allSettled([last]).then(() => invoke(request)));
  };
  host.alice = personAt(BROKER, host.serve, 'alice');
  const { load } = host.alice;
  host.alice.load = () => load(A, { timeoutMs: 120_000 });
  await host.alice.load().signIn();
  return host;
}

/** A request waits only a second for a revocation, which on a busy machine may take several tries. */
async function askUntilRevoked(browser, { grants: [grant] }) {
  while (!grant.ended) expect(await outcome(browser)).toBe('login_required');
  expect(grant.ended).toBe('revoked');
}

test("a sign-in, the keys, each rotated refresh token and a site's sign-out outlast the process", async () => {
  const { alice, provider } = await deploy();
  const before = provider.count('refresh');
  expect([await outcome(alice), await outcome(alice)]).toEqual(['alice', 'alice']);
  expect([provider.count('refresh') - before, provider.grants[0].ended]).toEqual([2, undefined]);

  await alice.load().signOut();
  expect(await outcome(alice)).toBe('login_required');
}, 180_000);

test('a back-channel logout is done by its reply, and a later request makes up its failed revocation', async () => {
  const { alice, provider, serve } = await deploy();
  provider.on.revocation = () => new Response(null, { status: 503 });
  const body = new URLSearchParams({ logout_token: await provider.logoutToken() });
  const reply = await serve(new Request(`${BROKER}/backchannel-logout`, { method: 'POST', body }));
  expect([reply.status, provider.grants[0].ended]).toEqual([200, undefined]);

  provider.on = {};
  expect(await outcome(alice)).toBe('login_required');
  await askUntilRevoked(alice, provider);
}, 180_000);

test('a sign-out everywhere is done by its reply', async () => {
  const { alice, provider } = await deploy();
  await signOutEverywhere(alice);
  expect(await outcome(alice)).toBe('login_required');
  await askUntilRevoked(alice, provider);
}, 180_000);

test('a refresh that outlasts its 504 keeps the session if the host waits for idle(), and else ends it', async () => {
  const host = await deploy();
  const { alice, provider, options } = host;

  async function rotateAndAnswerLate() {
    const before = provider.issued.length;
    // On a busy machine the deadline can pass before the provider is asked.
    for (options.timeoutMs = 1000; provider.issued.length === before; options.timeoutMs *= 2) {
      const replied = new Promise((resolve) => (host.onReply = resolve));
      provider.on.refresh = async (_, usual) => (await Promise.all([usual(), replied]))[0];
      expect((await alice.ask()).status).toBe(504);
    }
    provider.on = {};
    options.timeoutMs = 30_000;
  }

  host.waitsForIdle = true;
  await rotateAndAnswerLate();
  host.waitsForIdle = false;
  expect([await outcome(alice), provider.grants[0].ended]).toEqual(['alice', undefined]);

  await rotateAndAnswerLate();
  expect([await outcome(alice), provider.grants[0].reused]).toEqual(['login_required', 'refresh']);
}, 180_000);
