import { captureProcess } from 'lastword'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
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

const REGISTER = ['--import', 'lastword/register']
const listed = (t, list, source, options) =>
  run(t, source, { flags: REGISTER, ...options, env: { LOG_CAPTURE: list } })

t.test('LOG_CAPTURE adds captures, unless the code gives the key', async (t) => {
  const STUCK = 'void (async () => { await new Promise(() => {}) })()'
  const cases = [
    [' Console , SIGNALS,', `console.log('x'); ${SIGNAL}`, 'SIGTERM', 'console', 'signal'],
    ['console,deep', `captureProcess(); console.log('x'); ${STUCK}`, 0, 'console', 'exit'],
    ['deep', `captureProcess({ origins: true }); ${STUCK}`, 0, 'exit'],
    ['deep', `captureProcess({ origins: { deep: false } }); ${STUCK}`, 0],
    ['console', `captureProcess({ console: false }); console.error('x')`, 0],
  ]
  for (const [list, source, ...expected] of cases)
    t.strictSame(outcome(await listed(t, list, source)), expected, `${list}: ${source}`)
  const { stdout } = await listed(t, 'console,typo', `console.log('x')`, { name: 'npm-cli.mjs' })
  t.equal(stdout, 'x\n', 'a launcher ignores it')
})

t.test('an unknown word, or a capture that cannot start, gets one warning', async (t) => {
  const permission = ['--permission', '--experimental-permission'].find((flag) =>
    process.allowedNodeEnvironmentFlags.has(flag),
  )
  const flags = [permission, '--allow-fs-read=*', '--no-warnings', ...REGISTER]
  const source = `captureProcess(); console.log('runs')`
  const { exitCode, records } = await listed(t, 'locals,typo,deep,console', source, { flags })
  t.strictSame([exitCode, ...records.map(({ level }) => level)], [0, 40, 40, 30])
  matchAll(t, records, [
    { msg: /^LOG_CAPTURE takes off, or a list of origins, .* Ignoring "typo"/ },
    { msg: /^LOG_CAPTURE lists locals, which cannot start: .*node:inspector/ },
    { msg: 'runs' },
  ])
})
