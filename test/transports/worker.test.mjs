import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import { json } from 'node:stream/consumers'
import { worker } from 'lastword/transports'
import t from 'tap'
import { LATE_MS } from '../support/deadline.mjs'
import { matchAll } from '../support/match.mjs'
import { runProgram } from '../support/process.mjs'
import { IMPORTS, loggerOn, numbersOf, range, readLog, reportsOf } from './files/support.mjs'

t.jobs = 2

/** Appends to out.log, and misbehaves when a record asks it to. */
const SCRIPTED = `
  import fs from 'node:fs'
  import { setTimeout as sleep } from 'node:timers/promises'
  import build from 'pino-abstract-transport'
  export default ({ delayMs }) => build(async (source) => {
    for await (const record of source) {
      if (record.act === 'throw') throw new Error('told to throw')
      if (record.act === 'exit') process.exit(7)
      if (record.act === 'spin') fs.writeFileSync('spinning', '')
      if (record.act === 'spin') for (const end = Date.now() + ${LATE_MS}; Date.now() < end; );
      if (delayMs) await sleep(delayMs)
      fs.appendFileSync('out.log', JSON.stringify(record) + '\\n')
    }
  })`

const run = (t, source, { files, ...options } = {}) =>
  runProgram(t, IMPORTS + source, { files: { 'scripted.mjs': SCRIPTED, ...files }, ...options })

async function startLoki(t) {
  const records = []
  const server = http.createServer(async (request, response) => {
    const { streams } = await json(request)
    records.push(...streams.flatMap(({ values }) => values.map(([, line]) => JSON.parse(line))))
    response.writeHead(204).end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close())
  return { records, host: `http://127.0.0.1:${server.address().port}` }
}

for (const [ending, batching, exitCode] of [
  ['log.fatal({ n: 3 })', undefined, 1],
  ['log.fatal({ n: 3 })', false, 1],
  ['log.info({ n: 3 }); throw new Error("boom")', undefined, 1],
  ['log.info({ n: 3 })', undefined, 0],
  ['log.info({ n: 3 }); await log.close(); process.kill(process.pid, "SIGKILL")', undefined, null],
  ['log.info({ n: 3 }); await log.flush(); process.kill(process.pid, "SIGKILL")', false, null],
]) {
  t.test(`pino-loki delivers, batching: ${batching}, at: ${ending}`, async (t) => {
    const { records, host } = await startLoki(t)
    const result = await run(
      t,
      `const options = ${JSON.stringify({ host, batching })}
      const transports = [worker({ target: 'pino-loki', options })]
      const log = createLogger({ transports, timeoutMs: 30_000 })
      for (let n = 0; n < 3; n++) log.info({ n })
      ${ending}`,
    )
    t.same(numbersOf(records).sort(), range(4))
    t.equal(result.exitCode, exitCode)
    t.notMatch(result.stderr, 'lastword:')
  })
}

t.test('close() leaves the event loop running while the last batch is sent', async (t) => {
  const { records, host } = await startLoki(t)
  const transport = worker({ target: 'pino-loki', options: { host } })
  const { log, other } = loggerOn(transport, { timeoutMs: 30_000 })
  log.info({ n: 1 })
  await log.close()
  t.same(numbersOf(records), [1])
  t.same(reportsOf(other.records), [])
})

t.test('pino-pretty and pino/file get a first-tick burst and the crash behind it', async (t) => {
  const result = await run(
    t,
    `const log = createLogger({ transports: [
      worker({ target: 'pino-pretty', options: { destination: 'pretty.log', singleLine: true } }),
      worker({ target: 'pino/file', options: { destination: 'out.log' } }),
    ], timeoutMs: 60_000 })
    captureExceptions()
    for (let n = 0; n < 5000; n++) log.info({ n })
    throw new Error('boom')`,
  )
  const records = readLog(result.dir, 'out.log')
  t.same(numbersOf(records), range(5000))
  t.match(records.at(-1), { level: 60, err: { message: 'boom' } })
  t.match(fs.readFileSync(`${result.dir}/pretty.log`, 'utf8'), /"n":4999.*\n.*FATAL/)
  t.equal(result.stderr, '')
})

t.test('flush() and flushSync() wait until a slow transport has done its work', async (t) => {
  const result = await run(
    t,
    `const transports = [worker({ target: './scripted.mjs', options: { delayMs: 50 } })]
    const log = createLogger({ transports, timeoutMs: 30_000 })
    const count = () => console.log(fs.readFileSync('out.log', 'utf8').split('\\n').length - 1)
    log.info('a'), log.info('b'), await log.flush(), count()
    log.info('c'), log.info('d'), log.flushSync(), count()`,
  )
  t.same(result.records, [2, 4])
})

t.test("a relative target is the caller's, and gets its options and pino's config", async (t) => {
  const files = {
    'lib/log.cjs': `
      const { worker } = require('lastword/transports')
      module.exports = worker({ target: './print', options: { tag: 'mine' }, level: 'warn' })`,
    'lib/print.js': `
      exports.default = ({ tag }) => require('pino-abstract-transport')(async (source) => {
        const { levels, messageKey } = source
        for await (const record of source) {
          console.log(JSON.stringify([tag, levels.labels[record.level], record[messageKey]]))
        }
      }, { expectPinoConfig: true })`,
  }
  const result = await run(
    t,
    `import transport from './lib/log.cjs'
    const log = createLogger({ transports: [transport], messageKey: 'text' })
    log.info('below its level'), log.fatal('bye')`,
    { files },
  )
  t.same(result.records, [['mine', 'fatal', 'bye']])
})

t.test('execArgv loads a TypeScript transport, which may end its own thread', async (t) => {
  const files = {
    'typed.ts': `
      import { Writable } from 'node:stream'
      export default (): Writable => new Writable({
        write: (line: Buffer, _, done) => void process.stdout.write(line, done),
        final: () => process.exit(0),
      })`,
  }
  const result = await run(
    t,
    `const transports = [worker({ target: './typed.ts', execArgv: ['--require', 'tsx/cjs'] })]
    const log = createLogger({ transports, timeoutMs: 60_000 })
    log.fatal({ n: 1 })`,
    { files },
  )
  t.same(numbersOf(result.records), [1])
  t.equal(result.stderr, '')
})

t.test('an idle worker lets the process end, and an exit listener can still log', async (t) => {
  const idle = await run(t, `createLogger({ transports: [worker({ target: 'pino-pretty' })] })`)
  t.match(idle, { exitCode: 0, stderr: /^$/ })
  const late = await run(
    t,
    `process.on('exit', () => log.info({ n: 1 }))
    // Each record at exit starts a thread, and all of them share one deadline.
    const log = createLogger({ timeoutMs: 60_000, transports: [worker({ target: './scripted.mjs' })] })
    process.on('exit', () => log.info({ n: 2 }))
    log.info({ n: 0 })`,
  )
  t.same(numbersOf(readLog(late.dir, 'out.log')), range(3))
})

for (const act of ['throw', 'exit']) {
  t.test(`a worker that dies by ${act} is reported once, and replaced`, async (t) => {
    const result = await run(
      t,
      `const seen = memory()
      const log = createLogger({ transports: [worker({ target: './scripted.mjs' }), seen, stdout()] })
      captureExceptions()
      log.info({ act: '${act}' })
      while (seen.records.length < 2) await sleep(5)
      for (let n = 0; n < 3; n++) log.info({ n })
      await log.flush()`,
    )
    t.equal(result.exitCode, 0)
    t.same(numbersOf(readLog(result.dir, 'out.log')), range(3))
    t.same(
      result.records.map(({ level }) => level),
      [30, 50, 30, 30, 30, 40],
    )
    matchAll(t, reportsOf(result.records), [
      { msg: /told to throw|exited/ },
      { msg: /works again/ },
    ])
  })
}

t.test(
  'a transport that cannot start is retried with back-off, and its loss counted',
  async (t) => {
    const files = {
      'broken.cjs': `require('fs').appendFileSync('starts.log', Date.now() + '\\n'); throw Error('no')`,
    }
    const result = await run(
      t,
      `const log = createLogger({ transports: [worker({ target: './broken.cjs' }), stdout()] })
    const starts = () => fs.existsSync('starts.log') ? fs.statSync('starts.log').size / 14 : 0
    for (let n = 0; starts() < 5; n++) log.info({ n }), await sleep(5)`,
      { files },
    )
    const starts = readLog(result.dir, 'starts.log')
    t.ok(starts[4] - starts[3] >= 790, 'the fourth pause is eight times the first')
    const dropped = numbersOf(result.records).length
    t.match(reportsOf(result.records), { 0: { err: { message: 'no' } }, 1: { dropped }, length: 2 })
  },
)

t.test('a transport that hangs costs its queue, and fatal() still exits', async (t) => {
  const result = await run(
    t,
    `const transports = [worker({ target: './scripted.mjs' }), file({ path: 'app.log' })]
    const log = createLogger({ transports, timeoutMs: 300, limits: { queueBytes: 100_000 } })
    log.info({ act: 'spin' })
    // A thread that started late would take some of the queue, which counts as a recovery.
    while (!fs.existsSync('spinning')) await sleep(5)
    for (let n = 0; n < 5000; n++) log.info({ n })
    log.fatal('bye')`,
  )
  const records = readLog(result.dir, 'app.log')
  t.equal(result.exitCode, 1)
  t.same(numbersOf(records), range(5000))
  t.match(reportsOf(records), { 0: { msg: /queue is full/ }, length: 2 })
  t.ok(reportsOf(records)[1].dropped > 4000)
  t.notOk(fs.existsSync(`${result.dir}/out.log`), 'it did not wait for the transport to go on')
})

t.test('neither a preload nor a transport that imports the logger starts a loop', async (t) => {
  const files = {
    'log.cjs': `
      require('fs').appendFileSync('loads.log', require('worker_threads').threadId + '\\n')
      const transports = [require('lastword/transports').worker({ target: process.env.TARGET })]
      module.exports = require('lastword').createLogger({ transports })`,
    'circular.mjs': `import './log.cjs'; export { default } from './scripted.mjs'`,
  }
  const preloads = ['--import', 'lastword/register', '--require', './log.cjs']
  for (const [loads, flags, env] of [
    [1, preloads, { TARGET: './scripted.mjs' }],
    [1, [], { TARGET: './scripted.mjs', NODE_OPTIONS: preloads.join(' ') }],
    [2, preloads, { TARGET: './circular.mjs' }],
  ]) {
    const result = await run(t, `throw new Error('boom')`, { files, flags, env })
    t.match(readLog(result.dir, 'out.log'), { 0: { level: 60 }, length: 1 })
    t.equal(readLog(result.dir, 'loads.log').length, loads)
  }
})

t.test('bad options fail at set-up', async (t) => {
  t.throws(() => worker({}), /worker: "target" takes a package or a path/)
  t.throws(() => worker({ target: './absent.js' }), /"target" .* \.\/absent.js was not found/)
  t.throws(() => worker({ target: 'pino-pretty', options: { a() {} } }), /"options" .* functions/)
})
