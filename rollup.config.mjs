import { readFileSync, rmSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import terser from '@rollup/plugin-terser';
import typescript from '@rollup/plugin-typescript';
import { minifySync } from 'rolldown/utils';
import { ENTRIES } from './scripts/entries.js';

rmSync('dist', { recursive: true, force: true });

/** The gateway's embed.js and the broker's, by the names that the servers import them under. */
const EMBED_FILES = {
  EMBED_SOURCE: '.cache/embed.js',
  JSON_ONLY_EMBED_SOURCE: '.cache/embed-json-only.js',
};

/**
 * The function around a script. A page's own top-level `const URL` or `class Event` hides the
 * browser's from every script, but not from `globalThis`. `var URL` replaces it there too, and
 * leaves its alias (URL Standard 6.1).
 */
const BROWSERS_OWN = {
  banner: `((URL, performance) => { 'use strict'; const { Event, crypto } = globalThis;`,
  footer: '})(globalThis.webkitURL ?? URL, globalThis.performance ?? performance);',
};

const isEntry = (chunk, folder) => chunk.fileName === `${folder}/index.js`;

/** Replaces text in one source file, and fails if that changes nothing. */
const rewrite = (file, pattern, replacement) => ({
  name: `rewrite ${file}`,
  transform(source, id) {
    if (!id.replaceAll('\\', '/').endsWith(file)) return null;
    const code = source.replace(pattern, replacement);
    return code === source ? this.error(`No ${pattern} here.`) : { code, map: { mappings: '' } };
  },
});

const withoutDecoders = rewrite('client/encodings.ts', /= true;/, '= false;');

const tightStyles = rewrite('element/styles.ts', /(?<=STYLES = )`[^`]+`/, (css) =>
  css.replace(/\s*\n\s*/g, '').replace(/ ?([{};,>]) ?|(:) /g, '$1$2'),
);

/** Oxc's minifier, which takes another 2% off what terser leaves. */
const oxc = {
  name: 'oxc',
  renderChunk(source, { fileName }) {
    const { code, map, errors } = minifySync(fileName, source, {
      compress: { target: 'es2022' },
      codegen: { asciiOnly: true },
      sourcemap: true,
    });
    return errors.length ? this.error(errors[0].message) : { code, map };
  },
};

/** A script for a script tag: one file, and ASCII only, since it is read in its page's encoding. */
const script = (folder, output, ...plugins) => ({
  input: `src/browser/${folder}/index.ts`,
  output: { format: 'es', generatedCode: 'es2015', ...BROWSERS_OWN, ...output },
  plugins: [
    nodeResolve(),
    typescript({
      tsconfig: 'tsconfig.browser.json',
      outDir: output.file.split('/')[0],
      sourceMap: !!output.sourcemap,
      inlineSources: !!output.sourcemap,
    }),
    ...plugins,
    terser({
      ecma: 2022,
      module: false,
      compress: { passes: 3, keep_fargs: false, unsafe_arrows: true, pure_getters: true },
      mangle: false,
    }),
    oxc,
  ],
});

/** The servers carry embed.js as text, so that they need no file system to serve it. */
const inlineEmbed = {
  name: 'inline-embed',
  transform: (_, id) =>
    /embed[\\/]source\.ts$/.test(id)
      ? {
          code: Object.entries(EMBED_FILES)
            .map(
              ([name, file]) =>
                `export const ${name} = ${JSON.stringify(readFileSync(file, 'utf8').trim())};`,
            )
            .join('\n'),
          map: { mappings: '' },
        }
      : null,
};

// These have no source maps: they are readable as they are, and maps would add 1.7 MB to an install.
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
    // Rollup drops directives from source files, so this one is added here.
    banner: (chunk) => (isEntry(chunk, 'react') ? "'use client';" : ''),
  },
  plugins: [typescript({ outDir: 'dist', declaration: true, noEmitOnError: true }), inlineEmbed],
};

export default [
  script('embed', { file: EMBED_FILES.EMBED_SOURCE }, tightStyles),
  script('embed', { file: EMBED_FILES.JSON_ONLY_EMBED_SOURCE }, tightStyles, withoutDecoders),
  // Hidden, because sites serve the script alone, and a link to its map would be a 404 there.
  script('script', { file: 'dist/silent-token.min.js', sourcemap: 'hidden' }),
  modules,
];
