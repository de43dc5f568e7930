import {
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { CLI, startNode } from '../support/process.js';

// test/manual/tutorial.test.js installs and runs the project that this command writes.

let here;
beforeEach(() => void (here = mkdtempSync(join(tmpdir(), 'silent-token-init-test-'))));
afterEach(() => rmSync(here, { recursive: true }));

async function init(args, env) {
  const started = startNode([CLI, 'init', ...args], { cwd: here, env });
  return { code: await started.exited, output: started.output };
}
const read = (path) => readFileSync(join(here, path), 'utf8');
const everything = () => readdirSync(here, { recursive: true }).sort();

test('each project gets a secret of its own, which is private and is not printed', async () => {
  writeFileSync(join(here, 'notes.txt'), 'mine');
  const [current, nested] = await Promise.all([init(['.']), init(["new/Ada's widget"])]);
  expect(current.output).toContain('To run it:\n\n  npm start\n');
  expect(nested.output).toContain("  cd 'new/Ada'\\''s widget'\n  npm start\n");

  const [first, second] = ['.env', "new/Ada's widget/.env"].map(
    (path) => /^SILENT_TOKEN_SECRET=(.{43})$/m.exec(read(path))[1],
  );
  expect(first).not.toBe(second);
  expect(current.output).not.toContain(first);
  expect(statSync(join(here, '.env')).mode & 0o077).toBe(0);
  expect(read('notes.txt')).toBe('mine');
});

test('it names all that is in the way, and writes nothing', async () => {
  writeFileSync(join(here, 'server.js'), 'mine');
  writeFileSync(join(here, 'public'), 'a file where a folder must go');
  symlinkSync('nowhere', join(here, '.env'));
  mkdirSync(join(here, 'package.json'));
  const before = everything();

  const { code, output } = await init(['.']);
  expect(code).toBe(1);
  const named = /in the way: (.+)\. Name/.exec(output)[1].split(', ');
  expect(named.sort()).toEqual(['.env', 'package.json', 'public', 'server.js']);
  expect(everything()).toEqual(before);
  expect(read('server.js')).toBe('mine');
});

test('without npm it says so, and writes nothing', async () => {
  const { code, output } = await init([], { PATH: here });
  expect([code, everything()]).toEqual([1, []]);
  expect(output).toContain('npm could not pack');
});

test.each([[['--force']], [['one', 'two']], [['']]])(
  'it refuses the arguments %j',
  async (args) => {
    const { code, output } = await init(args);
    expect([code, everything()]).toEqual([2, []]);
    expect(output).toContain('Usage: silent-token init');
  },
);
