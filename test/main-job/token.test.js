import { expect, onTestFinished, test } from 'vitest';
import { deployBroker } from '../support/broker-deployment.js';
import { clickForPopup, startBrowser } from '../support/browser.js';
import { installedBrowser } from '../support/find-browser.js';
import { logIn } from '../support/user.js';

test.runIf(installedBrowser)(
  "with third-party cookies blocked, two lines on another site get a user's token for an API",
  async () => {
    const sites = await deployBroker();
    onTestFinished(sites.close);
    const browser = await startBrowser(installedBrowser, { cookies: 'blocked', ...sites });
    onTestFinished(() => browser.close());
    sites.handlers.a = (_, response) =>
      response.writeHead(200, { 'content-type': 'text/html' })
        .end(`<script src="${sites.id}/embed.js?client_id=widget"></script>
<silent-token-button></silent-token-button>`);

    const page = await browser.open(sites.a);
    const state = () =>
      expect.poll(() =>
        page.$eval('silent-token-button', (button) => button.getAttribute('state')),
      );
    const callApi = () =>
      page.evaluate(
        (api) =>
          SilentToken.client.getToken().then(
            async (token) =>
              (await fetch(api, { headers: { authorization: `Bearer ${token}` } })).text(),
            ({ code }) => code,
          ),
        sites.api,
      );
    // The button says "Continue" only where the browser withholds cookies.
    await state().toBe('continue');
    await logIn(await clickForPopup(page, 'silent-token-button >>> button'), 'alice');
    await state().toBe('signed-in');
    await page.reload();
    expect(await callApi()).toBe('id_token of alice');
    await page.evaluate(() => SilentToken.client.signOut());
    await page.reload();
    expect(await callApi()).toBe('login_required');
  },
);
