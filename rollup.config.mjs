import { readFileSync, rmSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import terser from '@rollup/plugin-terser';
import typescript from '@rollup/plugin-typescript';
import { ENTRIES } from './scripts/entries.js';

rmSync('dist', { recursive: true, force: true });

const EMBED_FILE = '.cache/embed.js';

/**
 * The function around a script. A page's own top-level `const URL` or `class Event` hides the
 * browser's from every script, but not from `globalThis`. `var URL` replaces it there too, and
 * leaves its alias (URL Standard 6.1).
 */
const WRAPPER = {
  banner: `((URL, performance) => { 'use strict'; const { Event, crypto } = globalThis;`,
  footer: '})(globalThis.webkitURL ?? URL, globalThis.performance ?? performance);',
};

/** A script for a script tag: one file, and ASCII only, since it is read in its page's encoding. */
const script = (input, output) => ({
  input,
  output: { format: 'es', generatedCode: 'es2015', ...WRAPPER, ...output },
  plugins: [
    nodeResolve(),
    typescript({
      tsconfig: 'tsconfig.browser.json',
      outDir: output.file.split('/')[0],
      sourceMap: !!output.sourcemap,
      inlineSources: !!output.sourcemap,
    }),
    terser({ ecma: 2022, module: false, format: { ascii_only: true } }),
  ],
});

/** The servers carry embed.js as text, so that they need no file system to serve it. */
const embedAsText = {
  name: 'embed-as-text',
  load(id) {
    if (!/embed[\\/]source\.ts$/.test(id)) return null;
    return `export const EMBED_SOURCE = ${JSON.stringify(readFileSync(EMBED_FILE, 'utf8').trim())};`;
  },
};

// These have no source maps: they are readable as they are, and maps would add 1.7 MB to an install.
const modules = {
  input: Object.fromEntries(
    Object.entries(ENTRIES).map(([name, folder]) => [`${name}/index`, `src/${folder}/index.ts`]),
  ),
  external: (id, importer) => Boolean(importer) && !id.startsWith('.') && !isAbsolute(id),
  // Only the button's module does something when it is imported.
  treeshake: { moduleSideEffects: (id) => /element[\\/]index\.ts$/.test(id) },
  // The entry point for the global's types has no code.
  onwarn: (warning, warn) => warning.code === 'EMPTY_BUNDLE' || warn(warning),
  output: {
    dir: 'dist',
    preserveModules: true,
    preserveModulesRoot: 'src',
    // Rollup drops directives from source files, so this one is added here.
    banner: ({ fileName }) => (fileName === 'react/index.js' ? "'use client';" : ''),
  },
  plugins: [embedAsText, typescript({ outDir: 'dist', declaration: true, noEmitOnError: true })],
};

export default [
  script('src/browser/embed/index.ts', { file: EMBED_FILE }),
  // Hidden, because sites serve the script alone, and a link to its map would be a 404 there.
  script('src/browser/script/index.ts', { file: 'dist/silent-token.min.js', sourcemap: 'hidden' }),
  script('src/browser/script-with-button/index.ts', { file: 'dist/silent-token.button.min.js' }),
  modules,
];
