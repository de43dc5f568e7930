import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from '../../../scripts/run.js';

const CACHE = join(ROOT, '.cache/providers');

/** Gives the folder that `install` filled. That runs again only when `recipe`, a string, changes. */
export function installOnce(name, recipe, install) {
  const hash = createHash('sha256').update(recipe).digest('hex').slice(0, 8);
  const folder = join(CACHE, `${name}-${hash}`);
  const stamp = join(folder, '.installed');
  if (!existsSync(stamp)) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    install(folder);
    writeFileSync(stamp, '');
  }
  return folder;
}

export function maven(args, folder) {
  const repository = `-Dmaven.repo.local=${join(CACHE, 'maven')}`;
  run('mvn', ['--batch-mode', '--quiet', repository, ...args], folder);
}
