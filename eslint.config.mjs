import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import typescript from 'typescript-eslint'

// A folder of src/ imports only the folders after it.
const LAYERS = [
  'cli',
  'http',
  'capture',
  'logger',
  'lifecycle',
  'output',
  'record',
  'redaction',
  'traceback',
  'options',
  'runtime',
]

const forbid = (files, regex, message) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
})

const oneWayImports = [
  ...LAYERS.map((layer, index) => {
    const above = [
      ...LAYERS.slice(0, index),
      'register',
      ...(layer === 'cli' ? [] : ['transports']),
    ]
    return forbid(
      [`src/${layer}/**`],
      `^(\\.\\./)+(${above.join('|')})(/|$)|^\\.\\.(/index)?$`,
      'Imports go one way: see docs/architecture.md.',
    )
  }),
  forbid(
    // The entry point is left out, as those of src/ are.
    ['transports/*/**', 'transports/!(index).ts'],
    '/src(?!/(output|record|redaction|traceback|options|runtime)/)',
    'A transport imports only src/output, src/record, src/redaction, src/traceback, src/options and src/runtime.',
  ),
]

export default defineConfig(
  { ignores: ['dist', '.tap'] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      // require() is how a heavy dependency loads on first use, in a form that bundlers follow.
      '@typescript-eslint/no-require-imports': 'off',
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', varsIgnorePattern: '^_', ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['src/**/*.ts', 'transports/**/*.ts'],
    extends: [typescript.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  oneWayImports,
)
