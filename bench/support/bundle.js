import { join } from 'node:path';
import { nodeResolve } from '@rollup/plugin-node-resolve';
import terser from '@rollup/plugin-terser';
import { rollup } from 'rollup';
import { ROOT } from '../../scripts/run.js';

/** Bundles and minifies a module's source for browsers, with the same settings for everyone. */
export async function bundle(source) {
  const input = join(ROOT, 'bench/entry.js');
  const entry = {
    name: 'entry',
    resolveId: (id) => ({ [input]: input, 'silent-token': join(ROOT, 'dist/client/index.js') })[id],
    load: (id) => (id === input ? source : null),
  };
  const built = await rollup({
    input,
    plugins: [
      entry,
      nodeResolve({ browser: true }),
      terser({ ecma: 2022, compress: { passes: 3 } }),
    ],
    onwarn(warning) {
      if (warning.code === 'UNRESOLVED_IMPORT') throw new Error(warning.message);
    },
  });
  return (await built.generate({ format: 'es', inlineDynamicImports: true })).output[0].code;
}
