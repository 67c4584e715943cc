import path from 'node:path'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { readRecords, runProgram } from '../support/process.mjs'

const REGISTER = ['--require', 'lastword/register']
const files = {
  'worker.cjs': `class StockError extends Error {}\nthrow Object.assign(new StockError('sold out'), { sku: 1 })`,
}
const START = `const worker = new (require('node:worker_threads').Worker)('./worker.cjs')\n`
const LISTEN = `
  worker.on('error', (error) => console.error(error.stack.split('\\n')[0], Object.getOwnPropertyNames(error).sort()))
  worker.on('exit', (code) => console.error('exit', code))`
const run = (t, source, options) => runProgram(t, source, { name: 'app.cjs', files, ...options })
const CRASH = { level: 60, origin: 'worker', threadId: 1, err: { type: 'StockError', sku: 1 } }

t.test(
  "a worker's crash is logged once, and its parent sees what it would have seen",
  async (t) => {
    const without = await run(t, START + LISTEN)
    const { records, stderr, exitCode } = await run(t, START + LISTEN, { flags: REGISTER })
    t.strictSame([stderr, exitCode, records.length], [without.stderr, without.exitCode, 1])
    matchAll(t, records, [CRASH])
    t.match(records[0].err.frames.at(-1), { line: 2, source: /^throw / })
  },
)

t.test('a parent that does not listen dies of it, with no second record', async (t) => {
  const { records, exitCode, stderr } = await run(t, START, { flags: REGISTER })
  t.strictSame([records.length, exitCode, stderr], [1, 1, ''])
  matchAll(t, records, [CRASH])
})

t.test('a parent logs the crash of a worker that has no capture', async (t) => {
  for (const [listen, code] of [
    [LISTEN, 0],
    ['', 1],
  ]) {
    const { records, exitCode } = await run(
      t,
      `require('lastword').captureExceptions()\n${START}${listen}`,
    )
    t.strictSame([records.length, exitCode], [1, code])
    matchAll(t, records, [{ ...CRASH, err: { message: 'sold out', frames: { 0: Object } } }])
  }
})

t.test("each of the parent's outputs gets the crash once", async (t) => {
  const { records, dir } = await run(
    t,
    `
    const { file, stdout } = require('lastword/transports')
    require('lastword').createLogger({ transports: [stdout(), file({ path: 'app.log' })] })
    ${START}`,
    { flags: REGISTER },
  )
  const filed = readRecords(path.join(dir, 'app.log'))
  t.strictSame([records.length, filed.length], [1, 1])
  matchAll(t, filed, [CRASH])
})

t.test('a worker logs and crashes while the main thread is busy', async (t) => {
  const worker = `
    const { workerData: done } = require('node:worker_threads')
    const log = require('lastword').createLogger()
    for (let n = 0; n < 1000; n++) log.info({ n })
    process.on('exit', () => Atomics.store(done, 0, 1))
    throw new Error('late')`
  const { records, signal } = await run(
    t,
    `
    const done = new Int32Array(new SharedArrayBuffer(4))
    new (require('node:worker_threads').Worker)('./worker.cjs', { workerData: done })
    while (Atomics.load(done, 0) === 0);
    process.kill(process.pid, 'SIGKILL')`,
    { flags: REGISTER, files: { 'worker.cjs': worker } },
  )
  t.strictSame([records.length, records.at(-1).msg, signal], [1001, 'late', 'SIGKILL'])
})

t.test('fatal() in a worker ends that thread only', async (t) => {
  const worker = `require('lastword').createLogger().fatal({ exitCode: 4 }, 'over')`
  const { records, stderr, exitCode } = await run(t, START + LISTEN, {
    files: { 'worker.cjs': worker },
  })
  matchAll(t, [records, stderr, exitCode], [[{ msg: 'over' }], 'exit 4\n', 0])
})

t.test("a cluster worker's crash is logged once, and the primary sees its exit code", async (t) => {
  const { records, stderr } = await run(
    t,
    `
    const cluster = require('node:cluster')
    if (cluster.isPrimary) cluster.fork().on('exit', (code) => console.error('exit', code))
    else require('./worker.cjs')`,
    { flags: REGISTER },
  )
  t.strictSame([records.length, stderr], [1, 'exit 1\n'])
  matchAll(t, records, [{ level: 60, workerId: 1, err: { type: 'StockError' } }])
})

t.test("a worker without a logger masks what its parent's does", async (t) => {
  const parent = `require('lastword').createLogger({ name: 'shop', redact: { keys: ['sku'], censor: () => 1 } })`
  const { records } = await run(t, `${parent}\n${START}`, { flags: REGISTER })
  t.match(records, { length: 1, 0: { name: 'shop', err: { sku: '[Redacted]' } } })
})

t.test('a worker stays watched when the capture is set up anew', async (t) => {
  const { records } = await run(
    t,
    `
    const { captureExceptions } = require('lastword')
    captureExceptions()
    const worker = new (require('node:worker_threads').Worker)('./worker.cjs')
    process.nextTick(() => captureExceptions({ exitCode: 3 }))
    ${LISTEN}`,
  )
  t.match(records, { length: 1, 0: { origin: 'worker' } })
})
