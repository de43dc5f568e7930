import { describe, expect, onTestFinished, test } from 'vitest';
import { deployBroker } from '../support/broker-deployment.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { RELEASE_8052F74, RELEASE_80F54C2, RELEASE_DEA3D98 } from '../support/released.js';
import { startDeployment } from '../support/sites.js';
import { ENGINES } from '../support/two-lines.js';
import { arm, logIn, outcome, silently } from '../support/user.js';

describe.each(['chromium', 'firefox'])('in %s, with third-party cookies blocked', (name) => {
  test.each([
    ["8052f74's script works against today's gateway", { script: RELEASE_8052F74.script }],
    ["today's script works against 8052f74's gateway", { cli: RELEASE_8052F74.cli }],
  ])('%s', async (_, versions) => {
    const sites = await startDeployment(versions);
    const browser = await startBrowser(name, { cookies: 'blocked', ...sites });
    onTestFinished(() => Promise.all([browser.close(), sites.close()]));

    const page = await browser.open(sites.a);
    expect(await silently(page)).toMatchObject({ code: 'login_required', cookiesBlocked: true });
    await arm(page);
    await logIn(await clickForPopup(page, 'button'), 'alice');
    expect((await outcome(page)).value.claims.sub).toBe('alice');
    for (const path of ['/', '/code']) {
      await page.goto(sites.a + path);
      expect(await silently(page)).toEqual({ sub: 'alice' });
    }

    await page.evaluate(() => SilentToken.client.signOut());
    await page.reload();
    expect((await silently(page)).code).toBe('login_required');

    await arm(page, { display: 'redirect' });
    await press(page, 'button');
    await until(() => page.evaluate(() => window.settled && !window.onClick));
    expect([await silently(page), page.url()]).toEqual([{ sub: 'alice' }, `${sites.a}/code`]);
  });
});

// WebKit where it is installed, since that takes the device key.
test.each([
  ["today's script signs in and out at the broker of 80f54c2", { cli: RELEASE_80F54C2.cli }],
  ["today's script signs in and out at the broker of dea3d98", { cli: RELEASE_DEA3D98.cli }],
  ["the script of dea3d98 signs in and out at today's broker", { script: RELEASE_DEA3D98.script }],
])('%s', async (_, versions) => {
  const sites = await deployBroker(versions);
  const browser = await startBrowser(ENGINES.at(-1), { cookies: 'blocked', ...sites });
  onTestFinished(() => Promise.all([browser.close(), sites.close()]));

  const first = await browser.open(sites.a);
  await arm(first);
  await logIn(await clickForPopup(first, 'button'), 'alice');
  await outcome(first);
  const page = await browser.open(sites.a);
  expect(await silently(page)).toEqual({ sub: 'alice' });
  await page.evaluate(() => SilentToken.client.signOut());
  await page.reload();
  expect([(await silently(page)).code, await page.evaluate(() => localStorage.length)]).toEqual([
    'login_required',
    0,
  ]);
});
