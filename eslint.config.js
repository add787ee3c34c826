import { builtinModules } from 'node:module';
import js from '@eslint/js';
import nx from '@nx/eslint-plugin';
import { defineConfig } from 'eslint/config';
import tseslint from 'typescript-eslint';

const impure = 'A role does no I/O and keeps no time of its own: that is what lets a seed replay.';
const typesOnly = 'The report knows core only by its public types.';

/** The parts of RxJS that set timers, read the clock or make promises. */
const TIMED_OR_PROMISED =
  '^(timer|interval|delay|timeout(With)?|timestamp|timeInterval|.+Time|.+Scheduler|.+ValueFrom)$';

const DRIVERS = ['zeromq', 'better-sqlite3', 'pg'];

const readonly = (names) => Object.fromEntries(names.split(' ').map((name) => [name, 'readonly']));

export default defineConfig(
  { ignores: ['**/dist', '**/node_modules', '**/.next', '.nx', 'tools/test/released/*/'] },
  js.configs.recommended,
  tseslint.configs.strict,
  {
    files: ['**/*.{js,mjs,cjs}'],
    languageOptions: { globals: readonly('AbortController console process structuredClone URL') },
  },
  { files: ['examples/nextjs/**/*.js'], languageOptions: { globals: readonly('fetch Response') } },
  { files: ['**/*.cjs'], languageOptions: { sourceType: 'commonjs' } },
  {
    files: ['tools/release/jest-project/*.js'],
    languageOptions: {
      sourceType: 'commonjs',
      globals: readonly('afterEach describe expect jest test'),
    },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['{packages,e2e,tools,examples}/**/*.{ts,js}'],
    plugins: { '@nx': nx },
    rules: {
      '@nx/enforce-module-boundaries': [
        'error',
        {
          allow: ['../../tsup.base.ts', '../report/tsup.page.ts'],
          // The command line and the benchmark import these lazily, and tests eagerly.
          checkDynamicDependenciesExceptions: ['@cachetree/.*', 'cachetree'],
          depConstraints: [
            {
              sourceTag: 'layer:core',
              onlyDependOnLibsWithTags: [],
              bannedExternalImports: DRIVERS,
            },
            { sourceTag: 'layer:checker', onlyDependOnLibsWithTags: [] },
            { sourceTag: 'layer:plugin', onlyDependOnLibsWithTags: ['layer:core'] },
            { sourceTag: 'layer:mesh', onlyDependOnLibsWithTags: ['layer:core', 'layer:plugin'] },
            {
              sourceTag: 'layer:report',
              onlyDependOnLibsWithTags: ['layer:core', 'layer:checker'],
            },
            {
              sourceTag: 'layer:testkit',
              onlyDependOnLibsWithTags: ['layer:core', 'layer:checker', 'plugin:memory'],
              bannedExternalImports: DRIVERS,
            },
            { sourceTag: 'layer:app', onlyDependOnLibsWithTags: ['*'] },
          ],
        },
      ],
    },
  },
  {
    files: ['**/*.ts'],
    ignores: ['**/test/**'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['examples/nestjs/**'],
    rules: { '@typescript-eslint/no-extraneous-class': ['error', { allowWithDecorator: true }] },
  },
  {
    files: ['**/test/**'],
    rules: { '@typescript-eslint/no-non-null-assertion': 'off' },
  },
  {
    files: ['packages/report/src/**/*.ts'],
    rules: {
      '@typescript-eslint/no-import-type-side-effects': 'error',
      '@typescript-eslint/no-restricted-imports': [
        'error',
        {
          paths: [{ name: '@cachetree/core', allowTypeImports: true, message: typesOnly }],
          patterns: [{ group: ['@cachetree/core/*'], message: typesOnly }],
        },
      ],
    },
  },
  {
    files: ['packages/core/src/roles/**/*.ts'],
    rules: {
      'no-restricted-globals': [
        'error',
        ...['Promise', 'Date', 'performance', 'process', 'crypto', 'fetch', 'console']
          .concat(
            'setTimeout',
            'setInterval',
            'setImmediate',
            'queueMicrotask',
            'globalThis',
            'global',
          )
          .map((name) => ({ name, message: impure })),
      ],
      'no-restricted-properties': [
        'error',
        { object: 'Math', property: 'random', message: impure },
      ],
      'no-restricted-syntax': [
        'error',
        { selector: ':function[async=true], AwaitExpression, ImportExpression', message: impure },
      ],
      'no-restricted-imports': [
        'error',
        {
          paths: builtinModules.map((name) => ({ name, message: impure })),
          patterns: [
            { group: ['node:*', '**/runtime/*'], message: impure },
            { group: ['rxjs'], importNamePattern: TIMED_OR_PROMISED, message: impure },
          ],
        },
      ],
    },
  },
);
