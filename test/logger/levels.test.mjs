import { createLogger } from 'lastword'
import { memory } from 'lastword/transports'
import t from 'tap'
import { recording } from '../support/logger.mjs'
import { hasAll, matchAll } from '../support/match.mjs'
import { runProgram } from '../support/process.mjs'

const NAMES = ['trace', 'debug', 'info', 'warn', 'error', 'critical']
const logAll = (log) => NAMES.forEach((name) => log[name](name))
const takeMessages = ({ records }) => records.splice(0).map(({ msg }) => msg)

t.test("transports with no level get what the logger's lets through", async (t) => {
  const [one, two] = [memory(), memory()]
  logAll(createLogger({ level: 'trace', transports: [one, two] }))
  t.strictSame([takeMessages(one), takeMessages(two)], [NAMES, NAMES])
})

t.test("a transport's own level replaces the logger's, and can change", async (t) => {
  const [plain, own] = [memory(), memory({ level: 'error' })]
  const log = createLogger({
    level: 'warn',
    transports: [plain, own],
    formatters: { level: (level) => ({ level }) },
  })
  const child = log.child({})
  logAll(child)
  t.strictSame([takeMessages(plain), takeMessages(own)], [NAMES.slice(3), NAMES.slice(4)])

  own.level = 'debug'
  logAll(child)
  t.strictSame([takeMessages(plain), takeMessages(own)], [NAMES.slice(3), NAMES.slice(1)])
  t.strictSame([child.isLevelEnabled('debug'), child.isLevelEnabled('trace')], [true, false])

  logAll(log.child({}, { level: 'error' }))
  t.strictSame(takeMessages(own), NAMES.slice(4), "a child's level has the last say")
  log.level = 'silent'
  logAll(log)
  t.strictSame(takeMessages(own), [])
  t.throws(() => (own.level = 'loud'), /memory: "level" takes trace, debug/)
})

t.test('a level can be set while running, and children follow', async (t) => {
  const { log, records } = recording()
  const child = log.child({})
  const changes = []
  log.on('level-change', (level) => changes.push(level) && log.warn('changed', { level }))
  log.level = ' WARNING '
  logAll(child)
  t.strictSame(takeMessages({ records }), ['changed', ...NAMES.slice(3)])
  t.strictSame([changes, child.level], [['warn'], 'warn'])
  t.throws(
    () => (log.level = 'loud'),
    /"level" takes trace, debug, info, warn, error, fatal or silent/,
  )
})

t.test('a child with a name takes the level for that name', async (t) => {
  const { log } = recording({ level: 'warn, db=debug, db.pool=error' })
  const levels = ['db', 'db.query', 'db.pool.idle', 'dbx'].map((name) => log.child({ name }).level)
  t.strictSame(levels, ['debug', 'debug', 'error', 'warn'])
})

t.test('LOG_LEVEL takes any case, an alias or a number, and warns of anything else', async (t) => {
  const program = `
    import { createLogger } from 'lastword'
    createLogger()
    const log = createLogger()
    log.critical(log.level)`
  for (const [given, level] of [
    [' DEBUG ', 'debug'],
    ['Warning', 'warn'],
    ['critical', 'fatal'],
    ['20', 'debug'],
    ['', 'info'],
  ]) {
    const { records } = await runProgram(t, program, { env: { LOG_LEVEL: given } })
    t.strictSame(
      records.map(({ msg }) => msg),
      [level],
    )
  }
  const { records, exitCode } = await runProgram(t, program, { env: { LOG_LEVEL: 'verbos' } })
  matchAll(t, records, [
    { level: 40, msg: /^LOG_LEVEL takes trace, .* not "verbos"/ },
    { msg: 'info' },
  ])
  t.equal(exitCode, 0)
})

t.test('getLogger() follows the default logger, also one that comes later', async (t) => {
  const { records, stderr } = await runProgram(
    t,
    `
    import { createLogger, getLogger, setDefaultLogger } from 'lastword'
    const pool = getLogger('db.pool')
    const early = pool.child({ ssn: 1 })
    pool.info('before')
    const log = createLogger({ level: 'warn,db=debug', base: { app: 'first' }, redact: { keys: ['ssn'] } })
    createLogger({ base: { app: 'second' } })
    early.debug('by the name of its parent')
    getLogger('web').info('hidden')
    log.level = 'info,web=trace'
    pool.debug('hidden')
    getLogger('web').trace('changed on the root')
    getLogger('db').level = 'trace'
    setDefaultLogger(createLogger({ base: { app: 'third' } }))
    pool.trace({ same: pool === getLogger('db.pool') }, 'set on a parent')`,
  )
  t.equal(stderr, '')
  hasAll(t, records, [
    { name: 'db.pool', msg: 'before' },
    {
      name: 'db.pool',
      app: 'first',
      ssn: '[Redacted]',
      pid: undefined,
      msg: 'by the name of its parent',
    },
    { name: 'web', msg: 'changed on the root' },
    { name: 'db.pool', app: 'third', same: true, msg: 'set on a parent' },
  ])
})

t.test("a child keeps a level of its own that was equal to its parent's", async (t) => {
  const { log, records } = recording({ level: 'info,db=info' })
  const children = [
    log.child({ id: 'own' }, { level: 'info' }),
    log.child({ id: 'with options' }, { level: 'info', msgPrefix: '> ' }),
    log.child({ id: 'named', name: 'db' }),
    log.child({ id: 'follows' }),
  ]
  log.level = 'error'
  for (const child of children) child.info('quieter')
  log.level = 'debug'
  for (const child of children) child.debug('louder')
  t.strictSame(
    records.map(({ id, msg }) => `${id}: ${msg}`),
    ['own: quieter', 'with options: > quieter', 'named: quieter', 'follows: louder'],
  )
})

t.test("log() and verbose() are Nest's names for info() and trace()", async (t) => {
  const { log, records } = recording()
  log.log('info')
  log.verbose('hidden')
  log.child({}, { level: 'trace' }).verbose('trace')
  log.child({}, { level: 'warn' }).log('hidden')
  log.child({}, { customLevels: { log: 35, verbose: 31 } }).log('custom')
  log.child({}, { customLevels: { verbose: 31 } }).verbose('custom')
  t.strictSame(
    records.map(({ level, msg }) => `${level} ${msg}`),
    ['30 info', '10 trace', '35 custom', '31 custom'],
  )
  const { default: pino } = await import('lastword/pino')
  t.equal(pino({ write() {} }).log, undefined, "a logger in pino's place has no log()")
})
