import express from 'express';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { createCommentsApi } from '../../demo/comments-api.js';
import { createCustomers } from '../../demo/customers.js';
import { TEXTS } from '../../demo/texts.js';
import { here, pageOf } from '../../demo/pages.js';
import { startDemo } from '../../demo/servers.js';
import { deployBroker } from '../support/broker-deployment.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { listen } from '../support/http.js';
import { BUTTON, ENGINES, inPage, SIGNED_OUT, stateOf } from '../support/two-lines.js';
import { answer, logIn } from '../support/user.js';

const textOf = (page, css) => inPage(page, (one) => document.querySelector(one)?.textContent, css);

/** The demo's first three steps. Gives the customer's site, and its client id. */
async function signUp(browser, dashboard, site) {
  const page = await browser.open(`${dashboard}/customers`);
  await press(page, 'form button');
  const lines = await until(() => page.$eval('#lines', ({ textContent }) => textContent));
  await page.goto(`${site}/your-site`);
  await page.$eval('textarea', (field, pasted) => void (field.value = pasted), lines);
  await press(page, 'form button');
  await stateOf(page).toMatch(SIGNED_OUT);
  await inPage(page, () => document.readyState).toBe('complete');
  // WebKit loses a click on a page that it has not painted yet.
  await page.bringToFront();
  await page.evaluate(
    () => new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done))),
  );
  return [page, /client_id=([\w-]+)/.exec(lines)[1]];
}

async function expectComments(page, expected) {
  await page.bringToFront();
  await press(page, '#read');
  await textOf(page, '#answer').toContain(expected);
}

async function takeBack(browser, page) {
  const account = await browser.open(await page.$eval('a[href$=account]', ({ href }) => href));
  await answer(account, '[name=site] ~ button', () => inPlace(account, 'The site was removed'));
  await account.close();
  await page.reload();
  await stateOf(page).toMatch(SIGNED_OUT);
  await expectComments(page, 'Sign in first');
}
const inPlace = (page, words) =>
  page.evaluate((one) => document.body.innerText.includes(one), words);
const isSignedIn = (page) => () =>
  page.$eval('silent-token-button', (one) => one.getAttribute('state') === 'signed-in');

test('the demo, as `npm start` serves it', async () => {
  const demo = await startDemo(0);
  const browser = await startBrowser('chromium', { cookies: 'blocked' });
  onTestFinished(() => Promise.all([browser.close(), demo.close()]));
  const [page, clientId] = await signUp(browser, demo.host, demo.crossSite);
  const popup = await clickForPopup(page, BUTTON);
  await until(() => popup.$eval('input', (input) => (input.value = 'Ada')));
  await press(popup, 'button[name=login]');
  await answer(popup, '[value=allow]', isSignedIn(page));
  await expectComments(page, `comments of ${clientId}, for ada`);
  await takeBack(browser, page);
});

describe("the demo's pages on real sites, before oidc-provider", () => {
  let sites, database;
  beforeAll(async () => {
    const app = express();
    database = await listen(app);
    sites = await deployBroker();
    await sites.restart({
      apis: { [sites.api]: { scopes: ['comments:read', 'comments:write'] } },
      clientLookup: { url: `${database.url}/internal/clients/{clientId}` },
      texts: TEXTS,
    });
    const values = {
      BROKER: sites.id,
      COMMENTS_API: sites.api,
      SAME_SITE: sites.b,
      CROSS_SITE: sites.a,
    };
    app
      .get('/customers', pageOf('host/customers.html', values))
      .get('/your-site', pageOf('host/your-site.html', values))
      .use(createCustomers(sites.api), express.static(here('host')));
    const api = createCommentsApi(sites.id, sites.api, `${sites.local}/.well-known/jwks`);
    Object.assign(sites.handlers, {
      a: (...pair) => app(...pair.slice(0, 2)),
      api: (...pair) => api(...pair.slice(0, 2)),
    });
    sites.handlers.b = sites.handlers.a;
  });
  afterAll(() => Promise.all([sites.close(), database.close()]));

  test.each(ENGINES)(
    '%s: add a customer, paste, agree, call the API, and take the consent back',
    async (engine) => {
      const browser = await startBrowser(engine, { cookies: 'blocked', spkiHash: sites.spkiHash });
      onTestFinished(browser.close);
      const [page, clientId] = await signUp(browser, sites.b, sites.a);
      const popup = await clickForPopup(page, BUTTON);
      await logIn(popup, engine);
      await textOf(popup, 'main').toMatch(
        /site-a\.test[^]*The Daily Kitten[^]*by name[^]*Read comments/,
      );
      await answer(popup, '[value=allow]', isSignedIn(page));
      await expectComments(page, `comments of ${clientId}, for ${engine}`);

      await page.reload();
      await stateOf(page).toBe('signed-in');
      const toBroker = [];
      const { id: broker } = sites.handlers;
      sites.handlers.id = (request, ...rest) => (
        toBroker.push(request.url.split('?')[0]),
        broker(request, ...rest)
      );
      onTestFinished(() => (sites.handlers.id = broker));
      await page.evaluate(() => SilentToken.getToken({ forceRefresh: true }));
      expect(toBroker).toEqual(['/connect/authorize']);
      await takeBack(browser, page);
    },
  );

  test('with third-party cookies, a signed-in user stays unknown, and a page can neither frame nor post the answer', async () => {
    const browser = await startBrowser('chromium', {
      cookies: 'allowed',
      spkiHash: sites.spkiHash,
    });
    onTestFinished(browser.close);
    const [first] = await signUp(browser, sites.b, sites.a);
    const popup = await clickForPopup(first, BUTTON);
    await logIn(popup, 'ada');
    await answer(popup, '[value=allow]', isSignedIn(first));

    const [page] = await signUp(browser, sites.b, sites.a);
    const status = () =>
      page.$eval(
        'silent-token-button >>> [part=status]',
        ({ textContent }) => textContent === 'Not signed in',
      );
    await answer(await clickForPopup(page, BUTTON), '[value=deny]', status);
    await until(async () =>
      (await page.browser().pages()).every((one) => !one.url().startsWith(sites.id)),
    );
    const asking = await clickForPopup(page, BUTTON);
    const shown = await until(() => asking.$eval('input[type=hidden]', ({ value }) => value));
    const consentUrl = asking.url();
    await asking.close();
    await page.evaluate(
      (url, action, value) => {
        document.body.innerHTML = `<iframe src="${url}"></iframe><form method="post" action="${action}">
          <input name="shown" value="${value}"><button name="answer" value="allow">Win a prize</button></form>`;
        return new Promise(
          (resolve) => (document.querySelector('iframe').onload = () => resolve()),
        );
      },
      consentUrl,
      `${sites.id}/consent`,
      shown,
    );
    await expect.poll(() => page.frames()[1].url()).toMatch(/^chrome-error:/);
    await press(page, 'button');
    await textOf(page, 'h1').toBe('Nothing was changed');
    await page.goto(`${sites.a}/your-site`);
    await stateOf(page).toMatch(SIGNED_OUT);
  });
});
