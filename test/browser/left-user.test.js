// The user has left, and some part of the browser has not heard of it yet.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { deployBroker } from '../support/broker-deployment.js';
import { clickForPopup, press, startBrowser } from '../support/browser.js';
import { SCRIPT } from '../support/sites.js';
import {
  BUTTON,
  click,
  ELEMENT,
  ENGINES,
  inPage,
  openTab,
  servePages,
  SIGNED_OUT,
  stateOf,
} from '../support/two-lines.js';
import { logIn } from '../support/user.js';

const pages = {};
let sites;

beforeAll(async () => {
  sites = await deployBroker();
  pages['/'] =
    `<!doctype html><script src="${sites.id}/embed.js?client_id=widget"></script>${ELEMENT}
<button id="everywhere" onclick="SilentToken.client.signOut({ everywhere: true })">Sign out</button>
<button id="act" onclick="SilentToken.client.getSession().then(({ claims }) => claims.sub, ({ code }) => code).then((who) => (window.actedAs = who))">Act</button>`;
  pages['/sdk.js'] = readFileSync(SCRIPT);
  pages['/worker.js'] = `importScripts('/sdk.js');
const client = SilentToken.createClient({ authority: '${sites.id}', clientId: 'widget' });
onmessage = () => client.getSession().then(({ claims }) => claims.sub, ({ code }) => code).then((who) => postMessage(who));`;
  servePages(sites, pages);
});
afterAll(() => sites.close());

describe.each(ENGINES)('in %s', (engine) => {
  let browser;
  beforeAll(async () => {
    browser = await startBrowser(engine, { cookies: 'blocked', ...sites });
  });
  afterAll(() => browser.close());

  async function openAndLogIn(site, person) {
    const page = await openTab(browser, `${site}/`);
    await stateOf(page).toMatch(SIGNED_OUT);
    await logIn(await clickForPopup(page, BUTTON), person);
    await stateOf(page).toBe('signed-in');
    return page;
  }

  async function signOutEverywhere(page) {
    await page.bringToFront();
    await press(page, '#everywhere');
    await press(page, 'button[value=yes]');
    await inPage(page, () => location.pathname).toContain('/success');
  }

  /** WebKit's driver switches tabs without telling the page, so there the test does. */
  async function returnTo(page) {
    await page.bringToFront();
    if (engine === 'webkit') await page.evaluate(() => void dispatchEvent(new Event('focus')));
  }

  const askWorker = (page) =>
    inPage(page, () => {
      window.worker ??= new Worker('/worker.js');
      window.worker.postMessage('');
      return new Promise((resolve) => (window.worker.onmessage = ({ data }) => resolve(data)));
    });

  test("after Grace has signed out everywhere, Nina does not act as her in another site's tab or its worker", async () => {
    const first = await openAndLogIn(sites.a, 'grace');
    const second = await openTab(browser, `${sites.b}/`);
    await stateOf(second).toMatch(/sign|continue/);
    if (await second.evaluate(() => !SilentToken.client.getState().claims)) await click(second);
    await stateOf(second).toBe('signed-in');
    await askWorker(second).toBe('grace');

    await signOutEverywhere(first);
    const ofNina = await openAndLogIn(sites.a, 'nina');
    await returnTo(second);
    await second.click('#act');
    await inPage(second, () => window.actedAs).toMatch(/./);
    expect(await second.evaluate(() => window.actedAs)).toMatch(/^(login_required|nina)$/);
    await askWorker(second).toMatch(/^(login_required|nina)$/);
    await signOutEverywhere(ofNina);
  });

  test("a worker's client follows the page's sign-out, and a listener cannot abort one everywhere", async () => {
    const page = await openAndLogIn(sites.a, 'ada');
    await askWorker(page).toBe('ada');
    await page.evaluate(() => SilentToken.client.signOut());
    await askWorker(page).toBe('login_required');

    await stateOf(page).toMatch(SIGNED_OUT);
    await click(page);
    await stateOf(page).toBe('signed-in');
    await page.evaluate(() => {
      const { subscribe, signIn } = SilentToken.client;
      subscribe(({ status }) => {
        if (status === 'signed-out')
          signIn({ display: 'redirect' }).catch(({ code }) => (sessionStorage.outcome = code));
      });
    });
    await signOutEverywhere(page);
    await page.goto(`${sites.a}/`);
    await stateOf(page).toMatch(SIGNED_OUT);
    expect(await page.evaluate(() => sessionStorage.outcome)).toBe('cancelled');
    const popup = await clickForPopup(page, BUTTON);
    await inPage(popup, () => !!document.querySelector('input[name=login]')).toBe(true);
    await popup.close();
  });
});
