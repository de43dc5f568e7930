import { rmSync } from 'node:fs';
import { isAbsolute } from 'node:path';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import terser from '@rollup/plugin-terser';
import typescript from '@rollup/plugin-typescript';

rmSync('dist', { recursive: true, force: true });

const isEntry = (chunk, folder) => chunk.fileName === `${folder}/index.js`;

const modules = {
  input: ['client', 'react', 'angular', 'server', 'mock', 'cli'].map(
    (folder) => `src/${folder}/index.ts`,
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
  plugins: [typescript({ outDir: 'dist', declaration: true, noEmitOnError: true })],
};

const script = {
  input: 'src/script/index.ts',
  output: { file: 'dist/silent-token.min.js', format: 'iife', sourcemap: true },
  plugins: [
    nodeResolve(),
    typescript({ outDir: 'dist' }),
    // ASCII only, because a script is read in the encoding of the page that includes it.
    terser({ ecma: 2022, compress: { passes: 3 }, format: { ascii_only: true } }),
  ],
};

export default [modules, script];
