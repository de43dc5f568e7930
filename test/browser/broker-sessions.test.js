import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { deployBroker } from '../support/broker-deployment.js';
import { clickForPopup, press, startBrowser, until } from '../support/browser.js';
import { RELEASE_80F54C2 } from '../support/released.js';
import { logIn } from '../support/user.js';

const { EMBED_SOURCE } = await import(join(RELEASE_80F54C2.dist, 'core/embed/source.js'));
const BUTTON = 'silent-token-button >>> button';
const userOf = (page) =>
  expect.poll(() =>
    page
      .evaluate(() => SilentToken.client.getState())
      .then(({ status, claims }) => claims?.sub ?? status, String),
  );

/** The embed.js that 80f54c2 served, as a customer's cache or CDN may still hold it. */
function serveReleasedEmbed(sites) {
  const options = {
    authority: sites.id,
    scope: 'profile',
    jwksUri: `${sites.id}/.well-known/jwks`,
    clientId: 'widget',
  };
  sites.handlers.cdn = (_, response) =>
    response
      .writeHead(200, { 'content-type': 'text/javascript' })
      .end(`(function(EMBEDDED){${EMBED_SOURCE}})(${JSON.stringify(options)});`);
  sites.handlers.a = sites.handlers.b = (_, response) =>
    response.writeHead(200, { 'content-type': 'text/html' })
      .end(`<script src="${sites.cdn}/embed.js?client_id=widget"></script>
<silent-token-button></silent-token-button>`);
}

test.each(['chromium', 'firefox'])(
  "in %s, with 80f54c2's embed.js, two sites that sign in at once are signed out together",
  async (name) => {
    const sites = await deployBroker();
    const browser = await startBrowser(name, { cookies: 'blocked', ...sites });
    onTestFinished(() => Promise.all([browser.close(), sites.close()]));
    serveReleasedEmbed(sites);

    // Each callback is answered only once both have been sent, so neither knows of the other.
    const { id: broker } = sites.handlers;
    const callbacks = [];
    sites.handlers.id = (request, response, url) => {
      if (url.pathname !== '/callback' || callbacks.length >= 2) return broker(request, response);
      callbacks.push({ url: url.href, answer: () => broker(request, response) });
      if (callbacks.length === 2) for (const { answer } of callbacks) answer();
    };
    const [first, second] = [await browser.open(sites.a), await browser.open(sites.b)];
    for (const page of [first, second]) await userOf(page).toBe('signed-out');
    const loggingIn = logIn(await clickForPopup(first, BUTTON), 'alice');
    await until(() => callbacks.length);
    await second.bringToFront();
    await second.click(BUTTON);
    await loggingIn;
    for (const page of [first, second]) await userOf(page).toBe('alice');

    const bookmark = await browser.open(callbacks[1].url);
    expect(await bookmark.$eval('a', ({ href }) => href)).toBe(`${sites.b}/`);
    await bookmark.close();

    await first.bringToFront();
    await first.evaluate(
      (returnUrl) => void SilentToken.client.signOut({ everywhere: true, returnUrl }),
      `${sites.a}/`,
    );
    // Before the provider's own sign-out, whose back channel would hide the fault.
    await until(() => first.url().startsWith(sites.provider));
    await second.reload();
    await userOf(second).toBe('signed-out');

    await press(first, 'button[value=yes]');
    await userOf(first).toBe('signed-out');
    await logIn(await clickForPopup(first, BUTTON), 'bob');
    await userOf(first).toBe('bob');
    await second.reload();
    await userOf(second).toBe('signed-out');
  },
);
