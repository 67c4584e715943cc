import path from 'node:path'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { readRecords, runProgram } from '../support/process.mjs'

const run = (t, source) =>
  runProgram(
    t,
    `
  import { createLogger, onShutdown, shutdown } from 'lastword'
  import { file, stdout } from 'lastword/transports'
  ${source}`,
  )
const messages = ({ records }) => records.map(({ msg }) => msg)

t.test(
  'fatal() writes and exits with 1 in the first tick, and nothing after it runs',
  async (t) => {
    const { records, exitCode, stderr } = await run(
      t,
      `
    try {
      createLogger().child({ part: 'db' }).fatal(new Error('over'))
    } finally {
      console.error('ran')
    }`,
    )
    matchAll(t, records, [{ level: 60, part: 'db', err: { message: 'over' } }])
    t.strictSame([exitCode, stderr], [1, ''])
  },
)

t.test('fields.exitCode chooses the code, if it is one', async (t) => {
  const cases = [
    [`{ exitCode: 78 }, 'x'`, 78],
    [`'x', { exitCode: 0 }`, 0],
    [`{ exitCode: 256 }`, 1],
    [`Object.assign(new Error(), { exitCode: 5 })`, 1],
    ['', 1],
  ]
  for (const [args, code] of cases)
    t.equal((await run(t, `createLogger().fatal(${args})`)).exitCode, code, args)
})

t.test('fatal() exits at any level, from an exit listener, and past one that throws', async (t) => {
  const cases = [
    [`createLogger({ level: 'silent' }).fatal('x')`, []],
    [
      `const log = createLogger({ transports: [stdout({ buffer: true })] }); log.info('held'); process.on('exit', () => log.fatal('x'))`,
      ['held', 'x'],
    ],
    [
      `process.on('exit', () => { throw new Error('late') }); try { createLogger().fatal('x') } catch { console.log('{}') }`,
      ['x'],
    ],
  ]
  for (const [source, expected] of cases) {
    const result = await run(t, source)
    t.strictSame([result.exitCode, messages(result)], [1, expected], source)
  }
})

t.test('fatal() flushes every logger, and what exit listeners log after that', async (t) => {
  const { dir } = await run(
    t,
    `
    const other = createLogger({ transports: [file({ path: 'other.log', buffer: true })] })
    other.info('held')
    process.on('exit', () => other.info('last'))
    createLogger().fatal('over')`,
  )
  matchAll(t, readRecords(path.join(dir, 'other.log')), [{ msg: 'held' }, { msg: 'last' }])
})

t.test('fatal() starts the hooks after its record, and does not await them', async (t) => {
  const result = await run(
    t,
    `
    const log = createLogger()
    onShutdown(async () => { log.info('started'); await null; log.info('finished') })
    log.fatal('over')`,
  )
  t.strictSame(messages(result), ['over', 'started'])
})

t.test('where a test has replaced process.exit(), the logger goes on working', async (t) => {
  const result = await run(
    t,
    `
    const log = createLogger()
    process.exit = (code) => log.info('exit ' + code)
    log.fatal('one')
    log.fatal({ exitCode: 2 }, 'two')`,
  )
  t.strictSame([messages(result), result.exitCode], [['one', 'exit 1', 'two', 'exit 2'], 0])
})

t.test('flush() settles with nothing else keeping the process alive', async (t) => {
  const result = await run(
    t,
    `
    const log = createLogger({ transports: [stdout({ buffer: true })] })
    log.info('one')
    await log.flush()
    console.log('{"msg":"flushed"}')
    log.info('two')`,
  )
  t.strictSame([messages(result), result.exitCode], [['one', 'flushed', 'two'], 0])
})

t.test('shutdown() awaits the hooks, last in first out, and exits with the code', async (t) => {
  const hooks = `
    const log = createLogger()
    const hook = (name) => async () => { await new Promise(setImmediate); log.info(name) }
    onShutdown(hook('first')); onShutdown(hook('removed'))(); onShutdown(hook('second'))
    setInterval(() => {}, 1000)`
  const cases = [
    ['await shutdown()', 0, []],
    ['process.exitCode = 4; shutdown()', 4, []],
    ['shutdown(3); shutdown(0)', 3, []],
    [`shutdown('bad config')`, 1, ['bad config']],
  ]
  for (const [call, code, first] of cases) {
    const result = await run(t, `${hooks}\n${call}`)
    t.strictSame([result.exitCode, messages(result)], [code, [...first, 'second', 'first']], call)
  }
})

t.test('a stuck or throwing hook is named, and starves no other', async (t) => {
  const result = await run(
    t,
    `
    const log = createLogger({ timeoutMs: 600 })
    onShutdown(() => log.info('ran'))
    onShutdown(function closeCache() { throw new Error('gone') })
    onShutdown(function closePool() { return new Promise(() => {}) })
    await shutdown()`,
  )
  t.strictSame(
    [result.exitCode, messages(result)],
    [
      0,
      [
        'The shutdown hook closeCache failed',
        'ran',
        'The shutdown hook closePool did not finish in time',
      ],
    ],
  )
  t.equal(result.records[0].err.message, 'gone')
})

t.test('a crash awaits the hooks and a transport that needs the event loop', async (t) => {
  const { dir, exitCode } = await run(
    t,
    `
    import { createWriteStream } from 'node:fs'
    import { captureExceptions } from 'lastword'
    const log = createLogger({ transports: [createWriteStream('stream.log')] })
    captureExceptions()
    onShutdown(() => new Promise(setImmediate).then(() => log.info('closed')))
    throw new Error('boom')`,
  )
  matchAll(
    t,
    [exitCode, readRecords(path.join(dir, 'stream.log'))],
    [1, [{ msg: 'boom' }, { msg: 'closed' }]],
  )
})
