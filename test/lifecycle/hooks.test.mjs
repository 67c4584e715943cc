import t from 'tap'
import { runProgram } from '../support/process.mjs'

t.jobs = 3

const run = (t, timeoutMs, source) =>
  runProgram(
    t,
    `import { setTimeout as sleep } from 'node:timers/promises'
    import { captureProcess, createLogger, onShutdown, setDefaultLogger, shutdown, when } from 'lastword'
    const log = createLogger({ timeoutMs: ${timeoutMs} })
    ${source}`,
  )
const messages = ({ records }) => records.map(({ msg }) => msg)

t.test('a slow hook may take most of the deadline before the next one starts', async (t) => {
  const result = await run(
    t,
    3000,
    `for (const name of ['e', 'd', 'c', 'database']) onShutdown(async () => log.info(name))
    onShutdown(async () => { await sleep(2000); log.info('drained') })
    await shutdown()`,
  )
  t.strictSame(messages(result), ['drained', 'database', 'c', 'd', 'e'])
})

const ENDINGS = {
  'shutdown()': ['shutdown()', 0],
  'a crash': ['setImmediate(() => null.x)', 1],
  'a signal': [`process.kill(process.pid, 'SIGTERM'); process.stdin.resume()`, 'SIGTERM'],
}

for (const [name, [source, status]] of Object.entries(ENDINGS)) {
  t.test(`after ${name}, hooks that outlast the deadline are cut off and named`, async (t) => {
    const result = await run(
      t,
      400,
      `captureProcess()
      const late = async () => { await sleep(2500); log.info('too late') }
      onShutdown(() => log.info('last'))
      onShutdown(function second() { return late() })
      onShutdown(function first() { return late() })
      ${source}`,
    )
    t.equal(result.signal ?? result.exitCode, status)
    t.strictSame(messages(result).slice(status === 0 ? 0 : 1), [
      'last',
      'The shutdown hook first did not finish in time',
      'The shutdown hook second did not finish in time',
    ])
  })
}

t.test("a crash's handler that outlasts its half of the deadline chooses no code", async (t) => {
  const result = await run(
    t,
    400,
    `captureProcess({ exceptions: { handlers: [when(TypeError, () => sleep(2500, 78))] } })
    setImmediate(() => null.x)`,
  )
  t.equal(result.exitCode, 1)
})

t.test("the hooks start when the program's own listener exits for a crash", async (t) => {
  const result = await run(
    t,
    5000,
    `captureProcess(); onShutdown(() => log.info('hook'))
    process.on('uncaughtException', () => process.exit(9))
    setImmediate(() => { throw new Error('boom') })`,
  )
  t.strictSame([result.exitCode, messages(result)], [9, ['boom', 'hook']])
})

t.test('a hook that fails the process does not replace the first exit code', async (t) => {
  const result = await run(
    t,
    5000,
    `onShutdown(() => log.fatal({ exitCode: 9 }, 'second'))
    await shutdown(3)`,
  )
  t.equal(result.exitCode, 3)
})

t.test('a hook that hangs leaves time for a transport that needs the event loop', async (t) => {
  const result = await run(
    t,
    5000,
    `import { Writable } from 'node:stream'
    const write = (line, _, done) => setTimeout(() => process.stdout.write(line, done), 20)
    setDefaultLogger(createLogger({ transports: [new Writable({ write })] }))
    onShutdown(function stuck() { return new Promise(() => {}) })
    await shutdown()`,
  )
  t.strictSame(messages(result), ['The shutdown hook stuck did not finish in time'])
  t.equal(result.stderr, '', 'the transport is not reported as late')
})

t.test('removing a hook twice leaves the others in place', async (t) => {
  const result = await run(
    t,
    5000,
    `const remove = onShutdown(() => log.info('removed'))
    onShutdown(() => log.info('kept'))
    remove()
    remove()
    await shutdown()`,
  )
  t.strictSame(messages(result), ['kept'])
})
