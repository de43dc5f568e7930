import { execFileSync } from 'node:child_process';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { A, B, BROKER, makeFolder } from '../support/broker.js';
import { deploy } from '../support/broker-processes.js';
import { onPath } from '../support/debian.js';
import { freePort } from '../support/free-port.js';
import { send } from '../support/http.js';
import { hasRedis } from '../support/optional.js';
import { CLIENT_SECRET, runCli, SECRET, withFile } from '../support/process.js';
import { startRedis } from '../support/redis.js';

const subOf = ({ claims, status, error }) => claims?.sub ?? `${status} ${error}`;
const ALWAYS_CHECK = { session: { recheckSeconds: 0 } };

test('kill -9 at any moment loses no session whose refresh was not on the wire', async () => {
  const { start, signIn, provider } = await deploy(makeFolder(), ALWAYS_CHECK);
  let server = await start();
  let lost = 0;
  const people = await Promise.all(['a', 'b', 'c', 'd'].map(signIn));
  const idle = await signIn('idle');
  for (const answers of [1, 3, 7, 12, 'on the wire']) {
    let answered = 0;
    const dying = server;
    if (answers === 'on the wire') {
      provider.on.refresh = async (_, usual) => {
        delete provider.on.refresh;
        const reply = await usual();
        await dying.kill();
        return reply;
      };
    }
    await Promise.all(
      people.map(async (browser) => {
        while (await browser.ask().catch(() => {})) if (++answered === answers) dying.kill();
      }),
    );
    await dying.exited;
    server = await start();
    for (const [index, browser] of people.entries()) {
      const outcome = subOf(await browser.ask());
      if (outcome === browser.person) continue;
      // The provider had issued a successor that never arrived, and saw the old token again.
      expect([
        outcome,
        provider.grants.findLast(({ sub }) => sub === browser.person).reused,
      ]).toEqual(['403 login_required', 'refresh']);
      people[index] = await signIn(browser.person);
      lost++;
    }
    expect([subOf(await idle.ask()), server.output]).toEqual([
      'idle',
      expect.not.stringContaining('damaged'),
    ]);
  }
  expect(lost).toBeGreaterThan(0);
}, 120_000);

test('a process with the wrong secret says so when it starts, and is not ready', async () => {
  const { start } = await deploy(makeFolder());
  await (await start()).stop();
  const { url, output } = await start({}, { SILENT_TOKEN_SECRET: 'u'.repeat(32) });
  expect([(await send(`${url}/silent-token/ready`)).status, output]).toEqual([
    503,
    expect.stringContaining('SILENT_TOKEN_SECRET'),
  ]);
});

test('a reload with another issuer warns at once', async () => {
  const { start, config } = await deploy(makeFolder());
  const server = await start();
  await server.reload({
    provider: { ...config.provider, issuer: `${config.provider.issuer}/other` },
  });
  expect((await server.printed(/Everybody is signed out.*/))[0]).toContain('sub');
});

test('a second process is refused the folder, and pointed to Redis', async () => {
  const { start } = await deploy(makeFolder());
  await start();
  await expect(start()).rejects.toThrow('Redis');
});

test.skipIf(!onPath('prlimit'))(
  'a disk that is full gives 503, spends no refresh token, and needs no restart',
  async () => {
    const { start, signIn, provider } = await deploy(makeFolder(), ALWAYS_CHECK);
    const server = await start();
    const alice = await signIn('alice');
    const limitFiles = (bytes) =>
      execFileSync('prlimit', ['--pid', `${server.child.pid}`, `--fsize=${bytes}:`]);
    const refreshes = provider.count('refresh');
    limitFiles(0);
    expect([
      (await alice.ask()).status,
      (await send(`${server.url}/silent-token/ready`)).status,
      provider.count('refresh'),
    ]).toEqual([503, 503, refreshes]);
    limitFiles('unlimited');
    expect(subOf(await alice.ask())).toBe('alice');
  },
);

describe.skipIf(!hasRedis)('two processes on Redis', () => {
  async function deployTwo(changes) {
    const redis = await startRedis();
    onTestFinished(redis.stop);
    const deployment = await deploy(redis.url, changes);
    return {
      ...deployment,
      redis,
      servers: await Promise.all([deployment.start(), deployment.start()]),
    };
  }

  test('answer 200 requests at once, from two sites, with one refresh and no refusal', async () => {
    const { signIn, provider, servers } = await deployTwo({ timeoutMs: 30_000 });
    const alice = await signIn('alice');
    await alice.load(B).signIn();
    const code = {
      response_type: 'code',
      code_challenge: 'c',
      code_challenge_method: 'S256',
      silent_token_redeem: '1',
    };
    const replies = await Promise.all(
      Array.from({ length: 200 }, (_, index) => alice.ask(code, index % 4 < 2 ? A : B)),
    );
    expect([
      new Set(replies.map(({ status }) => status)),
      new Set(replies.map((reply) => reply.access_token)).size,
    ]).toEqual([new Set([200]), 1]);
    expect([provider.count('refresh'), provider.grants[0].ended]).toEqual([1, undefined]);

    const keys = await Promise.all(servers.map(({ url }) => send(`${url}/.well-known/jwks`)));
    expect(keys[0].text).toBe(keys[1].text);
  });

  test('never use a refresh token twice, and keep users apart, when every request is a check', async () => {
    const { signIn, provider } = await deployTwo({ ...ALWAYS_CHECK, timeoutMs: 30_000 });
    const people = await Promise.all(['alice', 'bob'].map(signIn));
    const outcomes = await Promise.all(
      Array.from({ length: 60 }, (_, index) => people[(index >> 1) % 2].ask().then(subOf)),
    );
    expect(outcomes).toEqual(outcomes.map((_, index) => ['alice', 'bob'][(index >> 1) % 2]));
    expect(provider.grants.map(({ ended }) => ended)).toEqual([undefined, undefined]);
  });

  test('go on within seconds when one dies holding the lock', async () => {
    const { signIn, provider, start, servers } = await deployTwo({
      ...ALWAYS_CHECK,
      timeoutMs: 15_000,
    });
    const alice = await signIn('alice');
    await servers[1].kill();
    const arrived = new Promise(
      (resolve) => (provider.on.refresh = () => new Promise(() => resolve())),
    );
    alice.ask().catch(() => {});
    await arrived;
    provider.on = {};
    await start();
    await servers[0].kill();
    expect(subOf(await alice.ask())).toBe('alice');
  });

  test.each([
    ['down', (redis) => redis.kill(), (redis) => redis.restart()],
    ['slow', (redis) => redis.pause(), (redis) => redis.resume()],
  ])(
    'give 503 while Redis is %s, and recover with a refresh that it interrupted',
    async (_, fail, recover) => {
      const { signIn, provider, redis, servers } = await deployTwo(ALWAYS_CHECK);
      const alice = await signIn('alice');
      provider.on.refresh = async (_, usual) => ((provider.on = {}), await fail(redis), usual());
      const interrupted = alice.ask();
      await Promise.any(servers.map((server) => server.printed(/kept in memory/)));
      const probes = ['ready', 'health'].map((path) =>
        send(`${servers[0].url}/silent-token/${path}`).then(({ status }) => status),
      );
      expect([subOf(await alice.ask()), ...(await Promise.all(probes))]).toEqual([
        '503 temporarily_unavailable',
        503,
        200,
      ]);
      await recover(redis);
      await interrupted;
      await vi.waitUntil(async () => (await alice.ask()).status === 200, { timeout: 30_000 });
      expect(provider.grants[0].ended).toBeUndefined();
    },
  );
});

describe('--check and doctor', () => {
  const check = (config, flags = [], clientSecret = CLIENT_SECRET) =>
    withFile(JSON.stringify(config), (file) =>
      runCli(['broker', '--config', file, '--check', ...flags], {
        SILENT_TOKEN_SECRET: SECRET,
        SILENT_TOKEN_CLIENT_SECRET: clientSecret,
      }),
    );

  test('--check tries the provider, and names what is wrong', async () => {
    const { config, provider, server } = await deploy('never-made');
    const said = (code, text) => ({ code, output: expect.stringContaining(text) });
    expect(await check(config)).toEqual(said(0, 'is a valid config'));
    expect(await check(config, [], 'wrong')).toEqual(said(2, 'SILENT_TOKEN_CLIENT_SECRET'));
    expect(await check(config, [], '')).toEqual(
      said(2, 'The variable SILENT_TOKEN_CLIENT_SECRET must be'),
    );
    expect(await check({ ...config, publicUrl: 'https://other.test' })).toEqual(
      said(2, 'register https://other.test/callback'),
    );
    provider.metadata = { issuer: `${server.url}/v2` };
    expect(await check(config)).toEqual(said(2, `calls itself "${server.url}/v2"`));
    expect(await check(config, ['--offline'])).toEqual(said(0, 'is a valid config'));
    await server.close();
    expect(await check(config)).toEqual(said(1, `Check that ${server.url} is right and running`));
  });

  test.each([
    [
      'looks at the code before the secret',
      ({ provider }) => (provider.authenticates = () => true),
      [0, 'Could not tell whether the client secret'],
    ],
    [
      'redirects to its own error page',
      ({ provider, server }) =>
        (provider.on.authorization = () => Response.redirect(`${server.url}/home/error?errorId=7`)),
      [2, `register ${BROKER}/callback`],
    ],
    [
      'shows a page whatever the redirect URI',
      ({ provider }) => (provider.on.authorization = () => new Response('<html>')),
      [0, `Could not tell whether ${BROKER}/callback`],
    ],
    [
      "refuses a client's scope",
      ({ provider }) => (provider.refusedScopes = ['groups']),
      [2, 'the scope groups of clients.widget'],
    ],
    [
      'has no logout',
      ({ provider }) => (provider.metadata = { end_session_endpoint: undefined }),
      [0, 'Set provider.logoutUrl'],
    ],
    [
      'has no refresh grant',
      ({ provider }) => (provider.metadata = { grant_types_supported: ['authorization_code'] }),
      [0, 'does not list the refresh_token grant'],
    ],
    [
      'may need offline_access',
      ({ config }) => (config.provider.scope = 'openid'),
      [0, 'most providers need offline_access'],
    ],
    [
      'is fine, but the store is mistyped',
      ({ config }) => (config.store = 'redis://:hunter2@host/x'),
      [2, 'Redis URL must'],
    ],
  ])(
    '--check fails, or says what it could not tell, where the provider %s',
    async (_, change, [code, text]) => {
      const deployment = await deploy('never-made');
      deployment.config.provider.scope = 'openid offline_access';
      change(deployment);
      const checked = await check(deployment.config);
      expect(checked).toEqual({ code, output: expect.stringContaining(text) });
      expect([
        checked.output.split('Warning').length - 1,
        checked.output.includes('hunter2'),
      ]).toEqual([code ? 0 : 1, false]);
    },
  );

  test('--check and the start-up line give the exact issuer of a publicUrl that ends in a slash', async () => {
    const { config, start } = await deploy(makeFolder(), {}, `${BROKER}/`);
    expect((await check(config, ['--offline'])).output).toContain(`issuer: ${BROKER}\n`);
    expect((await start()).output).toContain(`"issuer":"${BROKER}",`);
  });

  test('doctor understands a broker', async () => {
    const port = await freePort();
    const authority = `http://127.0.0.1:${port}`;
    const { start, provider } = await deploy(makeFolder(), { listen: { port } }, authority);
    const server = await start();
    const doctor = (origin) =>
      runCli(['doctor', '--authority', authority, '--client-id', 'widget', '--origin', origin]);
    expect(await doctor(A)).toEqual({
      code: 0,
      output: expect.stringMatching(/^(?![^]*(fail|warn) )[^]*pass {2}login[^]*pass {2}landing/),
    });
    expect(await doctor(B)).toEqual({ code: 0, output: expect.stringContaining('warn  landing') });
    expect(await doctor('https://other.test')).toEqual({
      code: 1,
      output: expect.stringMatching(/^(?![^]*gateway)[^]*fail {2}registration/),
    });
    provider.refusedScopes = ['email'];
    await server.reload({});
    expect(await doctor(A)).toEqual({
      code: 1,
      output: expect.stringMatching(/fail {2}login.*invalid_scope/),
    });
  });
});
