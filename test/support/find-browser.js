import { join } from 'node:path';
import {
  detectBrowserPlatform,
  getInstalledBrowsers,
  install,
  resolveBuildId,
} from '@puppeteer/browsers';
import { installFromDebian, onPath } from './debian.js';
import { ROOT } from './process.js';

export { onPath };

const BROWSERS = {
  chromium: {
    setting: 'CHROMIUM_PATH',
    commands: ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'],
    debianPackage: 'chromium',
    download: 'chrome',
  },
  firefox: {
    setting: 'FIREFOX_PATH',
    commands: ['firefox-esr', 'firefox'],
    debianPackage: 'firefox-esr',
    download: 'firefox',
  },
};

function installPackage({ debianPackage, commands }) {
  installFromDebian(debianPackage);
  return onPath(...commands);
}

async function download({ download: browser, setting }) {
  const cacheDir = join(ROOT, '.cache/browsers');
  try {
    const present = (await getInstalledBrowsers({ cacheDir })).find(
      (item) => item.browser === browser,
    );
    if (present) return present.executablePath;
    const buildId = await resolveBuildId(browser, detectBrowserPlatform(), 'stable');
    return (await install({ browser, buildId, cacheDir })).executablePath;
  } catch (cause) {
    throw new Error(`No ${browser} was found, and none could be installed. Set ${setting}.`, {
      cause,
    });
  }
}

/** A browser from its setting or PATH. Where there is none, one is installed; failing that, it throws. */
export async function findBrowser(name) {
  const browser = BROWSERS[name];
  return (
    process.env[browser.setting] ||
    onPath(...browser.commands) ||
    installPackage(browser) ||
    download(browser)
  );
}
