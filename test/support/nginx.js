import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onPath } from './find-browser.js';
import { freePort } from './free-port.js';
import { send } from './http.js';
import { until } from './until.js';

/** A real nginx that passes everything on to `target`, with these directives in its one location. */
export async function startNginx(target, directives) {
  const folder = mkdtempSync(join(tmpdir(), 'silent-token-nginx-'));
  const address = `127.0.0.1:${await freePort()}`;
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid pid; error_log stderr crit; events {}
    http {
      access_log off; ${temporary.join(' ')}
      server { listen ${address}; location / { proxy_pass ${target}; ${directives} } }
    }`,
  );
  const nginx = spawn(onPath('nginx'), ['-e', 'stderr', '-p', folder, '-c', 'nginx.conf'], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const ended = once(nginx, 'close');
  const url = `http://${address}`;
  await until(() => send(url));
  return {
    url,
    async close() {
      nginx.kill();
      await ended;
      rmSync(folder, { recursive: true });
    },
  };
}

export const addHeaders = (headers) =>
  Object.entries(headers)
    .map(([name, value]) => `add_header ${name} "${value}" always;`)
    .join(' ');

export const replaceHeader = (name, value) =>
  `proxy_hide_header ${name}; ${addHeaders({ [name]: value })}`;

/** What guides to hardening have a proxy add, less a policy for scripts and forms. */
export const HARDENING = addHeaders({
  'Referrer-Policy': 'no-referrer',
  'Cross-Origin-Opener-Policy': 'same-origin',
  'Cross-Origin-Resource-Policy': 'same-origin',
  'Cross-Origin-Embedder-Policy': 'require-corp',
  'Content-Security-Policy': "frame-ancestors 'self'; object-src 'none'; upgrade-insecure-requests",
  'Strict-Transport-Security': 'max-age=31536000',
  'X-Frame-Options': 'SAMEORIGIN',
  'X-Content-Type-Options': 'nosniff',
  'Permissions-Policy': 'camera=(), microphone=()',
  'Origin-Agent-Cluster': '?1',
});
