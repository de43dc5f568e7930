import { press, until } from '../../support/browser.js';

/** Fills in and sends a login form, whose field for the user's name is called `nameField`. */
export async function submitLogin(page, nameField, { name, password }) {
  await until(() =>
    page.evaluate(
      () => document.readyState === 'complete' && !!document.querySelector('[name=password]'),
    ),
  );
  await page.locator(`input[name=${nameField}]`).fill(name);
  await page.locator('input[name=password]').fill(password);
  await press(page, 'form:has([name=password]) [type=submit]');
}

export const shows = (page, pattern) =>
  until(async () => pattern.test(await page.evaluate(() => document.body.innerText)));
