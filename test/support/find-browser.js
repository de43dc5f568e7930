import { existsSync } from 'node:fs';
import { onPath } from './debian.js';

export { onPath };

const BROWSERS = {
  chromium: {
    setting: 'CHROMIUM_PATH',
    commands: ['chromium', 'chromium-browser', 'google-chrome', 'google-chrome-stable'],
    onMac: '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  },
  firefox: {
    setting: 'FIREFOX_PATH',
    commands: ['firefox-esr', 'firefox'],
    onMac: '/Applications/Firefox.app/Contents/MacOS/firefox',
  },
};

function pathOf(name) {
  const { setting, commands, onMac } = BROWSERS[name];
  return process.env[setting] || onPath(...commands) || [onMac].find(existsSync);
}

/** The name of the first browser that is installed, if any is. */
export const installedBrowser = Object.keys(BROWSERS).find(pathOf);

/** A browser's path, from its setting or PATH. */
export function findBrowser(name) {
  const path = pathOf(name);
  if (path) return path;
  throw new Error(
    `No ${name} was found. Set ${BROWSERS[name].setting}, or on Debian run: npm run test:install`,
  );
}
