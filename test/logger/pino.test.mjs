import pino from 'pino'
import t from 'tap'
import { runProgram } from '../support/process.mjs'

const SYMBOLS = [
  'asJsonSym',
  'setLevelSym',
  'chindingsSym',
  'writeSym',
  'levelValSym',
  'lsCacheSym',
  'timeSym',
  'serializersSym',
  'mixinSym',
  'streamSym',
  'formattersSym',
]

t.test('a pino without a symbol that is needed is refused at set-up, not at import', async (t) => {
  const { records, stderr } = await runProgram(
    t,
    `
    const pino = require('pino')
    const all = pino.symbols
    const dist = require('node:path').resolve(require.resolve('lastword'), '../..')
    for (const name of [...Object.keys(all), 'all']) {
      const { [name]: _removed, ...others } = all
      pino.symbols = name === 'all' ? undefined : others
      for (const file of Object.keys(require.cache)) if (file.startsWith(dist)) delete require.cache[file]
      for (const key of Object.getOwnPropertySymbols(globalThis)) if (key.description.startsWith('lastword.build')) delete globalThis[key]
      const { captureExceptions, createLogger, getLogger } = require('lastword')
      const messages = [createLogger, () => getLogger('db'), () => captureExceptions().restore()].map((setUp) => {
        try { setUp() } catch (error) { return error.message }
      })
      console.log(JSON.stringify({ name, messages }))
    }`,
    { name: 'app.cjs' },
  )
  t.equal(stderr, '')
  const refusal = (names) =>
    `lastword cannot use pino ${pino.version}, which lacks ${names.map((name) => `pino.symbols.${name}`).join(', ')}. Install the version of pino that lastword's package.json names.`
  const expected = (name) =>
    name === 'all' ? refusal(SYMBOLS) : SYMBOLS.includes(name) ? refusal([name]) : null
  t.strictSame(
    records,
    [...Object.keys(pino.symbols), 'all'].map((name) => ({
      name,
      messages: Array(3).fill(expected(name)),
    })),
  )
})
