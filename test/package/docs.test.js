import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT, run } from '../../scripts/run.js';
import { runCli, SECRET, withFile } from '../support/process.js';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const samplesIn = (page) =>
  [...read(page).matchAll(/^```(\w+)\n(.*?)^```/gms)].map(([, language, code]) => ({
    language,
    code,
  }));

test('every code sample type-checks against the built package', () => {
  const folder = join(ROOT, '.cache/samples');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  // The recipes need packages of their own, and recipes.test.js runs them.
  for (const page of PAGES.filter((name) => !/^docs\/(recipes|your-api)\.md$/.test(name))) {
    for (const [index, { language, code }] of samplesIn(page).entries()) {
      // The suite of providers runs the hosts' files, each under its own runtime.
      if (page === 'docs/hosts.md' && language === 'js') continue;
      if (/^[jt]sx?$/.test(language))
        writeFileSync(join(folder, `${basename(page, '.md')}-${index}.${language}`), code);
    }
  }
  expect(readdirSync(folder)).toEqual(expect.arrayContaining(['README-1.ts', 'react-0.tsx']));

  const compilerOptions = {
    strict: true,
    noEmit: true,
    checkJs: true,
    skipLibCheck: true,
    module: 'nodenext',
    jsx: 'react-jsx',
    types: ['node'],
    experimentalDecorators: true,
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  expect(run('npm', ['exec', '--no', '--', 'tsc', '--project', folder])).toBe('');
});

test.each([
  ['gateway', []],
  ['broker', ['--offline']],
])("the %s page's configs are valid", async (command, flags) => {
  const configs = samplesIn(`docs/${command}.md`).filter(({ language }) => language === 'json');
  expect(configs).not.toEqual([]);
  for (const { code } of configs) {
    const checked = await withFile(code, (file) =>
      runCli([command, '--config', file, '--check', ...flags], {
        SILENT_TOKEN_SECRET: SECRET,
        SILENT_TOKEN_CLIENT_SECRET: 'any',
      }),
    );
    expect(checked.code, checked.output).toBe(0);
  }
});

test('every link leads to a file, and to a heading in it', () => {
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = PAGES.flatMap((page) =>
    [...read(page).matchAll(/]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(
      ([link, path, anchor]) => {
        const target = path ? join(dirname(page), path) : page;
        return existsSync(join(ROOT, target)) && (!anchor || anchorsOf(target).includes(anchor))
          ? []
          : `${page}: ${link}`;
      },
    ),
  );
  expect(broken).toEqual([]);
});
