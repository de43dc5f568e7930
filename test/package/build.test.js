import { isAscii } from 'node:buffer';
import { readdirSync, readFileSync } from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { ESLint } from 'eslint';
import { rollup } from 'rollup';
import { dts } from 'rollup-plugin-dts';
import { expect, test } from 'vitest';
import { ENTRIES } from '../../scripts/entries.js';
import { ROOT, run } from '../../scripts/run.js';

const built = (path) => readFileSync(join(ROOT, 'dist', path), 'utf8');

// These limits are alarms against accidents, such as a library that gets bundled. They are no targets.
test.each([
  ['the script', 28_000, 'dist/silent-token.min.js'],
  ['the script with the button', 33_000, 'dist/silent-token.button.min.js'],
  ['embed.js, before its keys,', 33_000, '.cache/embed.js'],
])('%s is at most %i bytes gzipped, and is ASCII', (_, limit, path) => {
  const code = readFileSync(join(ROOT, path));
  expect(gzipSync(code, { level: 9 }).length).toBeLessThanOrEqual(limit);
  expect(isAscii(code)).toBe(true);
});

test('the script holds no package but jose', () => {
  const { sources } = JSON.parse(built('silent-token.min.js.map'));
  expect(new Set(sources.flatMap((path) => /node_modules\/([^/]+)/.exec(path)?.[1] ?? []))).toEqual(
    new Set(['jose']),
  );
});

test("the React entry is marked 'use client'", () => {
  expect(built('react/index.js')).toMatch(/^'use client';/);
});

test('the Angular entry can be bundled by an app that has no router', () => {
  const files = readdirSync(join(ROOT, 'dist/browser/angular')).filter((name) =>
    /\.js$/.test(name),
  );
  const code = files.map((name) => built(`browser/angular/${name}`)).join('\n');
  expect(code.match(/.*['"]@angular\/router['"].*/g)).toEqual([
    expect.stringContaining("await import('@angular/router')"),
  ]);
});

test('an app that imports only createClient carries no code of the wrappers or the button', async () => {
  const external = (id) => id === 'jose';
  const { watchFiles } = await rollup({ input: join(ROOT, 'dist/client/index.js'), external });
  const folders = watchFiles.map((file) => /dist.(browser.\w+|\w+)/.exec(file)[1]);
  expect(new Set(folders)).toEqual(new Set(['client', 'browser/client', 'protocol']));
});

test('every entry loads in plain Node, with no request, timer or browser global', () => {
  const program = `
    // msw has start-up work of its own, which is not ours to judge.
    await import('msw');
    const touched = [];
    for (const name of ['fetch', 'setTimeout', 'setInterval']) globalThis[name] = () => touched.push(name);
    for (const entry of ['/element', '/jsx', '/global', '/react', '/angular', '/server', '/broker', '/mock']) await import('silent-token' + entry);
    for (const name of ['window', 'document', 'location', 'navigator', 'sessionStorage']) {
      Object.defineProperty(globalThis, name, { get: () => void touched.push(name) });
    }
    (await import('silent-token')).createClient({ authority: 'https://id.example.test', clientId: 'a' });
    console.log(JSON.stringify(touched));`;
  expect(run(process.execPath, ['--input-type=module', '--eval', program])).toBe('[]\n');
});

test.each(Object.keys(ENTRIES).filter((name) => name !== 'cli'))(
  'the public API of %s is as api/ reports it (update with: npm run api)',
  async (entry) => {
    const external = (id, importer) =>
      Boolean(importer) &&
      ((!id.startsWith('.') && !isAbsolute(id)) || id === '../client/index.js');
    const bundle = await rollup({
      input: join(ROOT, `dist/${ENTRIES[entry]}/index.d.ts`),
      external,
      plugins: [dts()],
    });
    const { output } = await bundle.generate({
      paths: (id) => (isAbsolute(id) ? 'silent-token' : id),
    });
    await expect(output[0].code).toMatchFileSnapshot(join(ROOT, `api/${entry}.d.ts`));
  },
);

test.each([
  ['src/protocol/urls.ts', '../browser/client/index.js'],
  ['src/browser/client/config.ts', '../../server/middleware/index.js'],
  ['src/browser/client/config.ts', 'cookie'],
  ['src/browser/react/index.ts', '../client/tokens/cache.js'],
  ['src/server/json-mode/handoff/copy.ts', '../../../browser/client/index.js'],
  ['src/server/json-mode/routes.ts', '../adapters/index.js'],
  ['src/server/shared/options.ts', '../json-mode/index.js'],
  ['src/server/broker/routes.ts', '../json-mode/index.js'],
  ['src/server/broker/support/hash.ts', '../config/settings.js'],
  ['src/server/broker/config/settings.ts', '../pages/look.js'],
  ['src/server/broker/records/sessions/lists.ts', '../../identity/identity.js'],
  ['src/server/broker/flows/sign-in/begin.ts', '../../runtime.js'],
  ['src/server/broker/flows/sign-in/begin.ts', '../../../json-mode/index.js'],
  ['src/server/gateway/product.ts', '../middleware/index.js'],
  ['src/server/gateway/product.ts', '../json-mode/routes.js'],
  ['src/tools/cli/gateway.ts', 'undici'],
  ['src/tools/mock/provider/index.ts', 'node:http'],
])('the linter keeps %s from importing %s', async (filePath, specifier) => {
  const [{ messages }] = await new ESLint({ cwd: ROOT }).lintText(
    `export * from '${specifier}';\n`,
    { filePath },
  );
  expect(messages.map(({ ruleId }) => ruleId)).toContain('no-restricted-imports');
});

test.each([
  "export { createClient } from './create-client.js';",
  "import type { Server } from './server.js';\nexport type Again = Server;",
  "export type Again = import('./server.js').Server;",
])('the linter refuses the circle that %j closes', async (text) => {
  const [{ messages }] = await new ESLint({ cwd: ROOT }).lintText(text, {
    filePath: 'src/browser/client/errors.ts',
  });
  expect(messages.map(({ ruleId }) => ruleId)).toEqual(['local/no-import-circles']);
});

test('the linter keeps Request and Response out of the rules', async () => {
  const [{ messages }] = await new ESLint({ cwd: ROOT }).lintText(
    'export const reply = new Response();\n',
    { filePath: 'src/server/json-mode/routes.ts' },
  );
  expect(messages.map(({ ruleId }) => ruleId)).toContain('no-restricted-globals');
});
