import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { Agent } from 'node:http';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { makeFolder } from '../support/broker.js';
import { onPath } from '../support/debian.js';
import { send } from '../support/http.js';
import { CLI, CLIENT_SECRET, SECRET } from '../support/process.js';
import { until } from '../support/until.js';

/** Nothing here makes a server ask its provider. */
const UNUSED = 'http://127.0.0.1:9';
const CONFIGS = {
  gateway: () => ({ upstream: UNUSED }),
  broker: () => ({
    provider: { issuer: UNUSED, clientId: 'a' },
    signing: { algorithm: 'ES256' },
    store: makeFolder(),
  }),
};
/** A refusal whose line in the log is long, so that few of them fill every buffer. */
const REFUSED = `/connect/authorize?response_mode=json&client_id=${'c'.repeat(100)}`;
const HEADERS = { origin: `https://${'o'.repeat(180)}.test`, 'x-request-id': 'i'.repeat(128) };

/** Starts a server whose standard output is a 'pipe' or a 'file'. */
async function start(command, kind) {
  const folder = makeFolder();
  const [file, logFile] = [join(folder, 'config.json'), join(folder, 'log')];
  const config = {
    publicUrl: 'https://id.test',
    clients: { widget: { origins: ['https://site-a.test'] } },
    listen: { port: 0 },
    metrics: { port: 0 },
    ...CONFIGS[command](),
  };
  writeFileSync(file, JSON.stringify(config));
  const descriptor = openSync(logFile, 'a');
  const child = spawn(process.execPath, [CLI, command, '--config', file], {
    env: { ...process.env, SILENT_TOKEN_SECRET: SECRET, SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET },
    stdio: ['ignore', kind === 'file' ? descriptor : 'pipe', 'inherit'],
  });
  closeSync(descriptor);
  const [exited, closed] = [once(child, 'exit'), once(child, 'close')];
  onTestFinished(() => (child.kill('SIGKILL'), child.stdout?.destroy(), closed));
  let piped = '';
  child.stdout?.on('data', (chunk) => (piped += chunk));
  const text = () => (child.stdout ? piped : readFileSync(logFile, 'utf8'));
  const [, metricsPort, port] = await until(() =>
    /"port":(\d+),"msg":"serving metrics"[^]*"port":(\d+),"msg":"listening"/.exec(text()),
  );
  const agent = new Agent({ keepAlive: true, maxSockets: 8 });
  onTestFinished(() => agent.destroy());

  const server = {
    child,
    closed,
    text,
    asked: 0,
    lines: (msg) =>
      text()
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line))
        .filter((line) => msg.test(line.msg)),
    async ask(count) {
      const ask = () => send(`http://127.0.0.1:${port}${REFUSED}`, { agent, headers: HEADERS });
      const replies = await Promise.all(Array.from({ length: count }, ask));
      expect(new Set(replies.map(({ status }) => status))).toEqual(new Set([403]));
      server.asked += count;
    },
    async dropped() {
      const metrics = await send(`http://127.0.0.1:${metricsPort}/metrics`);
      return Number(/^silent_token_log_lines_dropped_total (\d+)/m.exec(metrics.text)[1]);
    },
    async askUntilLinesAreDropped() {
      while (!(await server.dropped()) && server.asked < 20_000) await server.ask(250);
      expect(await server.dropped()).toBeGreaterThan(0);
    },
    stop: async () => (agent.destroy(), child.kill('SIGTERM'), (await exited)[0]),
  };
  return server;
}

async function expectEveryLineLoggedOrCounted(server) {
  await until(() => server.text().includes('were dropped'));
  await server.ask(1);
  const dropped = await server.dropped();
  expect(await server.stop()).toBe(0);
  await server.closed;
  const reported = server.lines(/were dropped/).reduce((sum, line) => sum + line.dropped, 0);
  expect([reported, server.lines(/^request$/).length]).toEqual([dropped, server.asked - dropped]);
}

describe.each(['gateway', 'broker'])('the %s', (command) => {
  test('answers while its reader stalls, and counts the lines that it drops', async () => {
    const server = await start(command, 'pipe');
    server.child.stdout.pause();
    await server.askUntilLinesAreDropped();
    server.child.stdout.resume();
    await expectEveryLineLoggedOrCounted(server);
  });
});

test.skipIf(!onPath('prlimit'))(
  'a disk that fills up within a line leaves no broken line',
  async () => {
    const server = await start('gateway', 'file');
    const limitFiles = (bytes) =>
      execFileSync('prlimit', ['--pid', `${server.child.pid}`, `--fsize=${bytes}:`]);
    limitFiles(server.text().length + 1000);
    await server.askUntilLinesAreDropped();
    limitFiles('unlimited');
    await expectEveryLineLoggedOrCounted(server);
  },
);

test.each([
  ['stalls', 'pause'],
  ['has gone', 'destroy'],
])('SIGTERM ends a server whose reader %s', async (_, method) => {
  const server = await start('gateway', 'pipe');
  server.child.stdout[method]();
  await server.askUntilLinesAreDropped();
  expect(await server.stop()).toBe(0);
});

test('an exit waits for a reader that is behind', async () => {
  const server = await start('gateway', 'pipe');
  server.child.stdout.pause();
  await server.ask(700);
  const stopping = server.stop();
  server.child.stdout.resume();
  await Promise.all([stopping, server.closed]);
  expect([server.lines(/^request$/).length, server.lines(/^stopped$/).length]).toEqual([700, 1]);
});
