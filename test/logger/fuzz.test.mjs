import assert from 'node:assert'
import { createLogger } from 'lastword'
import t from 'tap'
import { fuzz, shortTexts } from '../support/fuzz.mjs'
import { recording } from '../support/logger.mjs'

const LEVEL_PIECES = ['info', 'DEBUG', 'warning', 'silent', '20', 'db', '__proto__', ...',=. ']
const LEVEL_NAMES = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent']

t.test('a level spec gives a level or a TypeError that lists the levels', async (t) => {
  const { log } = recording()
  const setLevel = (spec) => {
    log.level = spec
    assert.ok(LEVEL_NAMES.includes(log.level))
  }
  const isPlanned = ({ name, message }) => name === 'TypeError' && /"level" takes/.test(message)
  fuzz(t, LEVEL_PIECES, setLevel, isPlanned)
  t.doesNotThrow(() => setLevel(`${'a'.repeat(1_000_000)}=info${','.repeat(1_000_000)}`))
})

t.test('any LOG_LEVEL gives a logger, and at most one warning', async (t) => {
  t.teardown(() => delete process.env.LOG_LEVEL)
  const failures = shortTexts(LEVEL_PIECES).filter((spec) => {
    process.env.LOG_LEVEL = spec
    const { log, records } = recording({ level: undefined })
    const others = records.filter(({ msg }) => !msg.startsWith('LOG_LEVEL takes'))
    return !LEVEL_NAMES.includes(log.level) || records.length > 1 || others.length > 0
  })
  t.strictSame(failures, [])
})

t.test("a child's name gets the level of its longest dotted prefix", async (t) => {
  const { log } = recording({ level: 'warn,db.pool=error,db=debug' })
  fuzz(t, ['db', 'db.pool', 'pool', '.', 'x'], (name) => {
    const [first, second] = name.split('.', 2)
    const expected = first !== 'db' ? 'warn' : second === 'pool' ? 'error' : 'debug'
    assert.equal(log.child({ name }).level, expected)
  })
})

t.test('any format string gives one record, which has the argument', async (t) => {
  const lines = []
  const failures = []
  const log = createLogger({
    level: 'info',
    transports: [{ write: (line) => lines.push(line) }],
    onError: (error) => failures.push(error),
  })
  fuzz(
    t,
    ['%s', '%d', '%i', '%f', '%j', '%o', '%O', '%%', '%', '%d0', '$&', ...'"\\ a'],
    (text) => {
      log.info(text, 'one', 2n, Symbol('three'), null, { id: 731_942 })
      const written = lines.splice(0)
      assert.deepEqual([written.length, failures.splice(0)], [1, []])
      const { msg } = JSON.parse(written[0])
      assert.ok(text.length > 1000 ? typeof msg === 'string' : written[0].includes('731942'))
    },
  )
})
