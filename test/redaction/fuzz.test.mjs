import { serializeException } from 'lastword'
import t from 'tap'
import {
  KnownSecrets,
  maskerFor,
  maskKnownSecrets,
  passwordsInArguments,
  secretsInList,
} from '../../dist/core.js'
import { fuzz } from '../support/fuzz.mjs'

/** The encoder looks at no more items of a list than this. */
const MAX_ARGUMENTS = 4096

const masker = maskerFor('test')

t.test('a path is accepted, or refused with the error for a bad option', async (t) => {
  const pieces = ['a', '.', 'a.', '*', '[', ']', '[0]', '["', '"]', "['", '[`', ',', '.[*]']
  const parse = (path) => serializeException('x', { redact: [path] })
  fuzz(t, pieces, parse, ({ message }) => message.startsWith('serializeException: "redact'))
})

const COMMAND = [
  'mysql ',
  'curl',
  ' -u ',
  ' -p',
  ' --user=',
  'a:b',
  ' ',
  '"',
  "'",
  '\\',
  ' |',
  '\n',
]

t.test('a command line', async (t) => {
  const pieces = [...COMMAND, 'echo ', ' --password-stdin', 'Command failed: ', ' --password ']
  fuzz(t, pieces, (text) => masker.maskText(text, 'error', new KnownSecrets()))
})

t.test('a list of arguments, in which each secret lies within its item', async (t) => {
  fuzz(t, [...COMMAND, ' --token', '=', ' AUTH '], (text) => {
    const args = text.split(' ', MAX_ARGUMENTS)
    const found = [...passwordsInArguments('mysql', args), ...secretsInList(args, masker.isSecret)]
    for (const [index, start] of found)
      if (!(start <= args[index].length)) throw new Error(`${start} is outside item ${index}`)
  })
})

t.test('a statement, and the values that a database quotes', async (t) => {
  const pieces = ['select ', ' from ', 'update ', 'insert into ', "='", "''", 'Key (', ')=(', '\\']
  fuzz(t, [...pieces, '\nparams: ', 'dup key: { ', ' '], (text) => masker.maskText(text, 'error'))
})

t.test("a parser's excerpt, and a line of source", async (t) => {
  const pieces = ['password: ', 'token=', '\n', ' ', '12 | ', '|', '^', '"', '`', '${', '{', '\\']
  fuzz(t, pieces, (text) => [masker.maskText(text, 'error'), masker.maskText(text, 'code')])
})

t.test('a key', async (t) => {
  const withKeys = maskerFor('test', { keys: ['ssn'] })
  fuzz(t, ['a', 'A', 'aB', '_', '-', '1', 'token', 'Hash', 'é'], (key) => withKeys.key(key))
})

t.test('JSON stays valid when a known secret is masked in it', async (t) => {
  const pieces = [
    'hunter2',
    'a',
    ' ',
    '"',
    '\\',
    '":',
    '[cut: 1 more item]',
    '|  ... ',
    '%',
    '\ud83d',
  ]
  fuzz(t, pieces, (whole) => {
    // Each of a hundred thousand finds has its cost, and a fifth of them shows quadratic work too.
    const text = whole.slice(0, 100_000)
    const known = new KnownSecrets()
    for (const secret of ['hunter2', text.slice(0, 9), text]) known.add(secret)
    const json = JSON.stringify({ message: text, source: text, sourceColumn: 3 })
    JSON.parse(maskKnownSecrets(json, known, '[Redacted]', true))
  })
})
