import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launch } from 'puppeteer-core';
import { findBrowser } from './find-browser.js';

function chromiumOptions(profile, cookies, spkiHash) {
  mkdirSync(join(profile, 'Default'));
  const mode = { allowed: 0, blocked: 1 }[cookies];
  writeFileSync(
    join(profile, 'Default/Preferences'),
    JSON.stringify({ profile: { cookie_controls_mode: mode } }),
  );
  return {
    browser: 'chrome',
    ignoreDefaultArgs: ['--disable-popup-blocking'],
    args: [
      '--host-resolver-rules=MAP *.test 127.0.0.1, MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      // Unlike ignoring all certificate errors, this leaves the HTTP cache on.
      `--ignore-certificate-errors-spki-list=${spkiHash}`,
      '--no-proxy-server',
      '--disable-quic',
      '--disable-component-update',
      ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
    ],
  };
}

function firefoxOptions(cookies) {
  return {
    browser: 'firefox',
    acceptInsecureCerts: true,
    extraPrefsFirefox: {
      'network.dns.forceResolve': '127.0.0.1',
      'network.proxy.type': 0,
      'network.cookie.cookieBehavior': cookies === 'allowed' ? 0 : 5,
      'dom.disable_open_during_load': true,
    },
  };
}

/** Starts a browser on a fresh profile. `cookies` is 'allowed', 'blocked' or 'default'. */
export async function startBrowser(name, { cookies, spkiHash = '' }) {
  const profile = mkdtempSync(join(tmpdir(), 'silent-token-profile-'));
  const browser = await launch({
    executablePath: await findBrowser(name),
    userDataDir: profile,
    timeout: 90_000,
    ...(name === 'chromium'
      ? chromiumOptions(profile, cookies, spkiHash)
      : firefoxOptions(cookies)),
  });
  return {
    browser,
    async open(url) {
      const page = await browser.newPage();
      await page.goto(url);
      return page;
    },
    async close() {
      await browser.close();
      rmSync(profile, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}

/** Clicks, and returns the window that the click opens. */
export async function clickForPopup(page, selector) {
  const known = new Set(await page.browser().pages());
  await page.bringToFront();
  await page.click(selector);
  return until(async () => (await page.browser().pages()).find((other) => !known.has(other)));
}

/** Polls until `read` gives something. Its errors count as "not yet": a page may be navigating. */
export async function until(read) {
  const deadline = Date.now() + 45_000;
  for (let failure; ;) {
    const value = await Promise.resolve()
      .then(read)
      .catch((error) => void (failure = error));
    if (value) return value;
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${read}`, { cause: failure });
    await new Promise((resolve) => setTimeout(resolve, 50));
  }
}

/** Clicks a button that leaves the page, or closes it, once that button is there. */
export async function press(page, selector) {
  await until(() =>
    page.evaluate(
      (css) => document.readyState === 'complete' && !!document.querySelector(css),
      selector,
    ),
  );
  await page.click(selector).catch((error) => {
    if (!/closed|destroyed|no such frame|detached/i.test(error.message)) throw error;
  });
}
