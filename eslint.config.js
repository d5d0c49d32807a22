import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import hooks from 'eslint-plugin-react-hooks';
import jsdoc from 'eslint-plugin-jsdoc';
import ts from 'typescript-eslint';
import imports from './scripts/lint-imports.js';

const NO_IO = {
  regex: '^(node:(?!crypto$|path$|timers/promises$)|@duckdb/|libsql$|@aws-)',
  message: 'This layer is pure: it does no I/O.',
};
const NO_ENGINE = {
  regex: '^(@duckdb/|libsql$|@aws-)',
  message: 'Loading a definition needs no engine, ledger or AWS.',
};
const PURE = { common: NO_IO, calendar: NO_IO, model: NO_IO, plan: NO_IO, definition: NO_ENGINE };

const purity = Object.entries(PURE).map(([folder, pattern]) => ({
  files: [`src/${folder}/**`],
  rules: { 'no-restricted-imports': ['error', { patterns: [pattern] }] },
}));

/** Exported functions and classes, and the public methods of those. A method that implements an interface has that one's. */
const DOCUMENTED = [
  'ExportNamedDeclaration > FunctionDeclaration',
  'ExportNamedDeclaration > ClassDeclaration',
  'ExportNamedDeclaration > ClassDeclaration[implements.length=0] MethodDefinition[kind="method"]:not([accessibility="private"]):not([override=true])',
];

const NODE_GLOBALS = ['process', 'console', 'performance', 'Buffer', 'URL', 'setTimeout'];

export default defineConfig(
  { ignores: ['dist', 'headrace-demo', 'cdk.out', '.venv', '.cache', '**/.headrace'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['**/*.{js,cjs}'],
    languageOptions: { globals: Object.fromEntries(NODE_GLOBALS.map((name) => [name, 'readonly'])) },
  },
  {
    files: ['{src,infra,functions}/**/*.{ts,tsx}'],
    extends: [ts.configs.recommendedTypeChecked],
    plugins: { imports, jsdoc },
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
      // A seam is asynchronous even where its local side has nothing to wait for.
      '@typescript-eslint/require-await': 'off',
      eqeqeq: 'error',
      complexity: ['error', 20],
      'no-nested-ternary': 'error',
      'imports/direction': 'error',
      'imports/no-circle': 'error',
      'jsdoc/require-jsdoc': [
        'error',
        { require: { FunctionDeclaration: false }, contexts: DOCUMENTED, enableFixer: false },
      ],
    },
  },
  { files: ['src/console/ui/**/*.{ts,tsx}'], extends: [hooks.configs.flat.recommended] },
  purity,
);
