import {
  existsSync,
  lstatSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { pack, ROOT, run } from '../../scripts/run.js';
import { freePort } from '../support/free-port.js';
import { CLIENT_SECRET, SECRET, startNode } from '../support/process.js';
import { add, createProject, tool } from '../support/user-project.js';

const { devDependencies, peerDependencies } = JSON.parse(
  readFileSync(join(ROOT, 'package.json'), 'utf8'),
);
const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');
const outside = mkdtempSync(join(tmpdir(), 'silent-token-user-'));
afterAll(() => rmSync(outside, { recursive: true, force: true }));
const tarball = pack(outside);

/** tldts takes nearly 4 MB of this. It is not bundled, so that its list of suffixes can be updated. */
const MAX_INSTALLED_BYTES = 14_000_000;

/** The sum of the files' lengths, which unlike disk usage is the same on every file system. */
const installedBytes = (project) =>
  readdirSync(join(project, 'node_modules'), { recursive: true })
    .filter((file) => file !== '.package-lock.json')
    .map((file) => lstatSync(join(project, 'node_modules', file)))
    .reduce((sum, stats) => sum + (stats.isFile() ? stats.size : 0), 0);

function startCommand(project, ...args) {
  const started = startNode(['node_modules/silent-token/dist/cli/index.js', ...args], {
    cwd: project,
    env: { SILENT_TOKEN_SECRET: SECRET, SILENT_TOKEN_CLIENT_SECRET: CLIENT_SECRET },
  });
  onTestFinished(started.stop);
  return started;
}

async function startMock(project) {
  const [url] = await startCommand(project, 'mock', '--port', '0').printed(/http:\S+/);
  return url;
}

function startServer(project, command, provider, fields) {
  const config = {
    publicUrl: 'https://auth.widget.example',
    listen: { port: 0 },
    clients: { widget: { origins: ['https://site-a.example'] } },
    ...(command === 'broker'
      ? { provider: { issuer: provider, clientId: 'broker' } }
      : { upstream: provider }),
    ...fields,
  };
  writeFileSync(join(project, `${command}.json`), JSON.stringify(config));
  return startCommand(project, command, '--config', `${command}.json`);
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

describe('a plain install', () => {
  const project = join(outside, 'packed');
  beforeAll(() => createProject(project, tarball));

  test('it brings no optional peer along, and is no larger than 14 MB', () => {
    const installed = (folder) => existsSync(join(project, 'node_modules', folder));
    const peers = Object.keys(peerDependencies);
    expect([...peers, 'silent-token/demo'].filter(installed)).toEqual([]);
    expect(installed('silent-token/dist/silent-token.min.js')).toBe(true);
    expect(installedBytes(project)).toBeLessThanOrEqual(MAX_INSTALLED_BYTES);
  });

  test('it has no script that npm would run, or warn about', () => {
    const manifest = join(project, 'node_modules/silent-token/package.json');
    const scripts = Object.keys(JSON.parse(readFileSync(manifest, 'utf8')).scripts);
    expect(scripts.filter((name) => /^((pre|post)?install|prepare)$/.test(name))).toEqual([]);
  });

  test('every command runs', async () => {
    const mock = await startMock(project);
    for (const command of ['broker', 'gateway']) {
      const server = startServer(project, command, mock);
      const [, port] = await server.printed(/"port":(\d+),"msg":"listening"/);
      expect((await fetch(`http://127.0.0.1:${port}/silent-token/ready`)).status).toBe(200);
    }
    const flags = ['--authority', mock, '--client-id', 'widget', '--origin', 'http://localhost'];
    const doctor = startCommand(project, 'doctor', ...flags);
    expect(await doctor.exited, doctor.output).toBe(0);
  });

  test('init leaves this project alone, and gives a new one this very copy of the package', () => {
    const manifest = () => readFileSync(join(project, 'package.json'), 'utf8');
    const before = manifest();
    expect(tool('silent-token', ['init'], project)).toContain('cd my-widget\n');
    expect(manifest()).toBe(before);
    const vendored = join(project, 'my-widget/vendor', basename(tarball));
    // The tarballs themselves differ, because an install makes the command's file executable.
    const contentsOf = (file) => run('tar', ['-xzOf', file]);
    expect(contentsOf(vendored) === contentsOf(tarball)).toBe(true);
  });

  test('Redis, Postgres and metrics each name the package that they need', async () => {
    const mock = await startMock(project);
    const host = `127.0.0.1:${await freePort()}`;
    for (const [command, changes, peer] of [
      ['broker', { store: `redis://${host}` }, '@redis/client'],
      ['broker', { store: `postgres://${host}/db` }, 'pg'],
      ['gateway', { metrics: { port: 0 } }, 'prom-client'],
    ]) {
      const server = startServer(project, command, mock, changes);
      expect(await server.exited).toBeGreaterThan(0);
      expect(server.output).toContain(`npm install ${peer}`);
      expect(server.output).not.toMatch(/^\s+at /m);
    }
  });

  test('it type-checks, and gets a token from its mock', () => {
    add(project, `msw@${devDependencies.msw}`);
    writeFileSync(join(project, 'main.ts'), USER_PROGRAM);
    run(
      process.execPath,
      [TSC, '--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node', 'main.ts'],
      project,
    );
    expect(run(process.execPath, ['main.js'], project)).toBe('<oauth><sub>ada</sub></oauth>\n');
  });
});

// Only installed: msw 3 does not run on Node 20.
test('it installs beside msw 3', () => {
  const project = join(outside, 'msw-3');
  createProject(project, '--strict-peer-deps', 'msw@3', tarball);
  const { dependencies } = JSON.parse(run('npm', ['ls', 'msw', '--json'], project));
  expect(dependencies['silent-token'].dependencies.msw.version).toMatch(/^3\./);
});

test.each([
  ['React 17', ['react@17', 'react-dom@17', 'msw@1']],
  ['Angular 19', ['@angular/core@19', '@angular/common@19', '@angular/router@19', 'rxjs@6']],
])('it installs in an app with %s', (name, packages) => {
  const project = join(outside, name.replace(' ', '-'));
  const lockOnly = ['--strict-peer-deps', '--package-lock-only'];
  createProject(project, ...lockOnly, ...packages);
  add(project, ...lockOnly, tarball);
  const lock = JSON.parse(readFileSync(join(project, 'package-lock.json'), 'utf8'));
  expect(lock.packages).toHaveProperty(['node_modules/silent-token']);
});

test('publint and Are The Types Wrong pass', () => {
  expect(tool('publint', [tarball, '--strict'])).toContain('All good');
  // The scripts for a script tag are no modules, and so have no types.
  const flags = [
    '--profile',
    'esm-only',
    '--exclude-entrypoints',
    './dist/silent-token.min.js',
    './dist/silent-token.button.min.js',
    '--format',
    'json',
  ];
  expect(Object.keys(JSON.parse(tool('attw', [tarball, ...flags])).analysis.entrypoints)).toContain(
    './react',
  );
});
