import t from 'tap'
import { runProgram, startProgram } from '../support/process.mjs'

t.jobs = 2

const HEAD = `import { captureExceptions, captureExits, createLogger, onShutdown, shutdown } from 'lastword'\n`
const run = (t, source, options) => runProgram(t, `${HEAD}captureExits()\n${source}`, options)
const outcome = ({ exitCode, records }) => [exitCode, ...records.map(({ origin }) => origin)]

t.test(
  'process.exit(2) gets one record, with the stack of its call, and runs no hook',
  async (t) => {
    const { records, exitCode, stderr } = await run(
      t,
      `onShutdown(() => console.error('hook'))\nfunction giveUp() { process.exit(2) }\ngiveUp()`,
    )
    t.strictSame([records.length, exitCode, stderr], [1, 2, ''])
    t.match(records[0], { level: 60, origin: 'exit', exitCode: 2, err: { type: 'ProcessExited' } })
    t.equal(records[0].msg, 'The process exited with code 2: process.exit() was called')
    t.match(records[0].err.frames.at(-1), { function: 'giveUp', line: 4, source: /process\.exit/ })
  },
)

t.test('shutdown(3) is explained before its hooks, with the stack of its call', async (t) => {
  const source = `const log = createLogger(); onShutdown(() => log.info('hook'))\nshutdown(3)`
  const result = await run(t, source)
  t.strictSame(outcome(result), [3, 'exit', undefined])
  t.match(result.records[0].err.frames.at(-1), { source: 'shutdown(3)' })
})

t.test('each other way to a code says which it was', async (t) => {
  const cases = [
    ['process.exitCode = 3', 3, /process\.exitCode was set/],
    ['process.exitCode = 13', 13, /process\.exitCode was set/],
    ['await new Promise(() => {})', 13, /top-level await never settled/],
    [`process.on('exit', () => (process.exitCode = 4))`, 4, /process\.exitCode was set/],
    [`process.on('exit', () => (process.exitCode = 4)); process.exit()`, 4, /code 4/],
    [`process.on('exit', () => process.exit(5))`, 5, /process\.exit\(\) was called/],
    [`onShutdown(() => (process.exitCode = 6)); shutdown()`, 6, /process\.exitCode was set/],
    ['null.x', 1, /an error was not caught/],
    [`process.on('uncaughtException', (error) => { throw error }); null.x`, 7, /listener threw/],
  ]
  for (const [source, code, message] of cases) {
    const result = await run(t, source)
    t.strictSame(outcome(result), [code, 'exit'], source)
    t.match(result.records[0], { msg: message, exitCode: code })
    if (source.endsWith('null.x')) t.equal(result.records[0].err.cause.type, 'TypeError')
  }
})

t.test('lastword/register explains exits, by --import and by --require', async (t) => {
  for (const flag of ['--import', '--require']) {
    const flags = [flag, 'lastword/register']
    const result = await runProgram(t, 'await new Promise(() => {})', { flags })
    t.strictSame(outcome(result), [13, 'exit'], flag)
    t.match(result.records[0].msg, 'top-level await')
  }
})

t.test('an exit that is clean, or explained already, gets no record', async (t) => {
  const listen = (reaction) =>
    `captureExceptions(); process.on('uncaughtException', ${reaction}); setImmediate(() => null.x)`
  const cases = [
    ['process.exit()', 0],
    ['process.exitCode = 3; shutdown(0)', 0],
    [`new (await import('node:worker_threads')).Worker('process.exit(2)', { eval: true })`, 0],
    ['captureExits().restore(); process.exit(2)', 2],
    [`createLogger().fatal('no')`, 1, undefined],
    [`createLogger({ exitOnFatal: false }).fatal('no'); process.exit(78)`, 78, undefined],
    [listen('() => process.exit(9)'), 9, 'uncaughtException'],
    [listen('() => setTimeout(() => process.exit(9), 20)'), 9, 'uncaughtException'],
    [
      `const net = await import('node:net')
      const server = net.createServer(() => setImmediate(() => null.x))
      const listening = new Promise((done) => server.listen(0, '127.0.0.1', () => done(server.address())))
      const client = net.connect((await listening).port, '127.0.0.1')
      captureExceptions()
      process.on('uncaughtException', () => { server.close(() => process.exit(9)); client.end() })`,
      9,
      'uncaughtException',
    ],
    [listen('() => shutdown(9)'), 9, 'uncaughtException'],
    [listen('() => (process.exitCode = 9)'), 9, 'uncaughtException'],
  ]
  for (const [source, ...expected] of cases)
    t.strictSame(outcome(await run(t, source)), expected, source)
})

t.test('an error that the program has survived does not explain a later exit', async (t) => {
  const later = (code) => `setTimeout(() => process.exit(${code}), 50)`
  const cases = [
    [`captureExceptions({ exit: false }); setImmediate(() => null.x); ${later(1)}`, 1],
    [
      `captureExceptions(); process.on('unhandledRejection', () => {}); Promise.reject(); ${later(2)}`,
      2,
    ],
  ]
  for (const [source, code] of cases) {
    const [exitCode, , ...origins] = outcome(await run(t, source))
    t.strictSame([exitCode, origins], [code, ['exit']], source)
  }
})

t.test('an exit that answers a signal is a warning, which wakes no one', async (t) => {
  for (const [code, hasStack] of [
    [143, false],
    [1, true],
  ]) {
    const app = startProgram(
      t,
      `${HEAD}captureExits(); process.on('SIGTERM', () => process.exit(${code}))
      process.stdin.resume(); console.error('ready')`,
    )
    await app.printed(/ready/, 'stderr')
    app.child.kill('SIGTERM')
    const { records } = await app.ended
    t.strictSame(
      records.map(({ level, signal, exitCode, err }) => [level, signal, exitCode, Boolean(err)]),
      [[40, 'SIGTERM', code, hasStack]],
    )
  }
})
