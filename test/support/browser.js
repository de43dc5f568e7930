import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launch } from 'puppeteer-core';
import { findBrowser } from './find-browser.js';
import { addStartupCache } from './firefox-startup-cache.js';
import { until } from './until.js';
import { launchWebKit } from './webkit.js';

export { until };

function chromiumOptions(profile, { cookies, spkiHash = '', proxy }) {
  mkdirSync(join(profile, 'Default'), { recursive: true });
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
      proxy ? `--proxy-server=${proxy}` : '--no-proxy-server',
      '--disable-quic',
      '--disable-component-update',
      // Processes that no test needs, and that each of a hundred launches would pay for.
      '--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,InitialWebUI,WebUIReloadButton,PreloadTopChromeWebUI,SpareRendererForSitePerProcess',
      '--disable-gpu',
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
      // As for Chromium.
      'dom.ipc.processPrelaunch.enabled': false,
      'browser.newtab.preload': false,
      'browser.tabs.remote.separatePrivilegedContentProcess': false,
      'extensions.webextensions.remote': false,
      'network.process.enabled': false,
      'media.rdd-process.enabled': false,
      'ui.prefersReducedMotion': 1,
    },
  };
}

async function launchByName(name, profile, options) {
  if (name === 'webkit') return launchWebKit(profile, options.cookies);
  return launch({
    executablePath: findBrowser(name),
    userDataDir: profile,
    timeout: 90_000,
    ...(name === 'chromium' ? chromiumOptions(profile, options) : firefoxOptions(options.cookies)),
  });
}

/**
 * Starts 'chromium', 'firefox' or 'webkit' on a fresh profile. `cookies` is 'allowed', 'blocked' or
 * 'default'; in WebKit the last two mean tracking prevention.
 */
export async function startBrowser(name, options) {
  const profile = mkdtempSync(join(tmpdir(), 'silent-token-profile-'));
  if (name === 'firefox') addStartupCache(profile);
  let browser = await launchByName(name, profile, options);
  return {
    profile,
    get browser() {
      return browser;
    },
    /** Quits, and starts again on the same profile. */
    async restart() {
      await browser.close();
      browser = await launchByName(name, profile, options);
    },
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

/** Clicks a button that leaves the page, or closes it, once that button is there. */
export async function press(page, selector) {
  await until(() =>
    selector.includes('>>>')
      ? page.$eval(selector, () => document.readyState === 'complete')
      : page.evaluate(
          (css) => document.readyState === 'complete' && !!document.querySelector(css),
          selector,
        ),
  );
  await page.click(selector).catch((error) => {
    if (!/closed|destroyed|no such frame|detached/i.test(error.message)) throw error;
  });
}
