import express from 'express';
import { decodeJwt } from 'jose';
import { createMockProvider } from 'silent-token/mock';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createCommentsApi } from '../../demo/comments-api.js';
import { startDemo } from '../../demo/servers.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { listen } from '../support/http.js';

let demo;
beforeAll(async () => (demo = await startDemo(0)));
afterAll(() => demo.close());

async function visit(name, cookies, url) {
  demo.provider.reset();
  const browser = await startBrowser(name, { cookies });
  onTestFinished(browser.close);
  return browser.open(url);
}

const textOf = (page, selector) =>
  expect.poll(() => page.$eval(selector, (element) => element.textContent));
const BUTTON = '#widget >>> silent-token-button';
const stateOf = (page, button = BUTTON) =>
  expect.poll(() => page.$eval(button, (element) => element.getAttribute('state')));

async function signIn(page, name, button = BUTTON, state = 'sign-in') {
  await stateOf(page, button).toBe(state);
  const popup = await clickForPopup(page, `${button} >>> button`);
  await until(() => popup.$eval('input', (input, value) => (input.value = value), name));
  await press(popup, 'button[name=login]');
  await textOf(page, `${button} >>> [part=status]`).toBe(name);
}

test.each(['chromium', 'firefox'])(
  "with %s's default cookie settings it signs in, calls the API, and shows each fault",
  async (name) => {
    const page = await visit(name, 'default', demo.host);
    await signIn(page, '<img src=x>');
    await textOf(page, '#claims').toContain('<img src=x>');
    await textOf(page, '#reply').toMatch(/^while\(1\);\{"token"/);
    await textOf(page, '#request').toContain('response_mode=json');
    await textOf(page, '#left').toMatch(/^[45]:\d\d$/);
    expect(await page.$$('>>> img')).toEqual([]);

    await page.click('#widget >>> #call-api');
    await textOf(page, '#widget >>> #note').toContain('The API verified your token');

    const faults = {
      'wrong-nonce': 'Nonce',
      'bad-signature': 'Signature',
      'wrong-issuer': 'Issuer',
      'wrong-audience': 'Audience',
      expired: 'expired',
    };
    for (const [fault, check] of Object.entries(faults)) {
      await page.click(`[value=${fault}]`);
      await textOf(page, '.failed').toContain(check);
      await textOf(page, '#outcome').toContain("The client's answer");
    }
    await page.click('#renew');
    await stateOf(page).toBe('signed-in');
    await textOf(page, '#outcome').toBe('');
    await page.click(`${BUTTON} >>> button`);
    await stateOf(page).toBe('sign-in');
  },
);

test('signed out, on a phone, it shows no error, and a fault has its result in view', async () => {
  const page = await visit('chromium', 'default', demo.host);
  await page.setViewport({ width: 375, height: 600 });
  await stateOf(page).toBe('sign-in');
  await page.click('[value=expired]');
  await textOf(page, '#outcome').toContain('Sign in first');
  await textOf(page, '#error').toBe('');
  expect(await (await page.$('#outcome')).isIntersectingViewport({ threshold: 0.9 })).toBe(true);
});

test('on another site, Continue shows where cookies are blocked, and once', async () => {
  const page = await visit('chromium', 'blocked', demo.host);
  await signIn(page, 'Ada');
  await page.goto(demo.crossSite);
  await stateOf(page).toBe('continue');
  await page.click(`${BUTTON} >>> button`);
  await stateOf(page).toBe('signed-in');
  await page.reload();
  await stateOf(page).toBe('signed-in');
});

test('on another site, Continue never shows where cookies arrive', async () => {
  const page = await visit('chromium', 'allowed', demo.crossSite);
  await stateOf(page).toBe('sign-in');
  await page.goto(demo.host);
  await signIn(page, 'Ada');
  await page.goto(demo.crossSite);
  await stateOf(page).toBe('signed-in');
});

test('the broker signs in before the mock, as before any provider', async () => {
  const page = await visit('chromium', 'blocked', `${demo.crossSite}/broker`);
  await signIn(page, 'Ada', 'silent-token-button', 'continue');
  await textOf(page, '#claims').toContain('Ada');
  demo.provider.signOut();
  await expect
    .poll(
      () =>
        page.evaluate(() => SilentToken.getToken({ forceRefresh: true }).catch(({ code }) => code)),
      { interval: 500 },
    )
    .toBe('login_required');
});

test('the two lines call an API that tells a reader from a moderator, and one customer from another', async () => {
  const page = await visit('chromium', 'blocked', `${demo.crossSite}/broker`);
  async function expectAnswers(toRead, toDelete) {
    for (const [method, answer] of [
      ['GET', toRead],
      ['DELETE', toDelete],
    ]) {
      await press(page, `[value=${method}]`);
      await textOf(page, '#answer').toContain(answer);
    }
  }
  await signIn(page, 'Ada', 'silent-token-button', 'continue');
  await expectAnswers('comments of site-a, for ada', 'ada is a reader');

  await Promise.all([page.waitForNavigation(), page.click('#sign-out-everywhere')]);
  await signIn(page, 'Grace', 'silent-token-button', 'continue');
  await expectAnswers('comments of site-a, for grace', 'Deleted by grace');

  await page.goto(`${demo.host}/broker/site-b`);
  await expectAnswers(
    'comments of site-b, for grace',
    'site-b does not have the scope comments:write',
  );
});

test('the mock stands in for the broker: its embed.js calls the same API', async () => {
  const app = express();
  const api = await listen(app);
  const audience = `http://localhost:${api.port}`;
  const provider = createMockProvider({
    apis: { [audience]: { scopes: ['comments:write'], claims: ['roles'] } },
  });
  const mock = await provider.listen();
  const site = await listen((_, response) =>
    response
      .writeHead(200, { 'content-type': 'text/html' })
      .end(
        `<script src="${mock.url}/connect/authorize/silent-token/embed.js?client_id=site-a"></script>`,
      ),
  );
  onTestFinished(() => Promise.all([api.close(), mock.close(), site.close()]));
  app.use(createCommentsApi(mock.url, audience));
  provider.signIn({ sub: 'grace', roles: ['moderator'], email: 'grace@corp.example' });

  const page = await visit('chromium', 'allowed', `http://localhost:${site.port}`);
  const [answer, token] = await page.evaluate(
    async (url) => [
      await (await SilentToken.client.fetch(url, { method: 'DELETE' })).text(),
      await SilentToken.getToken(),
    ],
    `${audience}/comments`,
  );
  expect([answer, Object.keys(decodeJwt(token)).sort().join(' ')]).toEqual([
    'Deleted by grace, a moderator.',
    'aud client_id exp iat iss jti roles scope sid sub',
  ]);
});
