// The settings that the captures read from the environment, given any text.
import t from 'tap'
import { listedCaptures, matchesFilter, parseFilters, warningFlags } from '../../dist/core.js'
import { fuzz } from '../support/fuzz.mjs'

/** Gives a function that calls `read` while the variable has a given value. */
const withVariable = (name, read) => (text) => {
  const before = process.env[name]
  process.env[name] = text
  try {
    read()
  } finally {
    if (before === undefined) delete process.env[name]
    else process.env[name] = before
  }
}

const ACTIONS = ['ignore', 'once', 'always', 'error']
const KEYS = ['action', 'name', 'code', 'message', 'file']

t.test('LOG_WARNINGS gives only valid filters, which can be applied', async (t) => {
  const warning = Object.assign(new Error('old'), { name: 'DeprecationWarning', code: 'DEP0005' })
  const pieces = [
    ...[...ACTIONS, ...KEYS.map((key) => `:${key}=`), ':__proto__=', ':constructor='],
    ...[',once:', ',', ':', '=', ' ', '\n', 'DEP0005', 'DeprecationWarning'],
  ]
  let filterCount = 0
  fuzz(t, pieces, (text) => {
    const filters = parseFilters(text, () => {})
    filterCount += filters.length
    for (const filter of filters) {
      const isValid =
        ACTIONS.includes(filter.action) && Object.keys(filter).every((key) => KEYS.includes(key))
      if (!isValid) throw new Error(`not a filter: ${JSON.stringify(filter)}`)
    }
    for (const filter of filters.slice(0, 10)) matchesFilter(filter, warning)
  })
  t.ok(filterCount > 100, 'the texts reach past the check of the action')
})

t.test("a filter can be applied to any warning's text", async (t) => {
  const filter = { action: 'ignore', message: '', file: 'node_modules' }
  const pieces = ['\n    at ', 'f (', ')', '/app.js', ':1:2', 'node:internal/x', 'Warning: ', ' ']
  fuzz(t, pieces, (text) => {
    matchesFilter(filter, Object.assign(new Error('old'), { stack: `Warning: old${text}` }))
  })
})

t.test("Node's flags for warnings are read from any NODE_OPTIONS", async (t) => {
  const flags = ['--no-warnings', '--warnings', '--disable-warning', '--redirect-warnings']
  fuzz(t, [...flags, '=', '"', ' ', '_', '\\', 'DEP1'], withVariable('NODE_OPTIONS', warningFlags))
})

t.test('LOG_CAPTURE gives words in lower case, without spaces around them', async (t) => {
  function read() {
    for (const word of listedCaptures())
      if (!word || word !== word.trim().toLowerCase()) throw new Error(`not a word: ${word}`)
  }
  fuzz(t, ['origins', 'DEEP', 'off', ',', ' ', '\t', '\n'], withVariable('LOG_CAPTURE', read))
})
