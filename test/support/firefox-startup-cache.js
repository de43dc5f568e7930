// On a new profile Firefox first compiles its own scripts, which is nearly half of the time that it
// takes to start. These files hold the result, and no cookie, permission or setting.
import { cpSync, existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './process.js';

const KEPT = join(ROOT, '.cache/firefox-startup');
// By the second, Firefox notices that another version has made the first.
const FILES = ['startupCache', 'compatibility.ini'];

function copy(from, to) {
  for (const file of FILES.filter((name) => existsSync(join(from, name))))
    cpSync(join(from, file), join(to, file), { recursive: true });
}

/** Keeps the cache of a profile whose Firefox has quit. */
export function keepStartupCache(profile) {
  rmSync(KEPT, { recursive: true, force: true });
  copy(profile, KEPT);
}

/** Gives a new profile the kept cache, if there is one. */
export const addStartupCache = (profile) => copy(KEPT, profile);
