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
const ANGULAR_SPEC = filesOf('Test a component', 'sdk/angular.md')['admin.spec.ts'];

/** `ng test` does this for a user's project. */
const ANGULAR_SETUP = `import '@angular/compiler';
  import { TestBed } from '@angular/core/testing';
  import { BrowserTestingModule, platformBrowserTesting } from '@angular/platform-browser/testing';
  TestBed.initTestEnvironment(BrowserTestingModule, platformBrowserTesting());`;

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
    writeFileSync(
      join(folder, 'tsconfig.json'),
      '{ "compilerOptions": { "experimentalDecorators": true } }',
    );
    writeFileSync(join(folder, 'angular-setup.js'), ANGULAR_SETUP);
    writeFileSync(
      join(folder, 'admin.spec.ts'),
      `// @vitest-environment ${name}\nimport './angular-setup.js';\n${ANGULAR_SPEC}`,
    );

    const vitest = startNode([join(ROOT, 'node_modules/vitest/vitest.mjs'), 'run'], {
      cwd: folder,
      env: { NO_COLOR: '1' },
    });
    onTestFinished(vitest.stop);
    expect(await vitest.exited, vitest.output).toBe(0);
    expect(vitest.output).toMatch(/Tests +8 passed \(8\)/);
  },
);
