import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { installWithPackage } from '../../../scripts/run.js';
import { filesOf, replaceAll } from '../../recipes/samples.js';
import { clickForPopup, press, startBrowser, until } from '../../support/browser.js';
import { freePort } from '../../support/free-port.js';
import { listen, send } from '../../support/http.js';
import { SECRET, startNode } from '../../support/process.js';
import { BUTTON, ELEMENT, inPage, openTab, SIGNED_OUT, stateOf } from '../../support/two-lines.js';

// These have a project of their own, because npm cannot resolve better-auth's optional peers beside
// the packages of test/recipes.
const RECIPES = join(import.meta.dirname, 'recipes');
const ENV = {
  // better-auth leaves out its checks of origins where it finds that it is under test.
  NODE_ENV: undefined,
  TEST: undefined,
  SILENT_TOKEN_SECRET: SECRET,
  BETTER_AUTH_SECRET: 'the secret of better-auth, for tests alone',
  BETTER_AUTH_TELEMETRY: '0',
  GOOGLE_ID: 'id-at-google',
  GOOGLE_SECRET: 'any',
  MICROSOFT_ID: 'id-at-microsoft',
  MICROSOFT_SECRET: 'any',
};
const OF_THE_PROTOCOL = /^(iss|sub|aud|exp|iat|jti|nonce|sid|auth_time)$/;
const CHECKS_OFTEN = { 'clients: {': 'session: { recheckSeconds: 1 }, clients: {' };

let chromium;
beforeAll(async () => {
  installWithPackage(RECIPES);
  chromium = await startBrowser('chromium', { cookies: 'blocked' });
});
afterAll(() => chromium?.close());

function writeRecipe(recipe, replacements) {
  const folder = join(RECIPES, '.cache', recipe);
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  const files = {
    ...filesOf(recipe, 'broker/own-login.md'),
    'accounts.js': readFileSync(join(RECIPES, `${recipe}.js`), 'utf8'),
    'server.js': readFileSync(join(RECIPES, 'server.js'), 'utf8'),
  };
  for (const [file, code] of Object.entries(files))
    writeFileSync(join(folder, file), replaceAll(code, replacements));
  return folder;
}

/** Runs a recipe on localhost, and a customer's site on 127.0.0.1, which is another site. */
async function deploy(recipe, replacements) {
  const port = await freePort();
  const app = `http://localhost:${port}`;
  const site = await listen((_, response) =>
    response
      .writeHead(200, { 'content-type': 'text/html' })
      .end(`<script src="${app}/auth/embed.js?client_id=widget"></script>${ELEMENT}`),
  );
  onTestFinished(site.close);
  const addresses = { 'https://widget.example': app, 'https://site-a.example': site.url };
  const server = startNode(['server.js'], {
    cwd: writeRecipe(recipe, { ...addresses, ...replacements }),
    env: { ...ENV, PORT: port },
  });
  onTestFinished(server.stop);
  await server.printed(/The app is running/);

  const post = (path, body, headers) =>
    send(`http://127.0.0.1:${port}${path}`, {
      body: JSON.stringify(body),
      headers: { host: `localhost:${port}`, 'content-type': 'application/json', ...headers },
    });
  const call = async (name, ...args) => JSON.parse((await post(`/test/${name}`, args)).text);
  return { app, server, post, call, site: site.url };
}

async function logIn(page, name) {
  await press(page, 'input[name=email]');
  await page.type('input[name=email]', `${name.toLowerCase()}@corp.example`);
  await page.type('input[name=password]', `the password of ${name}`);
  await press(page, 'button');
}

async function signIn(page, name) {
  await stateOf(page).toMatch(SIGNED_OUT);
  await logIn(await clickForPopup(page, BUTTON), name);
  await stateOf(page).toBe('signed-in');
}

/** The name in a new token, or the code of the error. */
const renewed = (page) =>
  inPage(page, () =>
    SilentToken.client.getSession({ forceRefresh: true }).then(
      ({ claims }) => claims.name,
      ({ code, status }) => (status >= 500 ? status : code),
    ),
  );

describe.each(['express-session', 'better-auth'])('the recipe for %s', (recipe) => {
  test('it gives a token with the chosen claims, until a change of account or a logout in the app', async () => {
    // The client is allowed these claims, so only the recipe keeps them back.
    const { app, site, call, server } = await deploy(recipe, {
      "scopes: ['profile']": "scopes: ['profile'], claims: ['email', 'password', 'id', 'token']",
    });
    const page = await openTab(chromium, site);
    await stateOf(page).toBe('continue');
    await signIn(page, 'Ada');
    const { claims } = await page.evaluate(() => SilentToken.client.getSession());
    expect(claims).toMatchObject({
      iss: `${app}/auth`,
      name: 'Ada',
      auth_time: expect.any(Number),
    });
    expect(Object.keys(claims).filter((name) => !OF_THE_PROTOCOL.test(name))).toEqual(['name']);
    const [appSid] = await call('sessionIds');
    expect(JSON.stringify(claims)).not.toContain(appSid);

    // No check is due for five minutes, so it is the recipe that tells the broker.
    const atApp = await openTab(chromium, `${app}/login`);
    await logIn(atApp, 'Bob');
    await until(() => atApp.$('main'));
    await renewed(page).toBe('login_required');
    await page.bringToFront();
    await stateOf(page).toMatch(SIGNED_OUT);
    await page.click(BUTTON);
    await renewed(page).toBe('Bob');

    await atApp.bringToFront();
    await atApp.goto(`${app}/logout`);
    await press(atApp, 'button');
    await until(() => atApp.$('main'));
    await page.bringToFront();
    await stateOf(page).toMatch(SIGNED_OUT);
    expect(server.output).not.toContain(appSid);
  });

  test("a session check asks the library's store, and outlasts an outage of it", async () => {
    const { site, call } = await deploy(recipe, CHECKS_OFTEN);
    const page = await openTab(chromium, site);
    await signIn(page, 'Ada');
    await call('setDown', true);
    await renewed(page).toBe(503);
    await call('setDown', false);
    await renewed(page).toBe('Ada');

    await call('revokeSessions');
    await renewed(page).toBe('login_required');

    await signIn(page, 'Ada');
    await call('expireSessions');
    await renewed(page).toBe('login_required');
  });
});

test('better-auth begins a login at Google and at Microsoft, with a way back only to the app', async () => {
  const { app, post } = await deploy('better-auth');
  const begin = (provider, callbackURL) =>
    post('/api/auth/sign-in/social', { provider, callbackURL }, { origin: app });
  for (const provider of ['google', 'microsoft']) {
    const { text } = await begin(provider, `${app}/auth/connect/login?state=any`);
    expect(new URL(JSON.parse(text).url).searchParams.get('client_id')).toBe(`id-at-${provider}`);
  }
  expect((await begin('google', 'https://other.test/')).status).toBe(403);
});
