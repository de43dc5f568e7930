import { cpSync, existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, expect, test } from 'vitest';
import { pack, ROOT, run } from '../../../scripts/run.js';
import { createProject, tool } from '../../support/user-project.js';

const outside = mkdtempSync(join(tmpdir(), 'silent-token-user-'));
afterAll(() => rmSync(outside, { recursive: true, force: true }));

/** The working tree as a repository of its own, so that what is not yet committed is tested too. */
function gitUrl() {
  const repository = join(outside, 'repository');
  const files = run('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard']).split(
    '\0',
  );
  for (const file of files.filter((name) => name && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, file), join(repository, file));
  }
  const identity = [
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.test',
    '-c',
    'commit.gpgsign=false',
  ];
  for (const args of [['init'], ['add', '.'], [...identity, 'commit', '-m', 'test']])
    run('git', args, repository);
  return `git+${pathToFileURL(repository)}`;
}

function installedFiles(project, source) {
  createProject(project, source);
  return readdirSync(join(project, 'node_modules/silent-token'), { recursive: true }).sort();
}

// npm installs every development dependency for this, and builds the package.
test('a git URL gives the same files as the tarball', { timeout: 900_000 }, () => {
  const fromGit = join(outside, 'from-git');
  expect(installedFiles(fromGit, gitUrl())).toEqual(
    installedFiles(join(outside, 'packed'), pack(outside)),
  );
  expect(tool('silent-token', ['gateway', '--help'], fromGit)).toContain('Usage');
});
