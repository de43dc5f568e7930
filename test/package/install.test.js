import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { pack, ROOT, run } from '../../scripts/run.js';
import { startNode } from '../support/process.js';

const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const tool = (name, args, cwd) => run('npm', ['exec', '--no', '--', name, ...args], cwd);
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

const USER_PROGRAM = `
import { setupServer } from 'msw/node';
import { createClient, type Session } from 'silent-token';
import { createMockProvider } from 'silent-token/mock';
import { encodeTokenResponse } from 'silent-token/server';

const provider = createMockProvider();
setupServer(...provider.handlers).listen();
provider.signIn({ sub: 'ada' });
const session: Session = await createClient(provider.clientOptions).getSession();
console.log(encodeTokenResponse('text/xml', { sub: session.claims.sub }).body);

// @ts-expect-error The types are real, not any.
() => createClient({ authority: 1 });
`;

describe.each([
  ['npm pack', () => pack(outside)],
  ['a git URL', gitUrl],
])('installed from %s', (name, source) => {
  const project = join(outside, name.replaceAll(' ', '-'));
  const add = (...packages) =>
    run('npm', ['install', '--prefer-offline', '--no-audit', ...packages], project);

  beforeAll(() => {
    mkdirSync(project);
    writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
    add(source());
  });

  test('it brings no optional peer along, and its command starts without them', async () => {
    const installed = (folder) => existsSync(join(project, 'node_modules', folder));
    expect(['msw', 'react', '@angular', 'rxjs', 'silent-token/demo'].filter(installed)).toEqual([]);
    expect(installed('silent-token/dist/silent-token.min.js')).toBe(true);
    for (const command of ['gateway', 'doctor'])
      expect(tool('silent-token', [command, '--help'], project)).toContain('Usage');

    const mock = startNode([
      join(project, 'node_modules/silent-token/dist/cli/index.js'),
      'mock',
      '--port',
      '0',
    ]);
    onTestFinished(mock.stop);
    const [url] = await mock.printed(/http:\S+/);
    expect((await fetch(`${url}/.well-known/jwks`)).status).toBe(200);
  });

  test('it type-checks, and gets a token from its mock', () => {
    add(...['typescript', 'msw'].map((peer) => `${peer}@${devDependencies[peer]}`));
    writeFileSync(join(project, 'main.ts'), USER_PROGRAM);
    tool(
      'tsc',
      ['--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node', 'main.ts'],
      project,
    );
    expect(run(process.execPath, ['main.js'], project)).toBe('<oauth><sub>ada</sub></oauth>\n');
  });
});

test('publint and Are The Types Wrong pass', () => {
  const tarball = pack(outside);
  expect(tool('publint', [tarball, '--strict'])).toContain('All good');
  // The script for a script tag is no module, and so has no types.
  const flags = [
    '--profile',
    'esm-only',
    '--exclude-entrypoints',
    './dist/silent-token.min.js',
    '--format',
    'json',
  ];
  expect(Object.keys(JSON.parse(tool('attw', [tarball, ...flags])).analysis.entrypoints)).toContain(
    './react',
  );
});
