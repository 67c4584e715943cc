import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import typescript from 'typescript-eslint'

// A folder of src/ imports only the folders after it.
const LAYERS = [
  'cli',
  'supervisor',
  'integrations',
  'pino',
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

/** These are built on the library, as a user's program is. */
const USES_ENTRY_POINTS = ['cli', 'supervisor', 'integrations']

const forbid = (files, regex, message) => ({
  files,
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
})

const oneWayImports = [
  ...LAYERS.map((layer, index) => {
    const above = [...LAYERS.slice(0, index), 'register']
    if (!USES_ENTRY_POINTS.includes(layer)) above.push('transports')
    const entryPoint = USES_ENTRY_POINTS.includes(layer)
      ? ''
      : '|^\\.\\.(/index)?$|^(\\.\\./)+index$'
    return forbid(
      [`src/${layer}/**`],
      `^(\\.\\./)+(${above.join('|')})(/|$)${entryPoint}`,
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
  {
    files: ['test/**'],
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector: `CallExpression[callee.object.name='t'][callee.property.name=/^(match|has)/] > :matches(ArrayExpression:nth-child(2), ObjectExpression:nth-child(2):has(Property > ArrayExpression))`,
          message:
            'This accepts a list with extra items. Use matchAll() of test/support/match.mjs.',
        },
      ],
    },
  },
  oneWayImports,
)
