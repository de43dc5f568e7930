import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { clickForPopup, until } from '../../support/browser.js';
import { ROOT } from '../../support/process.js';

const pageWith = (options) => `<!doctype html><title>Host</title><button>Sign in</button>
<script src="/silent-token.min.js"></script>
<script>
window.client = SilentToken.createClient(${JSON.stringify(options)});
window.settled = (promise) => promise.then(
  ({ token, idToken, claims }) => ({ sub: claims.sub, iss: claims.iss, token, idToken }),
  ({ code, message, cookiesBlocked, oauthError }) => ({ code, message, cookiesBlocked, oauthError }),
);
document.querySelector('button').onclick = async () => {
  window.outcome = await settled(client.signIn(window.signInOptions));
};
</script>`;

/** Answers for a customer's site, whose page has a client with these options. */
export function hostPage(options) {
  return ({ url }, response) =>
    url === '/silent-token.min.js'
      ? response
          .writeHead(200, { 'content-type': 'text/javascript' })
          .end(readFileSync(join(ROOT, 'dist', url)))
      : response.writeHead(200, { 'content-type': 'text/html' }).end(pageWith(options));
}

/** Asks for a new token, with no click: `{ sub, iss, token, idToken }`, or the error's members. */
export const renew = (page) =>
  page.evaluate(() => window.settled(window.client.getSession({ forceRefresh: true })));

/** Clicks to sign in, and gives the outcome. `inPopup` is the user's part, if there is to be one. */
export async function signIn(page, options, inPopup) {
  await page.evaluate((given) => {
    window.outcome = undefined;
    window.signInOptions = given;
  }, options);
  if (inPopup) {
    await inPopup(await clickForPopup(page, 'button'));
  } else {
    await page.bringToFront();
    await page.click('button');
  }
  return until(() => page.evaluate(() => window.outcome));
}
