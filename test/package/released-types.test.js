// Each folder of the fixture has a release's report of its API, and a program written against it.
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ROOT } from '../../scripts/run.js';
import { tool } from '../support/user-project.js';

const RELEASES = ['8052f74', '80f54c2', 'dea3d98'];
const GREW_IN_DEA3D98 = ['Client', 'SilentToken', 'Broker'];
const FOLDER = join(ROOT, '.cache/released-types');

const entriesOf = (release) =>
  readdirSync(join(ROOT, 'test/fixtures/released-types', release))
    .filter((name) => name.endsWith('.d.ts'))
    .map((name) => basename(name, '.d.ts'));
const specifierOf = (entry) => (entry === 'client' ? 'silent-token' : `silent-token/${entry}`);

beforeAll(() => {
  rmSync(FOLDER, { recursive: true, force: true });
  cpSync(join(ROOT, 'test/fixtures/released-types'), FOLDER, { recursive: true });
  // The reports import the client's types under this name.
  for (const release of RELEASES)
    writeFileSync(join(FOLDER, release, 'silent-token.d.ts'), "export * from './client.js';");
});

function compile(files, paths) {
  const compilerOptions = {
    ...{ strict: true, noEmit: true, skipLibCheck: true, types: ['node'], paths },
    ...{ module: 'preserve', moduleResolution: 'bundler' },
  };
  writeFileSync(join(FOLDER, 'tsconfig.json'), JSON.stringify({ compilerOptions, files }));
  return tool('tsc', ['--project', FOLDER]);
}

/** Writes a file that holds today's exports of an entry point to what the release declared. */
function writeComparison(release, entry) {
  const report = readFileSync(join(FOLDER, release, `${entry}.d.ts`), 'utf8');
  const namesIn = (pattern) => pattern.exec(report)?.[1].split(', ') ?? [];
  // A user's double of a type must still fit it. dea3d98 added members to some, which must now stay.
  const types = namesIn(/^export type { (.*) };/m).filter(
    (name) => release === 'dea3d98' || !GREW_IN_DEA3D98.includes(name),
  );
  const lines = [
    `import * as old from './${entry}.js';`,
    `import * as today from '${specifierOf(entry)}';`,
    ...namesIn(/^export { (.*) };/m).map((name) => `today.${name} satisfies typeof old.${name};`),
    ...types.map((name) => `({}) as old.${name} satisfies today.${name};`),
  ];
  writeFileSync(join(FOLDER, release, `compare-${entry}.ts`), lines.join('\n'));
  return `${release}/compare-${entry}.ts`;
}

test.each(RELEASES)('the control: the program of %s fits that release', (release) => {
  const paths = Object.fromEntries(
    entriesOf(release).map((entry) => [specifierOf(entry), [`./${release}/${entry}.d.ts`]]),
  );
  expect(compile([`${release}/program.ts`], paths)).toBe('');
});

test("every release's program compiles today", () => {
  expect(compile(RELEASES.map((release) => `${release}/program.ts`))).toBe('');
});

test("today's exports fit where the released ones did, and the released types still fit today's", () => {
  // The element's report declares globals, which would clash with today's.
  const files = RELEASES.flatMap((release) =>
    entriesOf(release)
      .filter((entry) => entry !== 'element')
      // `params` has taken arrays since 80f54c2. The program of 8052f74 covers its doubles.
      .filter((entry) => `${release} ${entry}` !== '8052f74 react')
      .map((entry) => writeComparison(release, entry)),
  );
  expect(compile(files)).toBe('');
});
