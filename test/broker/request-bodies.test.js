import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { A, BROKER, setUpBroker } from '../support/broker.js';

const PATHS = [
  '/connect/token',
  '/connect/authorize?client_id=widget',
  '/connect/authorize/silent-token',
  '/backchannel-logout',
  '/logout',
  '/consent',
  '/account',
];

async function post(path, source) {
  const world = setUpBroker();
  const broker = world.broker();
  await broker.ready();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const origin = path.startsWith('/connect') ? A : BROKER;
  const headers = { origin, 'content-type': 'application/x-www-form-urlencoded' };
  const body = new ReadableStream(source, { highWaterMark: 0 });
  const request = new Request(BROKER + path, { method: 'POST', headers, body, duplex: 'half' });
  return { logs: world.logs, reply: broker.fetch(request) };
}

describe.each(PATHS)('a POST to %s', (path) => {
  test('whose body is broken off is refused, and raises no alarm', async () => {
    const pull = vi.fn((controller) => controller.error(new Error('aborted')));
    const { reply, logs } = await post(path, { pull });
    expect(`${(await reply).status}`).toMatch(/^4/);
    expect([pull.mock.calls.length, logs]).toEqual([1, []]);
  });

  test('whose body trickles is given up after 10 seconds', async () => {
    let onRead;
    const isRead = new Promise((resolve) => (onRead = resolve));
    const cancel = vi.fn();
    async function pull(controller) {
      onRead();
      await new Promise((resolve) => setTimeout(resolve, 3000));
      controller.enqueue(Uint8Array.of(97));
    }
    const { reply } = await post(path, { pull, cancel });
    await isRead;
    await vi.advanceTimersByTimeAsync(9000);
    expect(cancel).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1000);
    expect(cancel).toHaveBeenCalled();
    expect((await reply).ok).toBe(false);
  });
});

test('a body that comes in many pieces is read whole', async () => {
  const pieces = ['gra', 'n', 't_type=au', 'th', 'orization_code&code=', 'x'];
  const { reply } = await post('/connect/token', {
    pull: (controller) =>
      pieces.length ? controller.enqueue(Buffer.from(pieces.shift())) : controller.close(),
  });
  expect(await (await reply).json()).toMatchObject({ error: 'invalid_grant' });
});
