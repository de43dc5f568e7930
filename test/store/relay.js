import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/**
 * A way to the server of a URL, with a network's faults. `delayMs` holds back each reply. `cut()` ends
 * the connections, and `silence()` swallows all traffic. `forget(how)` is a firewall that has dropped
 * the connections that it has: it answers their next packet with a `'reset'`, or with `'silence'`.
 */
export async function startRelay(target, delayMs = 0) {
  const url = new URL(target);
  const port = Number(url.port);
  const lines = new Set();
  const relay = { isSilent: false, sent: 0, onReply: undefined };
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: '127.0.0.1', noDelay: true });
    const line = { near, far, fate: relay.isSilent ? 'silence' : undefined };
    const later = (step) => (delayMs ? setTimeout(step, delayMs) : step());
    lines.add(line);
    near.on('data', (chunk) => {
      relay.sent += chunk.length;
      if (line.fate === 'reset') near.resetAndDestroy();
      else if (!line.fate) far.write(chunk);
    });
    far.on('data', (chunk) => {
      relay.onReply?.();
      later(() => line.fate || near.write(chunk));
    });
    near.on('error', () => {}).on('close', () => (lines.delete(line), far.destroy()));
    far.on('error', () => {}).on('close', () => later(() => line.fate || near.end()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url.port = server.address().port;
  onTestFinished(() => (relay.cut(), void server.close()));
  return Object.assign(relay, {
    url: url.href,
    connections: () => lines.size,
    cut: () => lines.forEach(({ near }) => near.destroy()),
    forget: (how) => lines.forEach((line) => (line.fate = how)),
    silence: () => ((relay.isSilent = true), relay.forget('silence')),
  });
}
