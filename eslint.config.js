import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

/** Imports point one way. Each folder lists what it must never import. */
const forbidden = {
  'operator/api': ['search', 'engine', 'controller', 'kube', 'telemetry', 'cli'],
  'operator/search': ['engine', 'controller', 'kube', 'telemetry', 'cli'],
  'operator/engine': ['controller', 'kube', 'telemetry', 'cli'],
  'operator/kube': ['api', 'search', 'engine', 'controller', 'telemetry', 'cli'],
  'operator/telemetry': ['controller', 'cli'],
  'operator/controller': ['cli'],
  'trial-runner': ['operator', 'cli'],
};
const pure = ['operator/api', 'operator/search', 'operator/engine'];

const layers = Object.entries(forbidden).map(([folder, others]) => ({
  files: [`${folder}/**/*.ts`],
  ignores: ['**/*.test.ts'],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          { regex: `^(\\.\\./)+(${others.join('|')})/`, message: 'Imports point one way: see docs/architecture.md.' },
          ...(pure.includes(folder) ? [{ regex: '^(node:|@kubernetes/)', message: `${folder} does no I/O.` }] : []),
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist/', '**/.venv/', '**/.parzen/'] },
  js.configs.recommended,
  {
    files: ['**/*.ts', '**/*.tsx'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': ['error', { ignoreArrowShorthand: true }],
      '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true }],
    },
  },
  {
    // Loops over typed arrays stay within lengths that the compiler cannot see.
    files: ['operator/search/**', 'bench/**'],
    rules: { '@typescript-eslint/no-non-null-assertion': 'off' },
  },
  {
    files: ['**/*.test.ts', 'test/**/*.ts', 'vitest.config.ts'],
    extends: [tseslint.configs.disableTypeChecked],
    rules: {
      '@typescript-eslint/explicit-function-return-type': 'off',
      '@typescript-eslint/no-non-null-assertion': 'off',
    },
  },
  { files: ['**/*.js'], languageOptions: { globals: { console: 'readonly', process: 'readonly', URL: 'readonly' } } },
  layers,
);
