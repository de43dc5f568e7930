import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from './process.js';

/** Unpacks the build of a release, inside the project so that it finds its libraries. */
function unpack(commit) {
  const folder = join(ROOT, `.cache/released-${commit}`);
  if (existsSync(folder)) return folder;
  mkdirSync(join(ROOT, '.cache'), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  execFileSync('tar', ['-xzf', join(ROOT, `test/fixtures/released-${commit}.tgz`), '-C', draft]);
  try {
    renameSync(draft, folder);
  } catch {
    // Another test file was quicker.
    rmSync(draft, { recursive: true });
  }
  return folder;
}

function release(commit) {
  const dist = join(unpack(commit), 'dist');
  return {
    commit,
    dist,
    script: join(dist, 'silent-token.min.js'),
    cli: join(dist, 'cli/index.js'),
  };
}

/** The first has only the gateway. The second also has the broker, and embed.js. */
export const FIRST_RELEASE = release('8052f74');
export const SECOND_RELEASE = release('80f54c2');
