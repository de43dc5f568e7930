import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { ENTRIES } from './scripts/entries.js';

const alias = Object.entries(ENTRIES).map(([name, folder]) => ({
  find: new RegExp(name === 'client' ? '^silent-token$' : `^silent-token/${name}$`),
  replacement: fileURLToPath(new URL(`src/${folder}/index.ts`, import.meta.url)),
}));

const LEFT_OUT = 'test/support/left-out.js';

const project = (name, folders, test) => ({
  extends: true,
  test: { name, include: folders.map((folder) => `test/${folder}/*.test.js`), ...test },
});

// These start processes and browsers, and so run two at a time, with room for a slow machine.
const slow = (order, timeout) => ({
  maxWorkers: 2,
  sequence: { groupOrder: order },
  testTimeout: timeout,
  hookTimeout: timeout,
  expect: { poll: { timeout: 30_000 } },
});

/** What the build does: the source has only a placeholder for embed.js. */
const builtEmbed = {
  name: 'built-embed',
  enforce: 'pre',
  load(id) {
    const built = fileURLToPath(new URL('dist/server/shared/embed/source.js', import.meta.url));
    if (id.endsWith('shared/embed/source.ts') && existsSync(built))
      return readFileSync(built, 'utf8');
  },
};

export default defineConfig({
  plugins: [builtEmbed],
  resolve: { alias },
  test: {
    unstubGlobals: true,
    restoreMocks: true,
    maxWorkers: '100%',
    silent: 'passed-only',
    testTimeout: 60_000,
    projects: [
      // `npm test` runs the first two, which need nothing but Node, and `npm run test:slow` the rest.
      project('unit', ['client', 'server', 'broker', 'mock', 'wrappers']),
      project('main-job', ['main-job'], { ...slow(1, 120_000), globalSetup: LEFT_OUT }),
      project('models', ['property', 'traffic']),
      project('cli', ['cli', 'store'], { ...slow(1, 60_000), globalSetup: LEFT_OUT }),
      project('browser', ['browser'], {
        ...slow(2, 120_000),
        globalSetup: [LEFT_OUT, 'test/support/browser-setup.js'],
        // The builds of earlier releases run as they are. Not in `models`, which mocks their store.
        server: { deps: { external: [/\.cache\/released-/] } },
      }),
      project('package', ['package', 'manual'], { ...slow(2, 900_000), globalSetup: LEFT_OUT }),
    ],
  },
});
