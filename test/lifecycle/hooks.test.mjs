import t from 'tap'
import { runProgram } from '../support/process.mjs'

t.jobs = 3

const run = (t, timeoutMs, source) =>
  runProgram(
    t,
    `import { setTimeout as sleep } from 'node:timers/promises'
    import { captureProcess, createLogger, onShutdown, shutdown, when } from 'lastword'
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
