import { Agent } from 'node:http';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { makeFolder } from '../support/broker.js';
import { listen, send } from '../support/http.js';
import {
  CLI,
  CLIENT_SECRET,
  runCli,
  SECRET,
  startBroker,
  startGateway,
  startNode,
  withFile,
} from '../support/process.js';

const [A, B] = ['https://site-a.test', 'https://site-b.test'];
const AUTHORIZE = '/connect/authorize?client_id=widget&response_type=id_token&response_mode=json';
const listing = (...origins) => ({ clients: { widget: { origins } } });

let upstream;
beforeAll(async () => {
  upstream = await listen((request, response) => {
    const origin = new URL(request.url, A).searchParams.get('redirect_uri');
    response
      .writeHead(302, {
        location: `${origin}#error=${request.headers['x-error'] ?? 'login_required'}`,
      })
      .end();
  });
});
afterAll(() => upstream.close());

describe.each([
  [
    'gateway',
    (config, env) =>
      startGateway({ upstream: upstream.url, handoff: { cookies: ['sid'] }, ...config }, env),
  ],
  [
    'broker',
    (config, env) =>
      startBroker(
        { provider: { issuer: upstream.url, clientId: 'a' }, store: makeFolder(), ...config },
        env,
      ),
  ],
])('the %s', (name, startWith) => {
  async function start(config, env) {
    const server = await startWith({ publicUrl: 'https://id.test', ...listing(A), ...config }, env);
    onTestFinished(server.stop);
    server.ask = (origin, headers, agent) =>
      send(server.url + AUTHORIZE, { agent: agent ?? false, headers: { origin, ...headers } });
    server.admits = async (origin) =>
      (await server.ask(origin)).headers['access-control-allow-origin'] === origin;
    return server;
  }

  test('takes one more customer on SIGHUP, among 10,000, and loses no request meanwhile', async () => {
    const server = await start({ logLevel: 'warn' });
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    let reloading = true;
    const statuses = new Set();
    const traffic = Array.from({ length: 4 }, async () => {
      while (reloading) statuses.add((await server.ask(A, {}, agent)).status);
    });
    expect(await server.admits(B)).toBe(false);
    const many = Array.from({ length: 10_000 }, (_, index) => `https://customer-${index}.test`);
    for (const origins of [
      [A, B],
      [A, ...many, B],
    ])
      expect((await server.reload(listing(...origins))).msg).toBe('reloaded');
    reloading = false;
    await Promise.all(traffic);
    expect([await server.admits(B), await server.admits(many[9999]), [...statuses]]).toEqual([
      true,
      true,
      [403],
    ]);
  });

  test('keeps its config, and says why, when the new one is bad', async () => {
    const server = await start();
    for (const [changes, reason] of [
      ['{ "publicUrl": ', 'not valid JSON'],
      [listing(B, '*'), 'clients.widget.origins[1]'],
      [{ ...listing(B), listen: { port: 1 } }, 'needs a restart'],
    ]) {
      expect(await server.reload(changes)).toMatchObject({
        level: 'error',
        reason: expect.stringContaining(reason),
      });
      expect([await server.admits(A), await server.admits(B)]).toEqual([true, false]);
    }
  });

  test('takes its secrets from files, as Windows saves them too', async () => {
    const fromFile = (secret, client) => ({
      ...{ SILENT_TOKEN_SECRET: '', SILENT_TOKEN_SECRET_FILE: secret },
      ...{ SILENT_TOKEN_CLIENT_SECRET: '', SILENT_TOKEN_CLIENT_SECRET_FILE: client },
    });
    const server = await withFile(Buffer.from(`\ufeff${SECRET}\r\n`, 'utf16le'), (secret) =>
      withFile(`${CLIENT_SECRET}\n`, (client) => start({}, fromFile(secret, client))),
    );
    expect((await send(`${server.url}/silent-token/ready`)).text).toBe('{"status":"ok"}');
    await expect(start({}, fromFile('missing', 'missing'))).rejects.toThrow(
      'SILENT_TOKEN_SECRET_FILE cannot be read',
    );
    await expect(start({}, { SILENT_TOKEN_SECRET_FILE: 'any' })).rejects.toThrow('both set');
  });

  test('logs who asked, why it was refused, and under which request id', async () => {
    const server = await start();
    const refused = await server.ask(B, { 'x-request-id': 'trace-1' });
    const blocked = await server.ask(A, {
      'x-request-id': 'a b"',
      'sec-fetch-storage-access': 'none',
    });
    await server.stop();
    const [first, second] = server.output
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
      .filter(({ msg }) => msg === 'request');
    expect(first).toMatchObject({
      id: 'trace-1',
      client: 'widget',
      origin: B,
      outcome: 'unauthorized_client',
      reason: expect.stringContaining('not listed'),
    });
    expect(second).toMatchObject({
      id: expect.stringMatching(/^[\da-f-]{36}$/),
      origin: A,
      outcome: 'login_required',
      cookiesBlocked: true,
    });
    expect([refused, blocked].map(({ headers }) => headers['x-request-id'])).toEqual([
      first.id,
      second.id,
    ]);
  });

  // Only the gateway passes a provider's description on to its request log.
  if (name === 'gateway') {
    test('logs a long name as it is, and hides what may be a token', async () => {
      const server = await start();
      const description = 'provider.clientAuthentication%20SplxlOBeZQQYbYS6WxSbIA';
      await server.ask(A, { 'x-error': `server_error&error_description=${description}` });
      await server.stop();
      expect(server.output).toContain('"reason":"provider.clientAuthentication ..."');
    });
  }

  test('logs a wrong client id as such, and does not blame the origin', async () => {
    const server = await start();
    await send(server.url + AUTHORIZE.replace('widget', 'widgte'), { headers: { origin: A } });
    await server.stop();
    expect(server.output).toContain('The client id \\"widgte\\" is not listed');
  });

  test('serves metrics on a listener of their own, only if asked to, with bounded labels', async () => {
    expect((await start()).output).not.toContain('metrics');
    const server = await start({ metrics: { port: 0 } });
    const [, port] = await server.printed(/"port":(\d+),"msg":"serving metrics"/);
    expect(server.output).toMatch(/"version":"0\.4\.0".*"msg":"listening"/);
    await server.ask(A, { 'sec-fetch-storage-access': 'none' });
    await server.ask('https://stranger.test');
    await server.ask(A, { 'x-error': 'made_up' });
    await send(
      `${server.url}/connect/authorize/silent-token?client_id=widget&response_type=id_token&state=${'s'.repeat(43)}&code_challenge=${'c'.repeat(43)}&silent_token_origin=${A}`,
    );
    const { text } = await send(`http://127.0.0.1:${port}/metrics`);
    for (const line of [
      'silent_token_requests_total{outcome="unauthorized_client"} 1',
      'silent_token_build_info{version="0.4.0"} 1',
      'silent_token_cookies_blocked_total 1',
      'silent_token_request_duration_seconds_count 4',
      `silent_token_provider_calls_total{outcome="3xx"} ${name === 'gateway' ? 3 : 1}`,
    ]) {
      expect(text).toContain(line);
    }
    expect(text).not.toMatch(/stranger|made_up|widget/);
    expect((await send(`${server.url}/metrics`)).text).not.toContain('silent_token_');
  });
});

describe.each([
  ['gateway', () => ({ upstream: upstream.url }), []],
  [
    'broker',
    () => ({ provider: { issuer: upstream.url, clientId: 'a' }, store: makeFolder() }),
    ['--offline'],
  ],
])("the %s, where publicUrl's port is not the one it listens on", (command, own, flags) => {
  const env = { SILENT_TOKEN_SECRET: SECRET, SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET };
  const withConfig = (config, use) =>
    withFile(JSON.stringify({ ...own(), ...listing(A), ...config }), (file) =>
      use([command, '--config', file]),
    );

  const cases = [
    [{ publicUrl: 'http://LOCALHOST:8500' }, 'Set "listen": { "port": 8500 }'],
    [{ publicUrl: 'https://[::1]', listen: { host: '::1' } }, 'port 443'],
    [{ publicUrl: 'http://127.0.0.1:8400' }, undefined],
    [{ publicUrl: 'http://localhost:8500', listen: { port: 8400 } }, undefined],
    [{ publicUrl: 'https://id.test:8500' }, undefined],
  ];
  // The servers share the rule, so one of them is tried with every case.
  test.each(command === 'gateway' ? cases : cases.slice(0, 1))(
    '--check of %j warns: %s',
    async (config, warning) => {
      const { code, output } = await withConfig(config, (args) =>
        runCli([...args, '--check', ...flags], env),
      );
      expect([code, /^Warning: .*/m.exec(output)?.[0]]).toEqual([
        0,
        warning && expect.stringContaining(warning),
      ]);
    },
  );

  test('says so when it starts', () => {
    // The warning comes whether or not the default port is free. This host keeps it free for others.
    const config = { publicUrl: 'http://localhost:8500', listen: { host: '127.0.84.1' } };
    return withConfig(config, async (args) => {
      const server = startNode([CLI, ...args], { env });
      const [line] = await server.printed(/.*publicUrl has.*\n/).finally(server.stop);
      expect(JSON.parse(line)).toMatchObject({
        level: 'warn',
        msg: expect.stringContaining('port 8500, but the server listens on 8400'),
      });
    });
  });
});
