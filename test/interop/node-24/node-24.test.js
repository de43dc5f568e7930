import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { install, ROOT, run } from '../../../scripts/run.js';
import { installOnce } from '../support/install.js';

const lock = readFileSync(join(import.meta.dirname, 'package-lock.json'), 'utf8');

let bin;
beforeAll(() => {
  const folder = installOnce('node-24', lock, (copy) => {
    for (const file of ['.npmrc', 'package.json', 'package-lock.json'])
      copyFileSync(join(import.meta.dirname, file), join(copy, file));
    install(copy);
    // Its install script fetches the program for this system, which is another package.
    run('npm', ['rebuild', 'node'], copy);
  });
  bin = join(folder, 'node_modules/.bin');
  expect(run(join(bin, 'node'), ['--version'])).toMatch(/^v24\./);
});

test.each(['server', 'broker', 'store', 'cli'])(
  'the tests in test/%s pass on Node 24',
  async (folder) => {
    const outside = Object.entries(process.env).filter(([name]) => !name.startsWith('VITEST'));
    const path = bin + delimiter + process.env.PATH;
    const vitest = spawn(
      join(bin, 'node'),
      [join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run', `test/${folder}/`],
      { cwd: ROOT, env: { ...Object.fromEntries(outside), PATH: path, NO_COLOR: '1' } },
    );
    let output = '';
    for (const stream of [vitest.stdout, vitest.stderr])
      stream.on('data', (text) => (output += text));
    const [code] = await once(vitest, 'close');
    expect(code, output).toBe(0);
    expect(output).toMatch(/Tests +\d+ passed/);
  },
  1_200_000,
);
