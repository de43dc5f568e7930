import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { Script } from 'node:vm';
import { JSDOM } from 'jsdom';
import { parse } from 'jsonc-parser';
import { expect, test } from 'vitest';
import { ROOT, run } from '../../scripts/run.js';
import { onPath } from '../support/debian.js';
import { freePort } from '../support/free-port.js';
import { hasNginx } from '../support/optional.js';
import { runCli, SECRET, withFile } from '../support/process.js';
import { tool } from '../support/user-project.js';

const PAGES = [
  'README.md',
  'CONTRIBUTING.md',
  ...readdirSync(join(ROOT, 'docs'), { recursive: true })
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const read = (page) => readFileSync(join(ROOT, page), 'utf8');
const SAMPLES = PAGES.flatMap((page) =>
  [...read(page).matchAll(/^( *)```(\w*)\n(.*?)^\1```/gms)].map(([, , language, code], index) => ({
    page,
    index,
    language,
    code,
  })),
);
const samplesOf = (languages) => SAMPLES.filter(({ language }) => languages.test(language));

/** Other tests run these pages' programs, or compare them with the files that are run. */
const RUN_ELSEWHERE = /\/(recipes|your-api|own-login)\.md$/;
/** Other tests check the configs on these. */
const PROVIDERS = /providers\.md$/;

test('every sample is of a kind that is checked', () => {
  const checked = /^([jt]sx?|mjs|json[cl]?|nginx|sh|html|mermaid|sql|text)$/;
  expect(
    SAMPLES.filter(({ page, language }) => !checked.test(language) && !RUN_ELSEWHERE.test(page)),
  ).toEqual([]);
});

test('every code sample type-checks against the built package', () => {
  const folder = join(ROOT, '.cache/samples');
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  for (const { page, index, language, code } of samplesOf(/^[jt]sx?$/)) {
    // The suite of providers runs the hosts' files, each under its own runtime.
    if (RUN_ELSEWHERE.test(page) || (page.endsWith('broker/README.md') && language === 'js'))
      continue;
    // recipes.test.js runs the middleware in Hono.
    if (page.endsWith('middleware.md') && language === 'js') continue;
    writeFileSync(join(folder, `${page.replace(/\W/g, '-')}-${index}.${language}`), code);
  }
  expect(readdirSync(folder).length).toBeGreaterThan(15);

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
  expect(tool('tsc', ['--project', folder])).toBe('');
});

test.each([
  ['json-mode', 'gateway', []],
  ['broker', 'broker', ['--offline']],
])('the configs in docs/%s are valid', async (folder, command, flags) => {
  const configs = samplesOf(/^json$/).filter(
    ({ page }) => page.startsWith(`docs/${folder}/`) && !PROVIDERS.test(page),
  );
  expect(configs).not.toEqual([]);
  for (const { page, code } of configs) {
    const checked = await withFile(code, (file) =>
      runCli([command, '--config', file, '--check', ...flags], {
        SILENT_TOKEN_SECRET: SECRET,
        SILENT_TOKEN_ADMIN_SECRET: 'a'.repeat(32),
        SILENT_TOKEN_CLIENT_SECRET: 'any',
      }),
    );
    expect(checked.code, `${page}: ${checked.output}`).toBe(0);
  }
});

test('every other piece of JSON parses, by itself or as members of an object', () => {
  const parses = (text) => {
    const errors = [];
    parse(text, errors, { allowTrailingComma: true });
    return !errors.length;
  };
  expect(
    samplesOf(/^json[cl]?$/).filter(({ code }) => !parses(code) && !parses(`{${code}}`)),
  ).toEqual([]);
});

test('every command is valid shell, and ours have the flags that are shown', async () => {
  const { scripts } = JSON.parse(read('package.json'));
  const helps = {};
  for (const { page, code } of samplesOf(/^sh$/)) {
    expect(run('bash', ['-n', '-c', code]), page).toBe('');
    for (const [, command, rest] of code
      .replaceAll('\\\n', ' ')
      .matchAll(/npx silent-token (\w+)([^#\n]*)/g)) {
      helps[command] ??= await runCli([command, '--help']);
      expect(helps[command].code, `${page}: ${command}`).toBe(0);
      for (const flag of rest.match(/--[\w-]+/g) ?? [])
        expect(helps[command].output, page).toContain(`${flag} `);
    }
  }
  expect(Object.keys(helps).sort()).toEqual(['broker', 'doctor', 'gateway', 'init', 'mock']);
  const named = PAGES.flatMap((page) =>
    [...read(page).matchAll(/npm run ([\w:]+)/g)].map(([, name]) => name),
  );
  expect(Object.keys(scripts)).toEqual(expect.arrayContaining(named));
});

test.runIf(hasNginx)('nginx takes every sample of its config', async () => {
  expect(samplesOf(/^nginx$/)).not.toEqual([]);
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi']
    .map((use) => `${use}_temp_path ${use};`)
    .join(' ');
  for (const { code } of samplesOf(/^nginx$/)) {
    const config = `pid nginx.pid; events {} http { access_log off; ${temporary} server { listen 127.0.0.1:${await freePort()}; ${code} } }`;
    await withFile(config, (file) =>
      run(onPath('nginx'), ['-t', '-e', 'stderr', '-p', dirname(file), '-c', file]),
    );
  }
});

test("every HTML sample's scripts compile", () => {
  const scripts = samplesOf(/^html$/).flatMap(({ code }) => [
    ...JSDOM.fragment(code).querySelectorAll('script:not([src], [type])'),
  ]);
  expect(scripts).not.toEqual([]);
  for (const { textContent } of scripts)
    expect(() => new Script(textContent), textContent).not.toThrow();
});

test('each diagram has only arrows between its own participants, and closes its blocks', () => {
  const diagrams = samplesOf(/^mermaid$/);
  expect(diagrams).toHaveLength(2);
  for (const { code } of diagrams) {
    const names = [...code.matchAll(/^ *(?:participant|actor) (\w+)/gm)].map(([, name]) => name);
    const arrow = `(${names.join('|')})--?>>(${names.join('|')}): ([^;]|#59;)+`;
    const line = new RegExp(
      `^ *(sequenceDiagram|(participant|actor|alt|else|opt) [^;]+|end|${arrow})$`,
    );
    expect(
      code
        .trim()
        .split('\n')
        .filter((one) => !line.test(one)),
    ).toEqual([]);
    expect(code.match(/^ *end$/gm).length).toBe(code.match(/^ *(alt|opt) /gm).length);
  }
});

const linksIn = (page) =>
  [...read(page).matchAll(/]\((?!https:)([^)#]*)(?:#([^)]+))?\)/g)].map(([link, path, anchor]) => ({
    link: `${page}: ${link}`,
    target: path ? join(dirname(page), path) : page,
    anchor,
  }));

test('every link leads to a file, and to a heading in it', () => {
  const anchorsOf = (page) =>
    [
      ...read(page)
        .replace(/^```.*?^```/gms, '')
        .matchAll(/^#+ (.+)/gm),
    ].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const isBroken = ({ target, anchor }) =>
    !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor));
  expect(
    PAGES.flatMap(linksIn)
      .filter(isBroken)
      .map(({ link }) => link),
  ).toEqual([]);
});

test("each guide's first page links to all of its others", () => {
  for (const page of PAGES.filter((one) => /^docs\/(?!json-mode).+\/(?!README)/.test(one)))
    expect(linksIn(`${dirname(page)}/README.md`).map(({ target }) => target)).toContain(page);
});

test('every page that the source names is there, and has not moved', () => {
  const files = readdirSync(join(ROOT, 'src'), { recursive: true }).filter((name) =>
    name.endsWith('.ts'),
  );
  const named = files.flatMap((file) => read(`src/${file}`).match(/docs\/[\w/-]+\.md/g) ?? []);
  expect(named).not.toEqual([]);
  expect(PAGES).toEqual(expect.arrayContaining(named));
  expect(named.filter((page) => /has moved/.test(read(page)))).toEqual([]);
});
