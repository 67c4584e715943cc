import { captureLocals } from 'lastword'
import t from 'tap'
import { runProgram } from '../support/process.mjs'

const NAMES = '{ captureExceptions, captureLocals, createLogger, formatException, withContext }'
const HEAD = `import ${NAMES} from 'lastword'\n`
const UNCAUGHT = `${HEAD}captureLocals(); captureExceptions()\n`
const CAUGHT = `${HEAD}const log = createLogger(); captureLocals({ caught: true })\n`

/** The locals of the named functions of the application, oldest first. */
const localsOf = ({ err }) =>
  err.frames
    .filter((frame) => frame.inApp && frame.function && !frame.function.includes('<anonymous>'))
    .map((frame) => frame.locals)

const PRICE = `
  function price(order, rate) { const quantity = 3; return order.item.cents * quantity * rate }
  function place(id) { const order = { id, item: null }; return price(order, 0.2) }
  async function later(id) { await null; return place(id) }
`

t.test('an uncaught error has the variables of each call, however it was reached', async (t) => {
  const ways = {
    'the top level': 'place(7)',
    'a timer': 'setTimeout(() => place(7))',
    'a top-level await': 'await later(7)',
    'an unhandled rejection': 'later(7)',
    'a catch that throws again': 'try { place(7) } catch (error) { throw error }',
    'a context': 'setImmediate(() => withContext({ a: 1 }, () => [7].map(place)))',
  }
  const order = { id: 7, item: null }
  const expected = [
    { id: 7, order },
    { order, rate: 0.2, quantity: 3 },
  ]
  for (const [way, code] of Object.entries(ways)) {
    const run = await runProgram(t, UNCAUGHT + PRICE + code)
    t.strictSame(localsOf(run.records[0]).slice(-2), expected, way)
    t.strictSame([run.exitCode, run.stderr, run.records.length], [1, '', 1])
    t.notOk(run.records[0].err.frames.some((frame) => frame.locals && !frame.inApp))
  }
})

t.test('the top level of a CommonJS file shows its data, and not its imports', async (t) => {
  const source = `const ${NAMES} = require('lastword')
    captureExceptions(); captureLocals()
    const port = 80
    throw new Error('no')`
  const { records } = await runProgram(t, source, { name: 'app.cjs' })
  t.strictSame(records[0].err.frames.at(-1).locals, { port: 80 })
})

t.test('a program that logs its own crashes gets them too', async (t) => {
  const run = await runProgram(
    t,
    `${HEAD}${PRICE}
    const log = createLogger(); captureLocals()
    process.on('uncaughtException', (error) => log.error(error))
    process.on('unhandledRejection', (error) => log.error(error))
    later(1); setTimeout(() => place(2))`,
  )
  t.strictSame(
    run.records.map((record) => localsOf(record).at(-1).order.id),
    [1, 2],
  )
})

t.test('a caught error has locals only with `caught`, and only while that is on', async (t) => {
  const run = await runProgram(
    t,
    `${HEAD}${PRICE}
    const log = createLogger()
    const fail = (id) => { try { place(id) } catch (error) { log.error(error); return error } }
    fail(1)
    captureLocals()
    fail(2)
    captureLocals({ caught: true })
    fail(3)
    console.error(formatException(fail(4)))
    captureLocals(false)
    fail(5)`,
  )
  t.strictSame(
    run.records.map((record) => localsOf(record).at(-1)?.order.id),
    [undefined, undefined, 3, 4, undefined],
  )
  t.match(run.stderr, /\^\n {4}order = { id: 4, item: null }\n {4}rate = 0.2\n/)
})

t.test('each call of a recursion has its own values, under any limit', async (t) => {
  const run = await runProgram(
    t,
    `${CAUGHT}
    function failure(text) { return new Error(text) }
    function walk(depth) { if (depth === 3) throw failure('deep'); walk(depth + 1) }
    setTimeout(function start() { try { walk(0) } catch (error) {
      for (const limit of [undefined, -3, 5]) createLogger({ traceback: { limit } }).error(error)
    } })`,
  )
  const depths = run.records.map(({ err }) =>
    err.frames.filter((frame) => frame.function === 'walk').map((frame) => frame.locals.depth),
  )
  t.strictSame(depths, [
    [0, 1, 2, 3],
    [2, 3],
    [0, 1],
  ])
  t.strictSame(run.records[0].err.frames.at(-1).locals, undefined, 'the helper had returned')
})

t.test('an error that is thrown far from where it was made gets no foreign values', async (t) => {
  const run = await runProgram(
    t,
    `${CAUGHT}
    const call = (id, next) => next(id)
    let made
    call(1, () => { made = new Error('early') })
    setTimeout(() => { try { call(2, () => { throw made }) } catch (error) { log.error(error) } })`,
  )
  t.notMatch(run.stdout, /"id":2/)
  t.equal(run.records[0].err.message, 'early')
})

t.test('values are shallow, bounded and masked, and run none of the code in them', async (t) => {
  const run = await runProgram(
    t,
    `${CAUGHT}
    let ran = 0
    const trap = new Proxy({}, { get: () => () => void ran++ })
    class Box { get lazy() { ran++ } toJSON() { ran++ } static get name() { ran++ } }
    function work(password) {
      const user = { name: 'Ada', apiKey: 'k-' + 123, home: { city: 'London' }, get age() { ran++ } }
      const proxy = new Proxy({}, trap), heir = Object.create(proxy), box = new Box()
      const url = 'x'.repeat(180) + ' postgres://ada:' + 'p'.repeat(30) + '@db', long = 'y'.repeat(1e6)
      const list = Array.from({ length: 1e5 }, (_, n) => n), bytes = Buffer.from('abc')
      const headers = new Map([['authorization', 'abc'], ['accept', '*/*']]), env = process.env
      const missing = undefined, ratio = NaN, when = new Date(0), state = { step: 1 }
      const tags = new Set(['a', 1n]), earlier = new TypeError('bad'), callback = function done() {}
      { const ratio = 2
        try { throw new Error('no') } finally { state.step = 2 } }
    }
    try { work('hunter' + 2) } catch (error) { log.error({ err: error, ran }) }
    log.info({ ran })`,
  )
  const [locals] = localsOf(run.records[0])
  t.hasStrict(locals, {
    password: '[Redacted]',
    user: { name: 'Ada', apiKey: '[Redacted]', home: '[Object]', age: '[Getter]' },
    proxy: '[Proxy]',
    long: `${'y'.repeat(200)}[cut: 999800 more characters]`,
    bytes: '[Buffer(3)]',
    headers: { authorization: '[Redacted]', accept: '*/*' },
    env: '[process.env]',
    missing: '[undefined]',
    ratio: 2,
    when: '1970-01-01T00:00:00.000Z',
    state: { step: 1 },
    earlier: '[TypeError: bad]',
    callback: '[Function: done]',
  })
  t.strictSame(locals.tags, ['a', '1'])
  t.strictSame(locals.list.slice(-2), [19, '[cut: 99980 more items]'])
  t.notMatch(run.stdout, /hunter2|k-123|ada:p/)
  t.equal(run.records[1].ran, 0)
})

t.test('the 10 newest calls get locals, 30 each', async (t) => {
  const names = Array.from({ length: 30 }, (_, index) => `v${index}`)
  const run = await runProgram(
    t,
    `${CAUGHT}
    Error.stackTraceLimit = 50
    function walk(depth) {
      const ${names.map((name) => `${name} = 0`)}
      if (depth === 11) throw new Error('deep')
      walk(depth + 1)
    }
    try { walk(1) } catch (error) { log.error(error) }`,
  )
  const locals = localsOf(run.records[0])
  t.strictSame(
    locals.map((one) => one?.depth),
    [undefined, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11],
  )
  t.strictSame(Object.keys(locals.at(-1)).slice(0, -1), ['depth', ...names.slice(0, 29)])
  t.equal(Object.values(locals.at(-1)).at(-1), '[cut: 1 more key]')
})

t.test('TypeScript has locals in its mapped frames', async (t) => {
  const source = `${UNCAUGHT}
    interface Order { id: number }
    function place(order: Order): never { const total: number = 5; throw new Error(order.id + ' ' + total) }
    // The errors that tsx catches may use up the time for pauses at the top level.
    setImmediate(() => place({ id: 7 }))`
  const run = await runProgram(t, source, { name: 'app.mts', flags: ['--import', 'tsx'] })
  const crash = run.records.find(({ level }) => level === 60)
  t.hasStrict(crash.err.frames.at(-1), { line: 5, locals: { order: { id: 7 }, total: 5 } })
})

t.test('a storm is backed off from, says so once, and spares the crash after it', async (t) => {
  const run = await runProgram(
    t,
    `${CAUGHT}${PRICE}
    import { serializeException } from 'lastword'
    captureExceptions()
    setTimeout(() => {
      const errors = []
      for (let id = 0; id < 5000; id++) try { place(id) } catch (error) { errors.push(error) }
      const paused = errors.filter((error) => serializeException(error).frames.at(-1).locals).length
      log.info({ paused })
      setImmediate(() => place(-1))
    })`,
  )
  const [{ paused }, notice, crash] = run.records
  t.ok(paused > 0 && paused < 1000, `${paused} of 5000`)
  t.match(notice, { level: 40, msg: /captureLocals: errors are thrown too often/ })
  t.equal(localsOf(crash).at(-1).order.id, -1)
})

t.test('a pause in which the process was not running is no storm', async (t) => {
  const run = await runProgram(
    t,
    `${CAUGHT}${PRICE}
    import { execSync } from 'node:child_process'
    const fail = (id) => { try { place(id) } catch (error) { log.error(error) } }
    // The pause takes a stack trace on a plain object. There the process is stopped for a while.
    Error.prepareStackTrace = (holder, sites) => {
      if (!(holder instanceof Error)) execSync('kill -STOP $PPID; sleep 0.15; kill -CONT $PPID')
      return [holder, ...sites].join('\\n    at ')
    }
    fail(1)
    fail(2)`,
  )
  t.strictSame(
    run.records.map((record) => record.err && localsOf(record).at(-1)?.order.id),
    [1, 2],
  )
})

t.test('it keeps nothing alive, opens no port and stops at no `debugger`', async (t) => {
  const run = await runProgram(
    t,
    `${CAUGHT}
    import inspector from 'node:inspector'
    import { setImmediate } from 'node:timers/promises'
    const refs = []
    function work() { const big = { rows: [] }; refs.push(new WeakRef(big)); throw new Error('no') }
    function fail() { try { work() } catch (error) { return error } }
    const kept = fail()
    refs.push(new WeakRef(fail()))
    debugger
    await setImmediate(); gc(); await setImmediate(); gc()
    log.error({ err: kept, alive: refs.filter((ref) => ref.deref()).length, url: inspector.url() })`,
    { flags: ['--expose-gc'] },
  )
  t.strictSame([run.records[0].alive, run.records[0].url], [0, undefined])
  t.strictSame(localsOf(run.records[0]).at(-1), { big: { rows: '[Array(0)]' } })
  t.strictSame([run.exitCode, run.stderr], [0, ''])
})

t.test('a stack overflow and a thrown string are logged as they are without it', async (t) => {
  for (const code of [
    '(function again(n) { again(n + 1) })(0)',
    'setImmediate(() => { throw "text" })',
  ]) {
    const run = await runProgram(t, UNCAUGHT + code)
    t.strictSame([run.exitCode, run.stderr, run.records.length], [1, '', 1], code)
  }
})

t.test('a bad option is refused at set-up', async (t) => {
  t.throws(() => captureLocals({ caught: 'yes' }), /"caught" takes true or false/)
})
