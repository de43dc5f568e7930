import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { connect } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test } from 'vitest';
import { outcome } from '../support/broker.js';
import { deploy } from '../support/broker-processes.js';
import { listen, send } from '../support/http.js';
import { startGateway } from '../support/process.js';
import { newFolder } from '../store/support.js';

const SMALL_HEAP = { NODE_OPTIONS: '--max-old-space-size=128' };
const MIB = 2 ** 20;
const LARGE_HEADER = `X-Padding: ${'x'.repeat(60_000)}\r\n`;
const MANY_HEADERS = Array.from({ length: 900 }, (_, index) => `x${index}: ${index}\r\n`).join('');

const unfinishedPost = (path, headers = '') =>
  `POST ${path} HTTP/1.1\r\nHost: x\r\n${headers}Content-Length: 16000\r\n\r\na=`;
const warningsOf = ({ output }) => output.match(/.*"level":"(warn|error)".*/g) ?? [];

/** Opens a connection, sends this, and then only reads. */
async function hold({ port }, sent) {
  const socket = connect(port, '127.0.0.1').on('error', () => {});
  onTestFinished(() => void socket.destroy());
  socket.received = '';
  socket.on('data', (chunk) => (socket.received += chunk));
  socket.ended = new Promise((resolve) => socket.on('close', resolve));
  await once(socket, 'connect');
  socket.write(sent);
  return socket;
}

async function holdMany(server, count, sent) {
  const sockets = [];
  while (sockets.length < count) {
    sockets.push(...(await Promise.all(Array.from({ length: 100 }, () => hold(server, sent)))));
    // This keeps the system's queue of new connections from running over, and shows that others get in.
    expect((await send(`${server.url}/silent-token/health`)).status).toBe(200);
  }
  return sockets;
}

async function gatewayBefore(respond, config) {
  const upstream = await listen(respond);
  onTestFinished(upstream.close);
  const clients = { widget: { origins: ['https://site-a.test'] } };
  const gateway = await startGateway(
    {
      publicUrl: 'https://id.example.test',
      upstream: upstream.url,
      clients,
      logLevel: 'warn',
      ...config,
    },
    SMALL_HEAP,
  );
  onTestFinished(gateway.kill);
  return gateway;
}

describe('the broker, with a heap of 128 MB,', () => {
  test.each([
    ['2,000 POSTs that never end', 2000, unfinishedPost('/connect/token')],
    ['2,000 of them with a large header', 2000, unfinishedPost('/connect/token', LARGE_HEADER)],
    ['2,000 of them with many headers', 2000, unfinishedPost('/connect/token', MANY_HEADERS)],
    ['4,000 connections that send nothing', 4000, ''],
  ])('serves its users through %s', async (_, count, sent) => {
    const { start, signIn } = await deploy(newFolder());
    const broker = await start({}, SMALL_HEAP);
    const sockets = await holdMany(broker, count, sent);
    expect(await outcome(await signIn('alice'))).toBe('alice');
    expect(sockets.filter(({ closed }) => !closed).length).toBeLessThan(3000);
    sockets.forEach((socket) => socket.destroy());
    expect(await outcome(await signIn('bob'))).toBe('bob');
    expect(warningsOf(broker)).toEqual([]);
  });

  test('serves its users while callers ask for many replies and take none', async () => {
    const { start, signIn } = await deploy(newFolder());
    const broker = await start({}, SMALL_HEAP);
    const requests = 'GET /embed.js?client_id=widget HTTP/1.1\r\nHost: x\r\n\r\n'.repeat(1000);
    for (let count = 0; count < 30; count++) (await hold(broker, requests)).pause();
    expect(await outcome(await signIn('alice'))).toBe('alice');
  });

  test('cuts off slow headers, a slow body, and a body that nobody asked for', async () => {
    const broker = await (await deploy(newFolder())).start({}, SMALL_HEAP);
    const starts = [
      'GET / HTTP/1.1\r\nX-Slow: ',
      unfinishedPost('/connect/token'),
      unfinishedPost('/nowhere'),
    ];
    const sockets = await Promise.all(starts.map((sent) => hold(broker, sent)));
    const trickle = setInterval(() => sockets.forEach((socket) => socket.write('a')), 200);
    onTestFinished(() => clearInterval(trickle));
    await Promise.all(sockets.map(({ ended }) => ended));
    expect(sockets.map(({ received }) => received.split(' ')[1])).toEqual(['408', '408', '404']);
  }, 45_000);
});

describe('the gateway, with a heap of 128 MB,', () => {
  test.each(['/connect/token', '/upload'])(
    'keeps an upload and a download going through 2,000 POSTs to %s that never end',
    async (path) => {
      let download;
      let uploaded = 0;
      const gateway = await gatewayBefore(
        (request, response) => {
          if (request.url === '/download')
            return void (download = response).write(Buffer.alloc(MIB));
          if (request.url === '/mine') request.on('data', ({ length }) => (uploaded += length));
          request.resume().on('end', () => response.end('done'));
        },
        { upstreamTimeoutMs: 60_000 },
      );
      const upload = httpRequest(`${gateway.url}/mine`, { method: 'POST' });
      const answer = once(upload, 'response').then(([reply]) => text(reply));
      upload.write(Buffer.alloc(MIB));
      const downloaded = buffer((await fetch(`${gateway.url}/download`)).body);
      await expect.poll(() => uploaded).toBe(MIB);

      await holdMany(gateway, 2000, unfinishedPost(path, LARGE_HEADER.slice(0, 15_000) + '\r\n'));
      expect((await send(`${gateway.url}/page`)).text).toBe('done');
      upload.end(Buffer.alloc(MIB));
      download.end(Buffer.alloc(MIB));
      expect([await answer, uploaded, (await downloaded).length]).toEqual([
        'done',
        2 * MIB,
        2 * MIB,
      ]);
      expect(warningsOf(gateway)).toEqual([]);
    },
  );

  test('passes on an upload that takes longer than its own routes allow', async () => {
    const gateway = await gatewayBefore(async (request, response) =>
      response.end(await text(request)),
    );
    const upload = httpRequest(`${gateway.url}/upload`, { method: 'POST' });
    const answer = once(upload, 'response').then(([reply]) => text(reply));
    upload.write('<');
    const trickle = setInterval(() => upload.write('a'), 200);
    onTestFinished(() => clearInterval(trickle));
    const slow = await hold(gateway, unfinishedPost('/connect/token'));
    await slow.ended;
    clearInterval(trickle);
    upload.end('>');
    expect(await answer).toMatch(/^<a+>$/);
  }, 45_000);

  test('does not blame the provider for an upload that stalls', async () => {
    const gateway = await gatewayBefore((request) => request.resume(), { upstreamTimeoutMs: 1000 });
    const stalled = await hold(gateway, unfinishedPost('/upload'));
    await expect.poll(() => stalled.received).toMatch(/^HTTP\/1.1 \d+/);
    expect([stalled.received.split(' ')[1], warningsOf(gateway)]).toEqual(['408', []]);
  });

  test('refuses at once what it has no room for, and ends no request that waits for the provider', async () => {
    const waiting = [];
    const gateway = await gatewayBefore((_, response) => waiting.push(response), {
      upstreamTimeoutMs: 60_000,
    });
    const sent = `GET /slow HTTP/1.1\r\nHost: x\r\n${MANY_HEADERS}\r\n`;
    const sockets = await holdMany(gateway, 400, sent);
    const answered = (status) =>
      sockets.filter(({ received }) => received.startsWith(`HTTP/1.1 ${status}`));
    await expect.poll(() => waiting.length + answered(503).length).toBe(400);
    expect(answered(503)[0].received).toMatch(/retry-after: 1\r/);
    waiting.forEach((response) => response.end());
    await expect.poll(() => answered(200).length).toBe(waiting.length);
  });
});
