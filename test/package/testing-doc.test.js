import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT } from '../../scripts/run.js';
import { filesOf } from '../recipes/samples.js';
import { startNode } from '../support/process.js';

const SECTIONS = [
  'In a unit test',
  'Click "Sign in" in a component test',
  'Test time',
  'Act as your broker',
];
const FILES = [
  ...SECTIONS.map((section) => filesOf(section, 'sdk/testing.md')),
  filesOf('Test a component', 'sdk/react.md'),
].flatMap(Object.entries);

test.each(['happy-dom', 'jsdom'])(
  "the manual's tests with the mock pass under %s",
  async (name) => {
    // Within this package, its own name leads to the build.
    const folder = join(ROOT, `.cache/testing-${name}`);
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    writeFileSync(join(folder, 'vitest.config.js'), 'export default {};');
    for (const [file, code] of FILES)
      writeFileSync(join(folder, file), code.replace('happy-dom', name));

    const vitest = startNode([join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'], {
      cwd: folder,
      env: { NO_COLOR: '1' },
    });
    onTestFinished(vitest.stop);
    expect(await vitest.exited, vitest.output).toBe(0);
    expect(vitest.output).toMatch(/Tests +7 passed \(7\)/);
  },
);
