import { captureProcess } from 'lastword'
import t from 'tap'
import { runProgram } from '../support/process.mjs'

t.jobs = 2

const run = (t, source, options) =>
  runProgram(
    t,
    `import { captureExceptions, captureProcess, createLogger, when } from 'lastword'\n${source}`,
    options,
  )
const outcome = ({ signal, exitCode, records }) => [
  signal ?? exitCode,
  ...records.map(({ origin }) => origin),
]
const SIGNAL = `process.kill(process.pid, 'SIGTERM'); process.stdin.resume()`

t.test('it captures exceptions, warnings, signals and exits, and keys change that', async (t) => {
  const cases = [
    ['', `process.emitWarning('x'); setImmediate(() => null.x)`, 1, 'warning', 'uncaughtException'],
    ['', 'process.exit(2)', 2, 'exit'],
    ['', SIGNAL, 'SIGTERM', 'signal'],
    ['{ signals: false }', SIGNAL, 'SIGTERM'],
    ['{ exits: false, console: true }', `console.log('x'); process.exit(2)`, 2, 'console'],
    ['{ exceptions: { exitCode: 70 } }', 'setImmediate(() => null.x)', 70, 'uncaughtException'],
  ]
  for (const [options, source, ...expected] of cases)
    t.strictSame(outcome(await run(t, `captureProcess(${options}); ${source}`)), expected, options)
})

t.test('its logger is that of each capture', async (t) => {
  const { records } = await run(
    t,
    `createLogger({ name: 'default' }); captureProcess({ logger: createLogger({ name: 'chosen' }) })
    process.exit(2)`,
    { flags: ['--import', 'lastword/register'] },
  )
  t.strictSame(
    records.map(({ name }) => name),
    ['chosen'],
  )
})

t.test("it leaves the options of the program's own call in force, and outlived", async (t) => {
  for (const use of ['captureProcess()', 'captureProcess().restore()', 'captureProcess(false)']) {
    const setUp = `captureExceptions({ handlers: [when(TypeError, () => 78)] }); ${use}`
    const result = await run(t, `${setUp}; setImmediate(() => null.x)`)
    t.strictSame(outcome(result), [78, 'uncaughtException'], use)
  }
})

t.test('it is idempotent, and restore() leaves the process as it was', async (t) => {
  const { stdout } = await run(
    t,
    `const state = () => JSON.stringify([
      process.eventNames().map((name) => [String(name), process.listenerCount(name)]).sort(),
      Object.hasOwn(process, 'emit'), String(process.reallyExit), Error.stackTraceLimit,
    ])
    createLogger()
    const before = state()
    const handle = captureProcess()
    const during = state()
    console.log(captureProcess() === handle, state() === during, during === before)
    handle.restore()
    console.log(state() === before)`,
  )
  t.equal(stdout, 'true true false\ntrue\n')
})

t.test('a bad option is refused before anything is installed', async (t) => {
  const listeners = process.listenerCount('uncaughtExceptionMonitor')
  t.throws(() => captureProcess({ signal: true }), /captureProcess: unknown option "signal"/)
  t.throws(() => captureProcess({ exits: 'yes' }), /"exits" takes true, false or an object/)
  t.throws(() => captureProcess({ signals: { exit: 0 } }), /captureSignals: "exit" takes true or/)
  t.equal(process.listenerCount('uncaughtExceptionMonitor'), listeners)
})
