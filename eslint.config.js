import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** For each folder of src/: the folders whose index it may import, and the packages it may. */
const LAYERS = {
  protocol: { folders: [], packages: ['jose'] },
  client: { folders: ['protocol'], packages: ['jose'] },
  script: { folders: ['client'], packages: [] },
  react: { folders: ['client'], packages: ['react'] },
  angular: { folders: ['client'], packages: ['@angular/.+', 'rxjs'] },
  server: { folders: ['protocol'], packages: ['jose', 'cookie', 'negotiator'] },
  mock: { folders: ['protocol', 'server'], packages: ['jose', 'cookie', 'msw'] },
  cli: {
    folders: ['protocol', 'client', 'server', 'server/exchange', 'mock/provider'],
    packages: ['.+'],
  },
};

const layerRules = Object.entries(LAYERS).flatMap(([layer, { folders, packages }]) =>
  [1, 2].map((depth) => ({
    files: [`src/${layer}/${'*/'.repeat(depth - 1)}*.ts`],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: `^(\\.\\./){${depth}}(?!(${folders.join('|')})/index\\.js$)`,
              message: `src/${layer} may import the index of: ${folders.join(', ') || 'nothing'}.`,
            },
            {
              regex: `^(?!\\.|node:|(${packages.join('|')})$)`,
              message: `src/${layer} may import: ${packages.join(', ') || 'no package'}.`,
            },
            ...(layer === 'cli'
              ? []
              : [
                  {
                    regex: '^node:',
                    allowTypeImports: true,
                    message: 'This runs in browsers too.',
                  },
                ]),
          ],
        },
      ],
    },
  })),
);

export default defineConfig(
  globalIgnores(['**/dist/', '**/.angular/', '.cache/', 'api/']),
  js.configs.recommended,
  {
    files: ['**/*.{js,mjs}'],
    languageOptions: { globals: { ...globals.node, ...globals.browser, SilentToken: 'readonly' } },
  },
  { files: ['demo/**/*.{ts,tsx}'], extends: [typescript.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-explicit-any': 'error',
      eqeqeq: ['error', 'always', { null: 'ignore' }],
    },
  },
  layerRules,
);
