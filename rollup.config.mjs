import { readFileSync, rmSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import terser from '@rollup/plugin-terser';
import typescript from '@rollup/plugin-typescript';
import { ENTRIES } from './scripts/entries.js';

rmSync('dist', { recursive: true, force: true });

const EMBED_FILE = '.cache/embed.js';

/**
 * Members of the client's inner objects, which no page and no server sees. The scripts shorten
 * them, as they do variables. A name that is also public, on the wire or in storage must stay out.
 */
const INNER_MEMBERS =
  `config provider link device handedOff metadata discover lifeMs loginMs renewAt failures
  flights tasks listeners setState isCurrent forget obtain onSettled onUnknown onNews onFrozen onRestored
  tell leave prove offer adopt erase where response fields deviceTime maxAge hasAuthorization hold
  resume session startUrl landingFor finish reset age start send text`.split(/\s+/);

const isEntry = (chunk, folder) => chunk.fileName === `${folder}/index.js`;

/** A script for a script tag: one file, and ASCII only, since it is read in its page's encoding. */
const script = (folder, output) => ({
  input: `src/browser/${folder}/index.ts`,
  output: { format: 'iife', generatedCode: 'es2015', ...output },
  plugins: [
    nodeResolve(),
    typescript({
      tsconfig: 'tsconfig.browser.json',
      outDir: output.file.split('/')[0],
      sourceMap: !!output.sourcemap,
      inlineSources: !!output.sourcemap,
    }),
    terser({
      ecma: 2022,
      compress: { passes: 5, hoist_funs: true },
      mangle: {
        properties: { builtins: true, regex: new RegExp(`^(${INNER_MEMBERS.join('|')})$`) },
      },
      format: { ascii_only: true },
    }),
  ],
});

/** The servers carry embed.js as text, so that they need no file system to serve it. */
const inlineEmbed = {
  name: 'inline-embed',
  transform: (_, id) =>
    /embed[\\/]source\.ts$/.test(id)
      ? {
          code: `export const EMBED_SOURCE = ${JSON.stringify(readFileSync(EMBED_FILE, 'utf8').trim())};`,
          map: { mappings: '' },
        }
      : null,
};

const modules = {
  input: Object.fromEntries(
    Object.entries(ENTRIES).map(([name, folder]) => [`${name}/index`, `src/${folder}/index.ts`]),
  ),
  external: (id, importer) => Boolean(importer) && !id.startsWith('.') && !isAbsolute(id),
  treeshake: { moduleSideEffects: false },
  output: {
    dir: 'dist',
    preserveModules: true,
    preserveModulesRoot: 'src',
    sourcemap: true,
    // Rollup drops directives from source files, so this one is added here.
    banner: (chunk) => (isEntry(chunk, 'react') ? "'use client';" : ''),
  },
  plugins: [typescript({ outDir: 'dist', declaration: true, noEmitOnError: true }), inlineEmbed],
};

export default [
  script('embed', { file: EMBED_FILE }),
  // Hidden, because sites serve the script alone, and a link to its map would be a 404 there.
  script('script', { file: 'dist/silent-token.min.js', sourcemap: 'hidden' }),
  modules,
];
