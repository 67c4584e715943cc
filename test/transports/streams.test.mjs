import fs from 'node:fs'
import path from 'node:path'
import { gunzipSync } from 'node:zlib'
import t from 'tap'
import { parseLines, runProgram } from '../support/process.mjs'

t.jobs = 2

const HEAD = `
  import fs from 'node:fs'
  import { Writable } from 'node:stream'
  import { setTimeout as sleep } from 'node:timers/promises'
  import { createGzip } from 'node:zlib'
  import { captureProcess, createLogger, shutdown } from 'lastword'
  import pino from 'pino'
  import { pretty, stdout } from 'lastword/transports'
  const committing = (name, delayMs = 20, held = []) => new Writable({
    write: (line, _, done) => (held.push(line), done()),
    final: (done) => setTimeout(() => fs.writeFile(name, held.join(''), done), delayMs),
  })
`
const run = (t, source, options) => runProgram(t, HEAD + source, options)
const read = ({ dir }, name) => fs.readFileSync(path.join(dir, name))
const messagesIn = (bytes) => parseLines(String(bytes)).map(({ msg }) => msg)

const ENDINGS = {
  'close()': [`await log.close(); process.kill(process.pid, 'SIGKILL')`],
  'shutdown()': ['shutdown()'],
  'a crash': [`setImmediate(() => { throw new Error('boom') })`, 'boom'],
  'a signal': [`process.kill(process.pid, 'SIGTERM'); process.stdin.resume()`, 'Received SIGTERM'],
  'an empty loop': [''],
  'an empty loop with a code': [
    'process.exitCode = 3',
    'The process exited with code 3: process.exitCode was set',
  ],
  'an empty loop that gets more work': [
    `process.once('beforeExit', () => setTimeout(() => log.info('more'), 50))`,
    'more',
  ],
}

for (const [name, [source, ...last]] of Object.entries(ENDINGS)) {
  t.test(`${name} ends a stream, and waits for it and for what it is piped into`, async (t) => {
    const result = await run(
      t,
      `const gzip = createGzip()
      gzip.pipe(fs.createWriteStream('app.log.gz'))
      const log = createLogger({ transports: [committing('app.log'), gzip] })
      captureProcess()
      log.info('first')
      ${source}`,
    )
    t.strictSame(messagesIn(read(result, 'app.log')), ['first', ...last])
    t.strictSame(messagesIn(gunzipSync(read(result, 'app.log.gz'))), ['first', ...last])
    t.equal(result.stderr, '')
  })
}

t.test(
  'so it is with the streams in a multistream, and with a file that pino is opening',
  async (t) => {
    for (const name of ['shutdown()', 'a crash', 'an empty loop with a code']) {
      const [source, ...last] = ENDINGS[name]
      const result = await run(
        t,
        `const members = [committing('a.log'), fs.createWriteStream('b.log'), process.stdout]
      const opening = pino.destination({ dest: 'c.log', sync: false })
      const log = createLogger({ transports: [pino.multistream(members), opening] })
      captureProcess()
      log.info('first')
      ${source.replace(/^setImmediate\(\(\) => (.*)\)$/, '$1')}`,
      )
      for (const kept of [
        result.stdout,
        ...['a', 'b', 'c'].map((one) => read(result, `${one}.log`)),
      ])
        t.strictSame(messagesIn(kept), ['first', ...last], name)
    }
  },
)

t.test('what such streams may lose to fatal() is said, with the reason on stderr', async (t) => {
  for (const transport of [
    `committing('a.log')`,
    `pino.multistream([fs.createWriteStream('a.log')])`,
    `(await import('pino-pretty')).default({ destination: 'a.log' })`,
  ]) {
    const { stderr } = await run(t, `createLogger({ transports: [${transport}] }).fatal('why')`)
    t.match(stderr, /had not confirmed[^]*"msg":"why"/, transport)
  }
})

t.test('a stream that does not finish by the deadline is reported', async (t) => {
  for (const source of ['await log.close(); process.exit()', 'shutdown()']) {
    const { records, dir } = await run(
      t,
      `const log = createLogger({ timeoutMs: 200, transports: [stdout(), committing('app.log', 2500)] })
      ${source}`,
    )
    t.strictSame(
      [records.map(({ msg }) => msg), fs.existsSync(path.join(dir, 'app.log'))],
      [['The transport custom failed: it did not finish within 200 ms'], false],
    )
  }
})

t.test('a stream that needs no end still takes what an exit listener logs', async (t) => {
  const result = await run(
    t,
    `const write = (line, _, done) => (fs.writeSync(1, line), done())
    const log = createLogger({ transports: [new Writable({ write })] })
    process.on('exit', () => log.info('last'))`,
  )
  t.strictSame([messagesIn(result.stdout), result.stderr], [['last'], ''])
})

t.test('a stream that its owner has ended is no failure', async (t) => {
  const result = await run(
    t,
    `const stream = committing('app.log')
    createLogger({ transports: [stream] }).info('first')
    stream.end(() => shutdown())`,
  )
  t.strictSame([messagesIn(read(result, 'app.log')), result.stderr], [['first'], ''])
})

t.test('closed loggers keep nothing, and leave no listener', async (t) => {
  const { records } = await run(
    t,
    `const KINDS = {
      promise: () => ({ write: async () => {} }),
      flush: () => ({ write() {}, flush: async () => {} }),
      failing: () => ({ write: () => Promise.reject(new Error('down')) }),
      stream: () => new Writable({ write: (_, __, done) => setImmediate(done) }),
      pretty: () => pretty({ destination: { write: async () => {} } }),
      buffer: () => stdout({ buffer: true, level: 'error' }),
    }
    createLogger()
    const refs = []
    async function use(kind) {
      const log = createLogger({ transports: [KINDS[kind]()], onError: 'silent' })
      log.info('x')
      await log.close()
      refs.push([kind, new WeakRef(log)])
    }
    for (const kind in KINDS) await use(kind)
    await sleep(); gc(); await sleep(); gc()
    const kept = refs.filter(([, ref]) => ref.deref()).map(([kind]) => kind)
    console.log(JSON.stringify({ kept, listeners: process.listenerCount('beforeExit') }))`,
    { flags: ['--expose-gc'] },
  )
  t.strictSame(records, [{ kept: [], listeners: 0 }])
})

t.test('a buffered stdout is still flushed at exit after close()', async (t) => {
  const result = await run(
    t,
    `const log = createLogger({ transports: [stdout({ buffer: true })] })
    await log.close(); log.info('after'); process.exit()`,
  )
  t.strictSame(messagesIn(result.stdout), ['after'])
})
