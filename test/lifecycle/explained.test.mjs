// Whatever ends the process is said, whatever the level, once.
import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import {
  noTerminal,
  parseLines,
  readRecords,
  runOnTerminal,
  runProgram,
} from '../support/process.mjs'

t.jobs = 2

const HEAD = `
  import { EventEmitter } from 'node:events'
  import fs from 'node:fs'
  import { captureExceptions, captureProcess, createLogger, shutdown, when } from 'lastword'
  import { file, stdout } from 'lastword/transports'
`
const run = (t, source) => runProgram(t, HEAD + source)
const handled = (handler, level) =>
  `captureExceptions({ handlers: [when(TypeError, ${handler}, { level: ${level} })] }); setImmediate(() => null.x)`

const ENDINGS = {
  'a crash with a handler': [handled('() => 78'), 78],
  'a crash with a silent handler': [handled('() => 78', `'silent'`), 78],
  'a crash whose handler exits': [handled('() => process.exit(78)'), 78],
  'a signal': [`process.kill(process.pid, 'SIGTERM'); process.stdin.resume()`, 'SIGTERM'],
  'fatal()': [`log.fatal('no')`, 1],
  'shutdown()': [`shutdown('no')`, 1],
  'an exit': ['process.exit(2)', 2],
}

for (const [name, [source, status]] of Object.entries(ENDINGS)) {
  t.test(`${name} is in the log at any level, and on stderr if that is silent`, async (t) => {
    const [strict, silent] = await Promise.all(
      ['fatal', 'silent'].map((level) =>
        run(t, `const log = createLogger({ level: '${level}' }); captureProcess(); ${source}`),
      ),
    )
    t.strictSame(
      [strict.signal ?? strict.exitCode, strict.records.length, strict.stderr],
      [status, 1, ''],
    )
    t.strictSame([silent.signal ?? silent.exitCode, silent.stdout], [status, ''])
    t.strictSame(
      parseLines(silent.stderr).map(({ msg }) => msg),
      [strict.records[0].msg],
    )
  })
}

t.test('of transports with levels of their own, only the least strict takes it', async (t) => {
  const { dir, stderr } = await run(
    t,
    `createLogger({ transports: ['error', 'fatal'].map((level) => file({ path: level + '.log', level })) })
    ${handled('() => 78')}`,
  )
  const counts = ['error.log', 'fatal.log'].map((name) => readRecords(path.join(dir, name)).length)
  t.strictSame([counts, stderr], [[1, 0], ''])
})

t.test('an error that does not end the process still obeys the level', async (t) => {
  const result = await run(
    t,
    `createLogger({ level: 'error' }); process.on('uncaughtException', () => {}); ${handled('() => 78')}`,
  )
  t.strictSame([result.exitCode, result.stdout, result.stderr], [0, '', ''])
})

t.test('a crash after a rejection that the program took has its own record', async (t) => {
  for (const crash of [`new EventEmitter().emit('error', { reason: 1 })`, 'throw shared']) {
    const { exitCode, records } = await run(
      t,
      `captureExceptions(); process.on('unhandledRejection', () => {})
      const shared = new Error('twice')
      setImmediate(() => { Promise.reject(shared); setTimeout(() => { ${crash} }, 50) })`,
    )
    t.strictSame(
      [exitCode, records.map(({ origin }) => origin)],
      [1, ['unhandledRejection', 'uncaughtException']],
      crash,
    )
  }
})

t.test('a rejection that a listener emits again has one record', async (t) => {
  const { records } = await run(
    t,
    `captureExceptions()
    process.once('unhandledRejection', (...args) => process.emit('unhandledRejection', ...args))
    Promise.reject(new Error('boom'))`,
  )
  t.equal(records.length, 1)
})

t.test('an exit listener that throws leaves the code of the exit', async (t) => {
  const source = `captureProcess(); process.on('exit', () => null.x); setImmediate(() => process.exit(2))`
  t.equal((await run(t, source)).exitCode, 2)
})

t.test('what no transport has kept goes to stderr', async (t) => {
  const transports = [
    `{ write() { throw new Error('down') } }`,
    `{ write: () => new Promise(() => {}) }`,
  ]
  if (fs.existsSync('/dev/full')) transports.push(`file({ path: '/dev/full' })`)
  for (const transport of transports) {
    const { stderr } = await run(
      t,
      `createLogger({ transports: [${transport}] }).fatal('the reason')`,
    )
    t.equal(stderr.match(/"msg":"the reason"/g)?.length, 1, transport)
  }
})

t.test('a Windows console is written through its stream', { skip: noTerminal }, async (t) => {
  const { stdout } = await runOnTerminal(
    t,
    `${HEAD}
    import { stderr } from 'lastword/transports'
    const [{ writeSync }, descriptors] = [fs, []]
    void [process.stdout, process.stderr]
    fs.writeSync = (fd, ...rest) => (descriptors.push(fd), writeSync(fd, ...rest))
    Object.defineProperty(process, 'platform', { value: 'win32' })
    createLogger({ transports: [stdout(), stderr()] }).info('größer')
    console.log(descriptors.length + ' direct')`,
  )
  t.match(stdout, /(?:.*größer.*\r\n){2}0 direct/)
})
