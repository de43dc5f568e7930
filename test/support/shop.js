import { expect, onTestFinished } from 'vitest';
import { clickForPopup, press, until } from './browser.js';

const BUTTON = 'header silent-token-button';

/** Types over whatever the mock's login offers, as a user would. */
export async function logIn(page, name) {
  await until(() => page.$('input[name=name]'));
  await page.type('input[name=name]', name);
  await press(page, 'button[name=login]');
}

/** Gives a visitor of one build of the demo's shop, who has their own cookies and storage. */
export async function createVisitor({ browser }, shopUrl) {
  const context = await browser.createBrowserContext();
  onTestFinished(() => context.close());
  const page = await context.newPage();
  const read = (css, property) =>
    page.evaluate((css, property) => document.querySelector(css)?.[property], css, property);
  const expectText = (css = 'main') => expect.poll(() => read(css, 'innerText'));
  const expectButton = () =>
    expect.poll(() =>
      page.evaluate((css) => document.querySelector(css)?.getAttribute('state'), BUTTON),
    );
  // The page may leave for the login before it has loaded, which `page.goto` would take for a failure.
  const open = (path) =>
    page.evaluate(
      (url) => void setTimeout(() => location.assign(url)),
      new URL(path, shopUrl).href,
    );

  /** Gives a selector for the link or the button that has this text. */
  async function control(text) {
    const selector = `::-p-xpath(//*[self::a or self::button][normalize-space()="${text}"])`;
    await until(() => page.$(selector));
    return selector;
  }

  return {
    page,
    open,
    expectText,
    expectButton,
    name: () => page.$eval(`${BUTTON} >>> [part=status]`, (name) => name.textContent),
    expectAddress: (path) =>
      expect.poll(() => page.evaluate(() => location.href)).toBe(shopUrl + path),
    expectAlerts: () =>
      expect.poll(() =>
        page.evaluate(() =>
          [...document.querySelectorAll('[role=alert]')]
            .map(({ innerText }) => innerText)
            .join(' '),
        ),
      ),
    note: () => read('textarea', 'value'),
    click: async (text) => page.click(await control(text)),
    clickForPopup: async (text) => clickForPopup(page, await control(text)),
    clickButton: () => page.click(`${BUTTON} >>> button`),
    clickButtonForPopup: () => clickForPopup(page, `${BUTTON} >>> button`),
    async signInAt(path, name) {
      await open(path);
      await logIn(page, name);
      await expectButton().toBe('signed-in');
    },
    /** Moves the page's clock past the life of the broker's tokens, as a sleeping device does. */
    wakeAfterTokensExpired: () =>
      page.evaluate(() => {
        const now = Date.now;
        Date.now = () => now() + 6 * 60_000;
        document.dispatchEvent(new Event('visibilitychange'));
      }),
  };
}
