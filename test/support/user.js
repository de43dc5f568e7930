import { press, until } from './browser.js';

/** Fills in oidc-provider's login page, and agrees on its consent page. */
export async function logIn(page, name) {
  await press(page, 'input[name=login]');
  await page.type('input[name=login]', name);
  await page.type('input[name=password]', 'any');
  await press(page, 'button[type=submit]');
  await consent(page);
}

export function consent(page) {
  return press(page, 'input[value=consent] ~ button');
}

/** Signs in at the provider in a tab of its own, as on any earlier visit. */
export async function logInAtProvider(browser, sites, name) {
  const query = new URLSearchParams({
    client_id: 'widget',
    response_type: 'id_token',
    scope: 'openid',
    nonce: 'n',
    redirect_uri: sites.b,
  });
  const page = await browser.open(`${sites.id}/auth?${query}`);
  await logIn(page, name);
  await until(() => page.url().startsWith(sites.b));
  await page.close();
}

/** Confirms on oidc-provider's sign-out page. */
export async function confirmLogOut(page) {
  await press(page, 'button[value=yes]');
  await until(() => page.url().includes('/success'));
}

/** Asks the page's client for a new token: `{ sub }`, or the error's members. */
export async function silently(page) {
  await until(() => page.evaluate(() => Boolean(window.settled)));
  const { value, ...error } = await page.evaluate(() =>
    window.settled(SilentToken.client.getSession({ forceRefresh: true })),
  );
  return value ? { sub: value.claims.sub } : error;
}

/** Makes the host page's button call `signIn` with these options. */
export async function arm(page, options = {}) {
  await until(() => page.evaluate(() => Boolean(window.settled)));
  await page.evaluate(
    (given) => void (window.onClick = () => SilentToken.client.signIn(given)),
    options,
  );
}

/** How the button's call ended: `{ value }`, or the error's members. */
export const outcome = (page) => until(() => page.evaluate(() => window.outcome));

/** Signs in by one click, where the provider needs nothing of the user. */
export async function signInSilently(page, options) {
  await arm(page, options);
  await page.bringToFront();
  await page.click('button');
  return outcome(page);
}

/** Presses a button on one of the broker's forms until that has had its effect: those ignore a click that comes too soon. */
export async function answer(page, selector, isDone) {
  await until(() => page.$eval(selector, () => true));
  await page.bringToFront();
  await until(async () => {
    if (await isDone().catch(() => false)) return true;
    // Once only for each page, so that no second click meets the page that follows.
    const isReady = await page.$eval(selector, (button) => {
      addEventListener('submit', () => (window.submitted = true));
      return !button.disabled && !window.submitted;
    });
    if (isReady) await page.click(selector);
  });
}
