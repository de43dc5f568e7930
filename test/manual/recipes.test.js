import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import express from 'express';
import { createRemoteJWKSet, jwtVerify } from 'jose';
import { createMockProvider } from 'silent-token/mock';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { installWithPackage } from '../../scripts/run.js';
import { startApi } from '../interop/apis/libraries.js';
import { hostPage, renew } from '../interop/support/host-page.js';
import { filesOf, RECIPES, writeProject } from '../recipes/samples.js';
import { forward, visit } from '../recipes/visit.js';
import { VITE_APPS } from '../recipes/vite-apps.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { findBrowser } from '../support/find-browser.js';
import { freePort } from '../support/free-port.js';
import { listen } from '../support/http.js';
import { SECRET, startNode } from '../support/process.js';
import { who } from '../support/simulated-browser.js';

const AUTHORITY = 'https://auth.widget.example';
const API = 'https://api.example.com';
const HONO = 'json-mode/middleware.md';
const ENV = {
  NODE_ENV: undefined,
  NEXT_TELEMETRY_DISABLED: '1',
  NO_COLOR: '1',
  SILENT_TOKEN_SECRET: SECRET,
  SILENT_TOKEN_CLIENT_SECRET: 'the mock takes any',
};
const [NEXT, VITE, JEST, PLAYWRIGHT] = [
  'next/dist/bin/next',
  'vite/bin/vite.js',
  'jest/bin/jest.js',
  '@playwright/test/cli.js',
].map((file) => join(RECIPES, 'node_modules', file));

const provider = createMockProvider({ audience: API });
let identity, chromium;

beforeAll(async () => {
  installWithPackage(RECIPES);
  identity = await provider.listen();
  chromium = await startBrowser('chromium', { cookies: 'allowed' });
});
beforeEach(() => provider.reset());
afterAll(() => Promise.all([chromium?.close(), identity?.close()]));

function start(args, cwd, env) {
  const started = startNode(args, { cwd, env: { ...ENV, ...env } });
  onTestFinished(started.stop);
  return started;
}

async function finish(args, cwd, env) {
  const started = start(args, cwd, env);
  expect(await started.exited, started.output).toBe(0);
  return started.output;
}

async function serve(port, args, cwd, env) {
  const server = start(args, cwd, env);
  const ended = server.exited.then(() => `It ended early:\n${server.output}`);
  const answers = until(() => fetch(`http://127.0.0.1:${port}`)).then(() => 'It answers');
  expect(await Promise.race([answers, ended])).toBe('It answers');
  return server;
}

async function serveBuild(folder, port) {
  await finish([VITE, 'build'], folder);
  const site = await listen(
    express().use(express.static(join(folder, 'dist')), express.static(folder)),
    undefined,
    port,
  );
  onTestFinished(site.close);
  return `http://localhost:${site.port}`;
}

async function open(url) {
  const context = await chromium.browser.createBrowserContext();
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const uncaught = [];
  page.on('pageerror', (error) => uncaught.push(error.message));
  await page.goto(url);
  const textOf = (selector) => expect.poll(() => page.$eval(selector, (found) => found.innerText));
  return { page, textOf, uncaught };
}

/** Every framework's sample shows the same things. */
async function expectAccountPage(url) {
  provider.signIn();
  // The client would retry an outage by itself, and so race the click.
  provider.setFault('bad-signature');
  const { page, textOf, uncaught } = await open(url);
  await textOf('p[role=alert]').toContain('Try again');

  provider.reset();
  await page.click('button');
  await textOf('button').toBe('Sign in');

  await press(await clickForPopup(page, 'button'), 'button[name=login]');
  await textOf('p').toMatch(/^Hello, \S/);
  expect(uncaught).toEqual([]);
}

test('Your own API: both pages call the Express API, with a broker in Hono', async () => {
  const [brokerPort, apiPort, sitePort] = [await freePort(), await freePort(), await freePort()];
  const broker = `http://localhost:${brokerPort}/auth`;
  const api = `http://localhost:${apiPort}`;
  const addresses = {
    'https://site-a.example': `http://localhost:${sitePort}`,
    'https://widget.example/auth': broker,
    'https://tenant.example': identity.url,
    'https://api.widget.example': api,
    [AUTHORITY]: broker,
  };
  const hono = writeProject('broker', filesOf('Hono', 'broker/README.md'), {
    ...addresses,
    3000: brokerPort,
  });
  await serve(brokerPort, ['broker.js'], hono);
  expect(await (await fetch(new URL('/', broker))).text()).toBe('The rest of your app');
  async function serveApi(audience) {
    const server = await startApi('express-oauth2-jwt-bearer', {
      issuer: broker,
      audience,
      port: apiPort,
    });
    onTestFinished(server.stop);
    return server;
  }
  const server = await serveApi(api);
  const folder = writeProject('page', filesOf('The page', 'broker/your-api.md'), addresses);
  const site = await serveBuild(folder, sitePort);

  async function signInAs({ page }, user) {
    provider.signIn(user);
    await press(page, 'silent-token-button[state=sign-in], silent-token-button[state=continue]');
    await until(() => page.$('silent-token-button[state=signed-in]'));
    await page.bringToFront();
  }

  const bundled = await open(site);
  const { page, textOf, uncaught } = bundled;
  await page.click('#call');
  await textOf('output').toBe('Please sign in.');
  await signInAs(bundled, { sub: 'ada' });
  await page.click('#call');
  await textOf('output').toBe('{"user":"ada","customer":"site-a"}');

  for (const [role, status] of [
    ['reader', 403],
    ['moderator', 204],
  ]) {
    const embedding = await open(`${site}/embed.html`);
    await signInAs(embedding, { sub: role, roles: [role] });
    await embedding.textOf('output').toBe(`{"user":"${role}","customer":"site-a"}`);
    const remove = async (url) =>
      (await SilentToken.client.fetch(url, { method: 'DELETE' })).status;
    expect(await embedding.page.evaluate(remove, `${api}/comments/1`)).toBe(status);
  }

  await server.stop();
  await page.bringToFront();
  await page.click('#call');
  await textOf('output').toMatch(/^Failed: /);

  await serveApi('https://another.example');
  await page.click('#call');
  await textOf('output').toBe('The API answered 401.');
  expect(uncaught).toEqual([]);
});

test.each([
  ['id_token', 'widget', API],
  ['code', API, 'widget'],
])('An API with no broker takes the token of responseType %s', async (responseType, own, other) => {
  const site = await listen(
    hostPage({ authority: identity.url, clientId: 'widget', responseType }),
  );
  onTestFinished(site.close);
  provider.signIn({ sub: 'ada' });
  const { token } = await renew((await open(site.url)).page);

  async function verify(name, audience) {
    const folder = writeProject(`${responseType}-${name}`, filesOf('An API with no broker'), {
      'https://id.example.com': identity.url,
      "'widget'": `'${audience}'`,
    });
    return (await import(join(folder, 'verify.js'))).userOf(`Bearer ${token}`);
  }
  expect(await verify('own', own)).toBe('ada');
  await expect(verify('other', other)).rejects.toMatchObject({ claim: 'aud' });
});

test('Next.js', async () => {
  const folder = writeProject('next', filesOf('Next.js'), { [AUTHORITY]: identity.url });
  await finish([NEXT, 'build'], folder);
  const port = await freePort();
  await serve(port, [NEXT, 'start', '--hostname', '127.0.0.1', '--port', port], folder);
  expect(await (await fetch(`http://127.0.0.1:${port}`)).text()).toContain('<p>Loading</p>');
  expect(provider.requests).toEqual([]);
  await expectAccountPage(`http://localhost:${port}`);
});

test.each(['Vue', 'Svelte'])('%s', async (name) => {
  const files = { ...VITE_APPS[name], ...filesOf(name) };
  await expectAccountPage(
    await serveBuild(writeProject(name, files, { [AUTHORITY]: identity.url })),
  );
});

test('Hono: the middleware signs in, and says so plainly after a logout', async () => {
  const port = await freePort();
  const files = {
    ...filesOf('Hono', HONO),
    'provider.js': readFileSync(join(RECIPES, 'hono-provider.js'), 'utf8'),
  };
  await serve(port, ['server.js'], writeProject('hono', files, { 3000: port }));
  const { browser, client } = visit((request) => forward(request, `http://127.0.0.1:${port}`));
  const renewed = () => who(client.getSession({ forceRefresh: true }));

  expect(await renewed()).toBe('login_required');
  expect(await who(client.signIn())).toBe('ada');
  expect(await renewed()).toBe('ada');
  await browser.navigate('https://id.example.com/logout');
  expect(await renewed()).toBe('login_required');
});

test.each([
  ['commonjs', ''],
  ['module', ''],
  ['module', '--experimental-vm-modules'],
])('Jest, in a project of the type %s %s', async (type, flag) => {
  const files = { ...filesOf('Jest'), 'package.json': JSON.stringify({ type }) };
  const output = await finish([JEST], writeProject('jest', files), { NODE_OPTIONS: flag });
  expect(output).toMatch(/Tests: +5 passed, 5 total/);
});

test('Playwright', async () => {
  const files = { ...VITE_APPS.Vue, ...filesOf('Vue'), ...filesOf('Playwright') };
  const [mockPort, appPort] = [await freePort(), await freePort()];
  const folder = writeProject('playwright', files, {
    [AUTHORITY]: `http://localhost:${mockPort}`,
    8401: mockPort,
    5173: appPort,
  });
  const env = { CHROMIUM_PATH: findBrowser('chromium') };
  expect(await finish([PLAYWRIGHT, 'test'], folder, env)).toContain('3 passed');
});

test('axios, TanStack Query and a WebSocket send the right token, and let go of a user who leaves', async () => {
  const { WebSocketServer } = createRequire(join(RECIPES, 'package.json'))('ws');
  const keys = createRemoteJWKSet(new URL(`${identity.url}/.well-known/jwks`));
  const userOf = async (token) => (await jwtVerify(token, keys, { audience: api })).payload.sub;
  let refusals = 1;
  const server = createServer(
    express()
      .use((_, response, next) => {
        response.set({
          'access-control-allow-origin': '*',
          'access-control-allow-headers': 'authorization',
        });
        next();
      })
      .get('/orders', async ({ headers }, response) => {
        if (refusals-- > 0) return response.sendStatus(401);
        response.json(`orders of ${await userOf(headers.authorization.slice('Bearer '.length))}`);
      }),
  );
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.once('message', async (text) => socket.send(await userOf(JSON.parse(text).token))),
  );
  const { port, close } = await listen(undefined, server);
  onTestFinished(close);
  const api = `http://localhost:${port}`;

  const files = {
    ...Object.assign(...['axios', 'TanStack Query', 'A WebSocket'].map((name) => filesOf(name))),
    'index.html': '<script type="module" src="./main.js"></script>',
    'main.js': `import { QueryObserver } from '@tanstack/react-query';
      import { api } from './api.js';
      import { client } from './client.js';
      import { ordersQuery, queryClient } from './queries.js';
      import { connect } from './socket.js';
      const observe = () => new QueryObserver(queryClient, ordersQuery).subscribe((result) => (window.query = result));
      Object.assign(window, { api, client, connect, observe });`,
  };
  const addresses = {
    [AUTHORITY]: identity.url,
    [API]: api,
    'wss://api.example.com': `ws://localhost:${port}`,
  };
  provider.signIn({ sub: 'ada' });
  const { page, uncaught } = await open(await serveBuild(writeProject('http', files, addresses)));
  const inPage = (read) => expect.poll(() => page.evaluate(read));

  expect(await page.evaluate(async () => (await window.api.get('/orders')).data)).toBe(
    'orders of ada',
  );
  await page.evaluate(async () => {
    window.observe();
    window.socket = await window.connect();
    window.socket.onmessage = ({ data }) => (window.greeted = data);
  });
  await inPage(() => [window.query?.data, window.greeted]).toEqual(['orders of ada', 'ada']);

  provider.signIn({ sub: 'bob' });
  await page.evaluate(() => window.client.getToken({ forceRefresh: true }));
  await inPage(() => [window.query.data, window.socket.readyState > 1]).toEqual([
    'orders of bob',
    true,
  ]);

  await page.evaluate(() => window.client.signOut());
  await inPage(() => [window.query.data ?? 'none', window.query.error?.code]).toEqual([
    'none',
    'login_required',
  ]);
  expect(
    await page.evaluate(() => window.api.get('/orders').catch(({ cause }) => cause.code)),
  ).toBe('login_required');
  expect(uncaught).toEqual([]);
});
