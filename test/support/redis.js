import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createClient } from '@redis/client';
import { onPath } from './debian.js';
import { freePort } from './free-port.js';

async function launch(folder, settings, sentinelLines) {
  const flags = Object.entries({ bind: '127.0.0.1', dir: folder, ...settings }).flatMap(
    ([name, value]) => [`--${name}`, ...[value].flat().map(String)],
  );
  const file = join(folder, 'sentinel.conf');
  if (sentinelLines) writeFileSync(file, sentinelLines.join('\n'));
  const child = spawn(
    onPath('redis-server'),
    sentinelLines
      ? [file, '--sentinel', ...flags]
      : ['--save', '', '--appendonly', 'yes', ...flags],
    { stdio: ['ignore', 'pipe', 'inherit'] },
  );
  const exited = once(child, 'close');
  let output = '';
  await new Promise((resolve, reject) => {
    child.stdout.on('data', (chunk) => {
      if (/Ready to accept connections|\+monitor/i.test((output += chunk))) resolve();
    });
    exited.then(() => reject(new Error(`Redis ended early:\n${output}`)), reject);
  });
  return { child, exited };
}

/**
 * Starts Redis on a free port of loopback; `settings` are those of redis.conf. `stop()` ends it and
 * deletes its data. `kill()` ends it and keeps the data. `restart()` works after either, or alone.
 * With a certificate it speaks only TLS, and with `sentinelLines` it is a Sentinel.
 */
export async function startRedis(settings = {}, sentinelLines = undefined) {
  let port;
  do port = await freePort();
  while (port === settings['cluster-port']);
  const certificate = settings['tls-cert-file'];
  const ports = certificate ? { port: 0, 'tls-port': port } : { port };
  let folder, server;

  async function kill() {
    // Each write is in the append-only file before it is answered, so this loses none.
    server?.child.kill('SIGKILL');
    await server?.exited;
  }
  async function restart() {
    await kill();
    folder ??= mkdtempSync(join(tmpdir(), 'silent-token-redis-'));
    server = await launch(folder, { ...ports, ...settings }, sentinelLines);
  }

  await restart();
  return {
    url: `redis://127.0.0.1:${port}`,
    port,
    kill,
    restart,
    pause: () => void server.child.kill('SIGSTOP'),
    resume: () => void server.child.kill('SIGCONT'),
    /** Sends one command as the default user. */
    async command(...words) {
      const tls = certificate && { tls: true, ca: readFileSync(certificate) };
      const socket = { host: '127.0.0.1', port, reconnectStrategy: false, ...tls };
      const client = createClient({ socket, password: settings.requirepass, RESP: 2 });
      await client.on('error', () => {}).connect();
      return client.sendCommand(words.map(String)).finally(() => client.isOpen && client.destroy());
    },
    async stop() {
      await kill();
      if (folder) rmSync(folder, { recursive: true });
      folder = undefined;
    },
  };
}
