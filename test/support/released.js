import { execFileSync } from 'node:child_process';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';

// Tests under happy-dom use this file too, and there Vite would rewrite a URL.
const ROOT = join(import.meta.dirname, '../..');

/** Unpacks the build of a release, inside the project so that it finds its libraries. */
function unpack(commit) {
  const folder = join(ROOT, `.cache/released-${commit}`);
  if (existsSync(folder)) return folder;
  mkdirSync(join(ROOT, '.cache'), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  execFileSync('tar', ['-xzf', join(ROOT, `test/fixtures/released-${commit}.tgz`), '-C', draft]);
  // The fixture has no source maps, and Vitest would complain of each link to one.
  for (const name of readdirSync(draft, { recursive: true }).filter((one) => one.endsWith('.js')))
    writeFileSync(
      join(draft, name),
      readFileSync(join(draft, name), 'utf8').replace(/^\/\/# .*/m, ''),
    );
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

/** This build has only the gateway. */
export const RELEASE_8052F74 = release('8052f74');
/** This one adds the broker, and embed.js. */
export const RELEASE_80F54C2 = release('80f54c2');
/** This one adds consent, Postgres, and the page's records in web storage. */
export const RELEASE_DEA3D98 = release('dea3d98');
