import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import {
  detectBrowserPlatform,
  getInstalledBrowsers,
  install,
  resolveBuildId,
} from '@puppeteer/browsers';
import { ROOT } from './process.js';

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

export function onPath(...commands) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  return commands
    .flatMap((command) => folders.map((folder) => join(folder, command)))
    .find(existsSync);
}

function installFromDebian({ debianPackage, commands }) {
  if (process.getuid?.() !== 0 || !existsSync('/etc/debian_version')) return undefined;
  const options = { stdio: 'inherit', env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' } };
  try {
    execFileSync('apt-get', ['update'], options);
    execFileSync('apt-get', ['install', '-y', debianPackage], options);
  } catch {
    // Not every system with apt has this package. The download is tried next.
  }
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
    installFromDebian(browser) ||
    download(browser)
  );
}

/** Vitest's global set-up, so that an install does not count against a test's time. */
export async function setup() {
  for (const name of Object.keys(BROWSERS)) await findBrowser(name);
}
