import { installedBrowser } from './find-browser.js';
import { INSTALLED } from './optional.js';

const SLOW_TESTS =
  'the models, the crowds and bursts, the built command, the stores, most browser tests, the package and the manual. "npm run test:all" runs them too';

/** What each of Vitest's projects needs beside Node, and this machine lacks. */
function missingFor(project) {
  if (project === 'main-job') return installedBrowser ? [] : ['Chromium or Firefox'];
  return Object.keys(INSTALLED).filter((name) => !INSTALLED[name]);
}

/** Vitest's global set-up. A missing program fails CI, and elsewhere the end of the run names what was left out. */
export function setup({ name }) {
  const missing = missingFor(name).join(', ');
  if (missing && process.env.CI)
    throw new Error(`In CI no test is left out, but these are missing: ${missing}`);
  return () => {
    if (name === 'main-job') console.log(`Left out: ${SLOW_TESTS}.`);
    if (missing)
      console.warn(
        `Left out of "${name}": the tests that need ${missing}. On Debian, "npm run test:install" installs those.`,
      );
  };
}
