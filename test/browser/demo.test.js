import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startDemo } from '../../demo/servers.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';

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
const buttonsOn = (page) =>
  expect.poll(() =>
    page.$eval('#widget', ({ shadowRoot }) =>
      [...shadowRoot.querySelectorAll('button:not([hidden])')].map((button) => button.textContent),
    ),
  );

async function signIn(page, name) {
  await buttonsOn(page).toEqual(['Sign in']);
  const popup = await clickForPopup(page, '#widget >>> #sign-in');
  await until(() => popup.$eval('input', (input, value) => (input.value = value), name));
  await press(popup, 'button[name=login]');
  await textOf(page, '#widget >>> #who').toBe(name);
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
    }
    await page.click('#renew');
    await buttonsOn(page).toEqual(['Call the API', 'Sign out']);
    await page.click('#widget >>> #sign-out');
    await buttonsOn(page).toEqual(['Sign in']);
  },
);

test('on another site, Continue shows where cookies are blocked, and once', async () => {
  const page = await visit('chromium', 'blocked', demo.host);
  await signIn(page, 'Ada');
  await page.goto(demo.crossSite);
  await buttonsOn(page).toEqual(['Continue']);
  await page.click('#widget >>> #continue');
  await textOf(page, '#widget >>> #who').toBe('Ada');
  await page.reload();
  await buttonsOn(page).toEqual(['Call the API', 'Sign out']);
});

test('on another site, Continue never shows where cookies arrive', async () => {
  const page = await visit('chromium', 'allowed', demo.crossSite);
  await buttonsOn(page).toEqual(['Sign in']);
  await page.goto(demo.host);
  await signIn(page, 'Ada');
  await page.goto(demo.crossSite);
  await buttonsOn(page).toEqual(['Call the API', 'Sign out']);
});
