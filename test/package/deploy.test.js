import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import {
  chmodSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { Agent, get } from 'node:https';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { getRequestListener } from '@hono/node-server';
import { createMockProvider } from 'silent-token/mock';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { pack, ROOT } from '../../scripts/run.js';
import { provider } from '../recipes/hono-provider.js';
import { replaceAll } from '../recipes/samples.js';
import { forward, visit } from '../recipes/visit.js';
import { onPath } from '../support/debian.js';
import { freePort } from '../support/free-port.js';
import { listen } from '../support/http.js';
import { hasNginx, hasSystemd } from '../support/optional.js';
import { CLIENT_SECRET, SECRET, startGateway } from '../support/process.js';
import { who } from '../support/simulated-browser.js';
import { makeCertificate } from '../support/tls.js';
import { until } from '../support/until.js';

const read = (file) => readFileSync(join(ROOT, 'deploy', file), 'utf8');
const temporary = mkdtempSync(join(tmpdir(), 'silent-token-deploy-'));
afterAll(() => rmSync(temporary, { recursive: true, force: true }));

test.skipIf(!hasSystemd).each(['broker', 'gateway'])("systemd takes the %s's unit", (name) => {
  const unit = join(ROOT, `deploy/silent-token-${name}.service`);
  const { status, stdout, stderr } = spawnSync('systemd-analyze', ['verify', unit]);
  expect({ status, output: `${stdout}${stderr}` }).toEqual({ status: 0, output: '' });
});

test.each(['broker', 'gateway'])("the %s's unit hands its credentials to the server", (name) => {
  const unit = read(`silent-token-${name}.service`);
  // systemd.exec(5) gives this variable to command lines. The specifier %d needs systemd 251.
  expect(unit).not.toContain('%d');
  const credentials = join(temporary, `credentials-${name}`);
  mkdirSync(credentials);
  for (const [, id] of unit.matchAll(/^LoadCredential=(.+?):/gm))
    writeFileSync(join(credentials, id), SECRET);
  const own = {
    broker: { provider: { issuer: 'https://id.test', clientId: 'a' } },
    gateway: { upstream: 'http://127.0.0.1:8080', handoff: { cookies: ['sid'] } },
  };
  const config = join(credentials, 'config.json');
  const clients = { widget: { origins: ['https://site-a.test'] } };
  writeFileSync(config, JSON.stringify({ publicUrl: 'https://auth.test', clients, ...own[name] }));
  const places = {
    '${CREDENTIALS_DIRECTORY}': credentials,
    '/opt/silent-token/node_modules/silent-token/': ROOT,
    [`/etc/silent-token/${name}.json`]: config,
  };
  const [program, ...args] = /^ExecStart=(.*)/m
    .exec(unit)[1]
    .split(' ')
    .map((word) => Object.entries(places).reduce((text, place) => text.replace(...place), word));
  const flags = name === 'broker' ? ['--check', '--offline'] : ['--check'];
  const { status, stderr } = spawnSync(program, [...args, ...flags], {
    env: { PATH: process.env.PATH },
  });
  expect({ status, stderr: `${stderr}` }).toEqual({ status: 0, stderr: '' });
});

/** Follows a Dockerfile with no engine, and gives what a container of it would run. */
function replay(dockerfile, context) {
  const image = {};
  const shell = (command) => {
    const env = { ...process.env, npm_config_prefer_offline: 'true' };
    const { status, stderr } = spawnSync('sh', ['-c', command], { cwd: image.cwd, env });
    expect(status, `${command}\n${stderr}`).toBe(0);
  };
  const steps = {
    FROM() {},
    EXPOSE() {},
    WORKDIR: (folder) => mkdirSync((image.cwd = folder), { recursive: true }),
    COPY: (paths) => shell(`cp '${context}'/${paths}`),
    RUN: shell,
    USER: (ids) => ([image.uid, image.gid] = ids.split(':').map(Number)),
    ENTRYPOINT: (json) => (image.entrypoint = JSON.parse(json)),
    CMD: (json) => (image.command = JSON.parse(json)),
  };
  for (const [, step, rest] of dockerfile.matchAll(/^([A-Z]+) (.*)/gm)) steps[step](rest);
  return image;
}

test("the Dockerfile's broker gets ready, and not as root", async () => {
  const root = join(temporary, 'image');
  mkdirSync(join(root, 'etc/silent-token'), { recursive: true });
  chmodSync(temporary, 0o755);
  pack(temporary);
  const dockerfile = replaceAll(read('Dockerfile'), {
    ...Object.fromEntries(['/app', '/data', '/etc'].map((path) => [path, root + path])),
    // Only root can become another user.
    ...(process.getuid() !== 0 && {
      '-o 1000 -g 1000': `-o ${process.getuid()} -g ${process.getgid()}`,
      '1000:1000': `${process.getuid()}:${process.getgid()}`,
    }),
  });
  const { entrypoint, command, ...options } = replay(dockerfile, temporary);

  const identity = await createMockProvider().listen();
  onTestFinished(identity.close);
  const config = {
    publicUrl: 'https://auth.widget.example',
    listen: { port: 0 },
    metrics: { port: 0 },
    provider: { issuer: identity.url, clientId: 'broker' },
    clients: { widget: { origins: ['https://site-a.example'] } },
  };
  writeFileSync(join(root, 'etc/silent-token/config.json'), JSON.stringify(config));
  const [program, ...args] = [...entrypoint, ...command];
  expect(program).toBe('node');
  // This Node may lie in a home folder, which the image's user cannot enter.
  const node = join(root, 'node');
  cpSync(process.execPath, node);
  const env = { SILENT_TOKEN_SECRET: SECRET, SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET };
  const broker = spawn(node, args, { ...options, env });
  const closed = once(broker, 'close');
  onTestFinished(() => (broker.kill(), closed));
  let output = '';
  for (const stream of [broker.stdout, broker.stderr])
    stream.on('data', (text) => (output += text));
  const listening = /"port":(\d+),"msg":"listening"/;
  await expect.poll(() => output).toMatch(listening);

  const ready = await fetch(`http://127.0.0.1:${listening.exec(output)[1]}/silent-token/ready`);
  expect(ready.status).toBe(200);
  const [store] = readdirSync(join(root, 'data'));
  expect(statSync(join(root, 'data', store)).uid).toBe(options.uid);
  expect(options.uid).toBeGreaterThan(0);
});

describe.skipIf(!hasNginx)('nginx before the gateway', () => {
  const [HOST, SITE] = ['id.example.com', 'https://site-a.example'];
  let upstream, gateway, nginx, ended, address, agent;
  const serve = (request) => forward(request, address, { agent });
  const ask = (path, init) => serve(new Request(`https://${HOST}${path}`, init));

  beforeAll(async () => {
    upstream = await listen(getRequestListener(provider.fetch, { overrideGlobalObjects: false }));
    upstream.server.on('upgrade', (_, socket) =>
      socket.end('HTTP/1.1 101 Switching\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\r\n'),
    );
    gateway = await startGateway({
      publicUrl: `https://${HOST}`,
      upstream: upstream.url,
      clients: { widget: { origins: [SITE] } },
      handoff: { cookies: ['session'] },
    });

    const { cert, key } = await makeCertificate([HOST]);
    const port = await freePort();
    const files = {
      [`${HOST}.pem`]: cert,
      [`${HOST}.key`]: key,
      'site.conf': replaceAll(read('nginx-gateway.conf'), {
        '127.0.0.1:8400': `127.0.0.1:${gateway.port}`,
        '127.0.0.1:8080': `127.0.0.1:${upstream.port}`,
        'listen 443': `listen 127.0.0.1:${port}`,
        '/etc/ssl': temporary,
      }),
      'nginx.conf': `daemon off; master_process off; pid pid; error_log stderr crit; events {}
        http {
          access_log off; include site.conf;
          ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`).join(' ')}
        }`,
    };
    for (const [name, text] of Object.entries(files)) writeFileSync(join(temporary, name), text);
    nginx = spawn(onPath('nginx'), ['-e', 'stderr', '-p', temporary, '-c', 'nginx.conf'], {
      stdio: ['ignore', 'ignore', 'inherit'],
    });
    ended = once(nginx, 'close');
    address = `https://127.0.0.1:${port}`;
    agent = new Agent({ ca: cert, servername: HOST });
    await until(() => ask('/login'));
  });
  afterAll(() => {
    nginx?.kill();
    return Promise.all([ended, gateway?.stop(), upstream?.close()]);
  });

  test('a page gets the JSON mode, and signs in', async () => {
    const { client } = visit(serve);
    expect(await who(client.getSession())).toBe('login_required');
    expect(await who(client.signIn())).toBe('ada');
    expect(await who(client.getSession({ forceRefresh: true }))).toBe('ada');
  });

  test('embed.js, the token endpoint and discovery have what only the gateway adds', async () => {
    const embed = await ask('/connect/authorize/silent-token/embed.js?client_id=widget');
    expect(await embed.text()).toContain('silent-token-button');
    const token = await ask('/connect/token', {
      method: 'POST',
      headers: { accept: 'application/xml' },
      body: new URLSearchParams({ grant_type: 'authorization_code' }),
    });
    expect(await token.text()).toContain('<access_token>opaque</access_token>');
    const discovery = await ask('/.well-known/openid-configuration', { headers: { origin: SITE } });
    expect(discovery.headers.get('access-control-allow-origin')).toBe(SITE);
  });

  test('other pages and a WebSocket reach the provider with the gateway stopped', async () => {
    await gateway.stop();
    expect((await ask('/.well-known/jwks')).status).toBe(502);
    expect(await (await ask('/login')).text()).toContain('<form');
    const headers = { host: HOST, connection: 'Upgrade', upgrade: 'websocket' };
    const upgrade = get(`${address}/socket`, { agent, headers });
    const [response] = await Promise.race([once(upgrade, 'upgrade'), once(upgrade, 'response')]);
    response.socket.destroy();
    expect(response.statusCode).toBe(101);
  });
});
