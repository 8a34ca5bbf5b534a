import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const AWAITING = ':matches(AwaitExpression, :function[async=true], Identifier[name=/^(Promise|setTimeout)$/])';
const CLOCK = ':matches(MemberExpression[object.name=/^(Date|performance)$/][property.name=now])';
const PARALLEL_DECLARATION = {
  selector: 'VariableDeclarator[id.type=ArrayPattern] > ArrayExpression.init:not(:has(> SpreadElement))',
  message: 'Declare one variable to a line.',
};

export default defineConfig(
  { ignores: ['dist/', '**/.venv/', '**/.parzen/'] },
  js.configs.recommended,
  { rules: { 'no-restricted-syntax': ['error', PARALLEL_DECLARATION] } },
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
  {
    // The command line, Python and the dashboard share client/, so it hands its messages to the caller.
    files: ['client/**/*.ts'],
    rules: {
      'no-console': 'error',
      'no-restricted-properties': [
        'error',
        { object: 'process', property: 'stdout' },
        { object: 'process', property: 'stderr' },
      ],
    },
  },
  {
    files: ['operator/{api,search}/**/*.ts', 'operator/engine/{state,results,record,plan}/**/*.ts'],
    ignores: ['**/*.test.ts'],
    rules: {
      'no-restricted-syntax': [
        'error',
        PARALLEL_DECLARATION,
        { selector: AWAITING, message: 'Rules are pure. What waits belongs in load, suggest, write or act.' },
        { selector: CLOCK, message: "Rules are pure. Use the snapshot's now." },
      ],
    },
  },
);
