import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { pack, ROOT, run } from '../../scripts/run.js';
import { replaceAll } from '../recipes/samples.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { freePort } from '../support/free-port.js';
import { listen, send } from '../support/http.js';
import { startNode } from '../support/process.js';
import { saveScreenshots } from '../support/screenshot.js';
import { BUTTON, inPage, SIGNED_OUT, stateOf } from '../support/two-lines.js';
import { answer } from '../support/user.js';

const [PORT, CUSTOMER_PORT] = [await freePort(), await freePort()];
const APP = `http://localhost:${PORT}`;
const TEXT = replaceAll(readFileSync(join(ROOT, 'docs/tutorial.md'), 'utf8'), {
  3000: PORT,
  8081: CUSTOMER_PORT,
});
const allIn = (pattern) => [...TEXT.matchAll(pattern)].map(([, found]) => found);
const COMMANDS = allIn(/^```sh\n(.+?)\n```/gms).join('\n');
const PROJECT_NAME = /^cd (.+)/m.exec(COMMANDS)[1];

const outside = mkdtempSync(join(tmpdir(), 'silent-token-tutorial-'));
const project = join(outside, PROJECT_NAME);
let terminal;

/** Types these commands into one shell. `stop()` is Ctrl+C, which reaches all that they have started. */
function startTerminal(commands, cwd, env) {
  const shell = `child_process.spawn('sh', ['-ec', process.argv[1]], { stdio: 'inherit' })`;
  const started = startNode(['--eval', shell, commands], {
    cwd,
    detached: true,
    env: { npm_config_prefer_offline: 'true', npm_config_audit: 'false', ...env },
  });
  let isRunning = true;
  started.exited.then(() => (isRunning = false));
  started.stop = () => (isRunning && process.kill(-started.child.pid, 'SIGINT'), started.exited);
  return started;
}

beforeAll(async () => {
  pack(outside);
  terminal = startTerminal(COMMANDS, outside, { PORT, CUSTOMER_PORT });
  await terminal.printed(/Open http/);
});

afterAll(async () => {
  await terminal?.stop();
  rmSync(outside, { recursive: true });
});

const request = (path, options) => send(`http://127.0.0.1:${PORT}${path}`, options);
const postLogin = (name, query, origin = APP) =>
  request(`/login?${query}`, {
    body: `${new URLSearchParams({ name })}`,
    headers: { origin, 'content-type': 'application/x-www-form-urlencoded' },
  });

test('four commands lead from the tarball to a verified API call, as the tutorial says', async () => {
  expect(COMMANDS.split('\n')).toHaveLength(4);
  const promised = allIn(/API answers `(.+?)`/g);
  const [site, home, account] = allIn(/Open `(.+?)`/g);
  expect(terminal.output).toContain(`Open ${site} `);
  const chromium = await startBrowser('chromium', { cookies: 'blocked' });
  onTestFinished(chromium.close);
  const page = await chromium.open(site);
  const shown = () => inPage(page, () => document.querySelector('p[role=status]').textContent);

  async function signIn(name) {
    const popup = await clickForPopup(page, BUTTON);
    await press(popup, 'input[name=name]');
    await popup.type('input[name=name]', name);
    await saveScreenshots(popup, 'init-login');
    await press(popup, 'button');
    await answer(popup, '[value=allow]', () => page.$('silent-token-button[state=signed-in]'));
  }
  async function clickAndCompare(label) {
    await page.bringToFront();
    await page.click(`button::-p-text(${label})`);
    await shown().toBe(promised.shift());
  }

  // The button says "Continue" only if the browser withholds third-party cookies.
  await stateOf(page).toBe('continue');
  await signIn('Ada');
  await clickAndCompare('Read');
  await saveScreenshots(page, 'init-customer');
  await clickAndCompare('Delete');
  await page.reload();
  await stateOf(page).toBe('signed-in');

  const app = await chromium.open(home);
  await saveScreenshots(app, 'init-app');
  await press(app, '[href="/logout"]');
  await press(app, 'form button');
  await until(() => app.$('[href="/login"]'));
  await page.bringToFront();
  await stateOf(page).toMatch(SIGNED_OUT);

  await signIn('Grace');
  await clickAndCompare('Delete');
  await app.goto(account);
  await answer(app, '[name=site][value=kittens] ~ button', () => app.$('[role=status]'));
  await page.bringToFront();
  await stateOf(page).toMatch(SIGNED_OUT);
  await shown().toBe('');
  expect(promised).toEqual([]);
});

test('the tutorial and the README show what is there', async () => {
  expect(readFileSync(join(ROOT, 'README.md'), 'utf8')).toContain(COMMANDS);
  const files = allIn(/^\| `(.+?)`/gm);
  expect(files).toContain('server.js');
  expect(files.filter((file) => !existsSync(join(project, file)))).toEqual([]);
  const { text } = await send(`http://127.0.0.1:${CUSTOMER_PORT}`);
  expect(text).toContain(allIn(/^```html\n(.+?)\n```/gms)[0]);
});

test('the API refuses a token that the broker has not signed', async () => {
  const claims = { iss: `${APP}/auth`, aud: `${APP}/api`, scope: 'comments:read' };
  const parts = [{ alg: 'none', typ: 'at+jwt' }, claims].map((part) =>
    Buffer.from(JSON.stringify(part)).toString('base64url'),
  );
  const headers = { authorization: `Bearer ${parts.join('.')}.` };
  expect((await request('/api/comments', { headers })).status).toBe(401);
});

test("the sample login leads back only to the broker, and refuses another site's form", async () => {
  const wayBack = async (next) =>
    (await postLogin('Ada', new URLSearchParams({ next }))).headers.location;
  expect(await wayBack(`${APP}/auth/account`)).toBe(`${APP}/auth/account`);
  for (const next of ['https://other.test/auth/', '//other.test', `${APP}@other.test/auth/`])
    expect(await wayBack(next)).toBe('/');
  expect((await postLogin('Ada', '', 'https://other.test')).status).toBe(403);
});

test('the sample login shows a name as text', async () => {
  const [cookie] = (await postLogin('<i>Ada', '')).headers['set-cookie'][0].split(';');
  expect((await request('/', { headers: { cookie } })).text).toContain('as &#60;i&#62;Ada.');
});

test('it does not start with a port that is in use or is no port, or in production', async () => {
  const taken = await listen();
  onTestFinished(taken.close);
  for (const [env, message] of [
    [{ PORT: taken.port }, `Port ${taken.port} is in use. Set PORT `],
    [{ CUSTOMER_PORT: taken.port }, `Port ${taken.port} is in use. Set CUSTOMER_PORT `],
    [{ PORT: 'any' }, 'PORT must be a number'],
    [{ NODE_ENV: 'production' }, 'The sample login lets anybody in'],
  ]) {
    const ports = { PORT: await freePort(), CUSTOMER_PORT: await freePort() };
    const server = startNode(['server.js'], { cwd: project, env: { ...ports, ...env } });
    onTestFinished(server.stop);
    expect([await server.exited, server.output]).toEqual([1, expect.stringContaining(message)]);
  }
});

test('git gets neither the secret nor the store, and a clone runs without the original', async () => {
  await terminal.stop();
  expect(existsSync(join(project, 'silent-token-data'))).toBe(true);
  const elsewhere = mkdtempSync(join(tmpdir(), 'silent-token-clone-'));
  onTestFinished(() => rmSync(elsewhere, { recursive: true }));
  run('git', ['init'], project);
  run('git', ['add', '.'], project);
  expect(run('git', ['ls-files'], project)).not.toMatch(/^(\.env|silent-token-data|node_modules)/m);
  run('git', ['checkout-index', '--all', `--prefix=${elsewhere}/`], project);
  run('sh', ['-c', `rm -r ${PROJECT_NAME} *.tgz`], outside);

  const clone = startTerminal('npm start', elsewhere, { PORT, CUSTOMER_PORT });
  onTestFinished(clone.stop);
  await clone.printed(/Open http/);
  expect((await request('/auth/.well-known/jwks')).status).toBe(200);
});
