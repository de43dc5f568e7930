import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { layerRules } from './scripts/lint/layers.js';
import { noImportCircles } from './scripts/lint/no-import-circles.js';

export default defineConfig(
  globalIgnores([
    '**/dist/',
    '**/.angular/',
    '**/.cache/',
    'api/',
    'test/fixtures/released-types/',
  ]),
  js.configs.recommended,
  {
    files: ['**/*.{js,mjs}'],
    languageOptions: { globals: { ...globals.node, ...globals.browser, SilentToken: 'readonly' } },
  },
  {
    files: ['test/interop/hosts/recipes/*.js'],
    languageOptions: { globals: { Bun: 'readonly', Deno: 'readonly' } },
  },
  { files: ['demo/**/*.{ts,tsx}'], extends: [typescript.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { local: { rules: { 'no-import-circles': noImportCircles } } },
    rules: {
      'local/no-import-circles': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-explicit-any': 'error',
      eqeqeq: ['error', 'always', { null: 'ignore' }],
    },
  },
  layerRules,
  {
    files: ['src/server/{shared,json-mode}/**/*.ts'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...['Request', 'Response', 'Headers', 'fetch', 'Buffer', 'process'].map((name) => ({
          name,
          message: 'The rules work on plain values. This belongs in an adapter.',
        })),
      ],
    },
  },
);
