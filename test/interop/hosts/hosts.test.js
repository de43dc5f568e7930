import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { promisify } from 'node:util';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { toNodeMiddleware } from 'silent-token/server';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { replaceAll } from '../../recipes/samples.js';
import { startBrowser, until } from '../../support/browser.js';
import { freePort } from '../../support/free-port.js';
import { createHostedProvider } from '../../support/hosted-provider.js';
import { listen, send } from '../../support/http.js';
import { startPostgres } from '../../support/postgres.js';
import { CLIENT_SECRET, runCli, SECRET } from '../../support/process.js';
import { startRedis } from '../../support/redis.js';
import { click, ELEMENT, SIGNED_OUT, stateOf } from '../../support/two-lines.js';
import { frontOf } from '../support/front.js';
import { startSites } from '../support/sites.js';
import { reaching } from '../support/ways.js';
import { createProject } from './project.js';

const QUIET = {
  ...process.env,
  NODE_ENV: 'production',
  NEXT_TELEMETRY_DISABLED: '1',
  DENO_NO_UPDATE_CHECK: '1',
  DO_NOT_TRACK: '1',
};
const DENO_MAY = ['net', 'env', 'read', 'write', 'sys'].map((what) => `--allow-${what}`);
const LOGIN_AS_ADA = `<form method="post"><input name="login" value="ada"></form>
<script>document.forms[0].submit()</script>`;

let project, sites, provider, identity;
beforeAll(async () => {
  project = createProject();
  sites = await startSites();
  const mount = toNodeMiddleware((request) => provider.handle(request));
  identity = await listen((request, response) => mount(request, response));
  provider = createHostedProvider(identity.url, `${sites.broker}/auth/callback`);
  provider.on.login = (params, usual) =>
    params.has('login')
      ? usual()
      : new Response(LOGIN_AS_ADA, { headers: { 'content-type': 'text/html' } });
});
afterAll(async () => {
  await Promise.all([sites?.close(), identity?.close()]);
  project?.remove();
});

function onPort(file, port) {
  project.write(file, (text) => replaceAll(text, { 3000: port }));
  return file;
}

async function builtByNext(bundler, port) {
  project.remove('.next');
  const next = project.bin('next');
  const options = { cwd: project.folder, env: QUIET };
  const { stdout, stderr } = await promisify(execFile)(next, ['build', bundler], options);
  console.log(stdout, stderr);
  return [next, 'start', '--hostname', '127.0.0.1', '--port', port];
}

/** For each host: the command that serves its recipe on a port. */
const HOSTS = {
  Express: (port) => [process.execPath, onPort('express.js', port)],
  'Next.js with Turbopack': (port) => builtByNext('--turbopack', port),
  'Next.js with webpack': (port) => builtByNext('--webpack', port),
  Bun: (port) => [project.bin('bun'), '--no-install', onPort('bun.js', port)],
  Deno: (port) => [project.bin('deno'), 'run', ...DENO_MAY, onPort('deno.js', port)],
};

/** Gives the host's address, and a function that stops it by SIGTERM. */
async function start(host, store) {
  project.remove('silent-token-data');
  project.write('options.js', (text) =>
    replaceAll(text, {
      'https://auth.widget.example': sites.broker,
      'https://tenant.example/': identity.url,
      'https://site-a.example': sites.page,
      './silent-token-data': store,
    }),
  );
  const port = `${await freePort()}`;
  const [command, ...args] = await HOSTS[host](port);
  const child = spawn(command, args, {
    cwd: project.folder,
    env: { ...QUIET, SILENT_TOKEN_SECRET: SECRET, SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET },
  });
  const closed = once(child, 'close');
  const stop = () => (child.kill('SIGTERM'), closed);
  onTestFinished(stop);
  // Vitest shows this for a failed test only.
  for (const stream of [child.stdout, child.stderr])
    stream.on('data', (text) => console.log(`${text}`));
  const url = `http://127.0.0.1:${port}`;
  await until(async () => (await send(`${url}/auth/.well-known/jwks`)).status === 200);
  sites.handlers.broker = frontOf(url, []);
  return { url, stop };
}

describe.each([
  ['a folder, and no driver installed', undefined],
  ['Redis', startRedis],
  ['Postgres', startPostgres],
])('with %s', (_, startDatabase) => {
  let database;
  beforeAll(async () => {
    project.setDrivers(!!startDatabase);
    database = await startDatabase?.();
    return database?.stop;
  });

  test.each(Object.keys(HOSTS))(
    '%s gives a page a token',
    async (host) => {
      const { url, stop } = await start(host, database?.url ?? './silent-token-data');
      const authority = `${sites.broker}/auth`;
      sites.handlers.page = (_, response) =>
        response
          .writeHead(200, { 'content-type': 'text/html' })
          .end(
            `<!doctype html><script src="${authority}/embed.js?client_id=widget"></script>${ELEMENT}`,
          );
      const browser = await startBrowser('chromium', { cookies: 'blocked', ...sites });
      onTestFinished(browser.close);

      const page = await browser.open(sites.page);
      await stateOf(page).toMatch(SIGNED_OUT);
      await click(page);
      await stateOf(page).toBe('signed-in');
      await page.reload();
      const token = await page.evaluate(() => SilentToken.client.getToken({ forceRefresh: true }));
      const keys = createRemoteJWKSet(new URL(`${url}/auth/.well-known/jwks`));
      const { payload } = await jwtVerify(token, keys, { issuer: authority, audience: 'widget' });
      expect(payload.sub).toBe('ada');

      // This is a POST with a body, and makes the broker call the provider.
      const body = `logout_token=${await provider.logoutToken({ sub: 'ada' })}`;
      const headers = { 'content-type': 'application/x-www-form-urlencoded' };
      expect((await send(`${url}/auth/backchannel-logout`, { body, headers })).status).toBe(200);
      await expect.poll(() => provider.grants.at(-1).ended).toBe('revoked');
      await page.reload();
      await stateOf(page).toMatch(SIGNED_OUT);

      const flags = ['--authority', authority, '--client-id', 'widget', '--origin', sites.page];
      expect(await runCli(['doctor', ...flags], reaching(sites))).toEqual({
        code: 0,
        output: expect.stringContaining('pass  embed.js'),
      });
      const script = await send(`${url}/auth/embed.js?client_id=widget`, {
        headers: { 'accept-encoding': 'gzip' },
      });
      expect(script.headers['content-encoding']).toBe(host === 'Bun' ? undefined : 'gzip');

      const [code] = await stop();
      if (!host.startsWith('Next.js')) expect(code).toBe(0);
    },
    600_000,
  );
});
