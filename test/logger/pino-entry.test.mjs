// lastword/pino. Where a result is to be pino's, the same calls are made on both and compared.
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import { createRequire } from 'node:module'
import path from 'node:path'
import { Writable } from 'node:stream'
import Fastify from 'fastify'
import pino, * as named from 'lastword/pino'
import realPino from 'pino'
import pinoHttp from 'pino-http'
import t from 'tap'
import { caught } from '../support/logger.mjs'
import { hasAll, matchAll } from '../support/match.mjs'
import { recordingAsPino } from '../support/pino.mjs'
import { parseLines, readRecords, runProgram, scratch } from '../support/process.mjs'

const timestamp = () => ',"time":1'

function linesOf(create, options, use) {
  const lines = []
  use(create({ timestamp, ...options }, { write: (line) => lines.push(line) }))
  return lines
}

const recordsOf = (...args) => parseLines(linesOf(...args).join(''))

t.test("every form of import gives pino's function and statics", async (t) => {
  t.equal(createRequire(import.meta.url)('lastword/pino'), pino)
  t.strictSame(Object.keys(pino).sort(), Object.keys(realPino).sort())
  for (const name of Object.keys(realPino)) t.equal(named[name], pino[name], name)
  t.strictSame([pino.pino, pino.default], [pino, pino])
  t.equal(pino.symbols, realPino.symbols)
})

const ONLY_CUSTOM = { customLevels: { loud: 1, info: 2, quiet: 3 }, useOnlyCustomLevels: true }
const eachLevel = (log) => Object.keys(log.levels.values).forEach((name) => log[name](name))

const SAME_AS_PINO = {
  'options that mean nothing here': [{ safe: false, browser: {}, caller: 1, other: 1 }, eachLevel],
  'no base, and so no name': [{ base: null, name: 'app' }, eachLevel],
  'a name without a base': [{ base: undefined, name: 'app' }, eachLevel],
  'a bindings formatter that gives nothing': [{ formatters: { bindings() {} } }, eachLevel],
  'timestamp: undefined': [{ timestamp: undefined }, eachLevel],
  'only custom levels': [ONLY_CUSTOM, eachLevel],
  'descending levels': [{ ...ONLY_CUSTOM, levelComparison: 'DESC' }, eachLevel],
  'a comparison function': [{ levelComparison: (level) => level === 10 }, eachLevel],
  "levels with the names of lastword's methods": [
    { customLevels: { critical: 55, exception: 56, close: 57 } },
    eachLevel,
  ],
  'a fatal level of its own': [
    { customLevels: { info: 1, fatal: 2 }, useOnlyCustomLevels: true },
    eachLevel,
  ],
  'enabled: false': [{ enabled: false, mixin: () => t.fail('the mixin ran') }, eachLevel],
  nestedKey: [
    { nestedKey: 'data' },
    (log) => {
      log.child({ a: 1 }).info({ a: 2, level: 'x', time: 'noon' }, 'nested')
      log.info('no fields')
    },
  ],
  'a message both given and among the fields': [{}, (log) => log.info({ msg: 'field' }, 'given')],
  'a formatter that moves the message': [
    { formatters: { log: ({ msg, ...rest }) => ({ text: msg, ...rest }) } },
    (log) => log.info({ msg: 'moved', a: 1 }),
  ],
  "a field in place of the level formatter's": [
    { formatters: { level: (severity) => ({ severity }) } },
    (log) => log.info({ severity: 'notice' }),
  ],
  'a censor that is no text': [
    { redact: { paths: ['a'], censor: null, strict: false } },
    (log) => log.info({ a: 1 }),
  ],
  "a child's paths in place of its parent's": [
    { redact: ['a'] },
    (log) => log.child({}, { redact: ['b'] }).info({ a: 1, b: 2 }),
  ],
  "a child that was given its parent's level": [
    {},
    (log) => {
      const child = log.child({}, { level: 'info' })
      log.level = 'trace'
      eachLevel(child)
    },
  ],
}

for (const [name, [options, use]] of Object.entries(SAME_AS_PINO)) {
  t.test(`the records are pino's for ${name}`, async (t) => {
    t.strictSame(recordsOf(pino, options, use), recordsOf(realPino, options, use))
  })
}

t.test('crlf ends each line, before the streamWrite hook sees it', async (t) => {
  const options = { crlf: true, hooks: { streamWrite: (line) => JSON.stringify(line) } }
  const use = (log) => [{ a: 1 }, { a: { b: 1 } }].forEach((fields) => log.info(fields))
  t.strictSame(linesOf(pino, options, use), linesOf(realPino, options, use))
})

t.test("what pino refuses is refused in pino's words", async (t) => {
  for (const attempt of [
    (create) => create({ level: undefined }),
    (create) => create({ level: 'info,db=debug' }),
    (create) => create({ redact: { paths: 'a' } }),
    (create) => create({ levelComparison: 'UP' }),
    (create) => create({ transport: { target: 'pino/file' } }, 'app.log'),
    (create) => create({ transport: process.stdout }),
    (create) => (create().level = 'warning'),
    (create) => (create().level = 35),
    (create) => create().child(),
    (create) => create().child({}, { level: 'loud' }),
    (create) => create().flush('soon'),
  ]) {
    const [ours, pinos] = [pino, realPino].map((create) => caught(() => attempt(create)).message)
    t.equal(ours, pinos, String(attempt))
  }
})

t.test('errors get their frames, and secrets are masked', async (t) => {
  const records = recordsOf(pino, { redact: ['pin'] }, (log) =>
    log.error({ err: new Error('no'), pin: 1234, token: 'abc' }),
  )
  const frames = { 0: Object }
  matchAll(t, records, [{ msg: 'no', err: { frames }, pin: '[Redacted]', token: '[Redacted]' }])
})

t.test('Fastify and pino-http take it', async (t) => {
  const { log, records } = recordingAsPino()
  const app = Fastify({ loggerInstance: log }).get('/', () => Promise.reject(new Error('no')))
  await app.inject('/')
  matchAll(t, records.splice(0), [
    { req: { url: '/' } },
    { err: { frames: { 0: Object } } },
    { res: { statusCode: 500 } },
  ])

  const logRequest = pinoHttp({ logger: log, customProps: () => ({ app: 'shop' }) })
  const server = http.createServer((req, res) => logRequest(req, res, () => res.end()))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  await fetch(`http://127.0.0.1:${server.address().port}/a`, { headers: { cookie: 'sid=1' } })
  await once(server.close(), 'close')
  matchAll(t, records, [{ app: 'shop', req: { headers: { cookie: '[Redacted]' } } }])
})

t.test('`transport` takes what pino takes, and its stream can be flushed and ended', async (t) => {
  const dir = scratch(t)
  // The second has a key and an entry that only pino's own code lets through.
  for (const [name, key, entries] of [
    ['plain', {}, []],
    ['loose', { other: 1 }, [false]],
  ]) {
    const destination = path.join(dir, name)
    const target = { target: 'pino/file', level: 'trace', options: { destination }, ...key }
    const log = pino({ transport: { targets: [target, ...entries] } })
    log.debug('below')
    log.info('at')
    const stream = log[pino.symbols.streamSym]
    const finished = once(stream, 'finish')
    stream.flushSync()
    stream.end()
    await finished
    hasAll(t, readRecords(destination), [{ msg: 'at' }])
  }
})

t.test("the logger's level comes before a stream's", async (t) => {
  const lines = []
  const stream = { level: 'trace', write: (line) => lines.push(JSON.parse(line).msg) }
  for (const log of [pino({}, stream), pino({}, pino.multistream([{ level: 'trace', stream }]))]) {
    log.debug('below')
    log.info('at')
  }
  t.strictSame(lines, ['at', 'at'])
})

t.test('a stream that is behind loses nothing, however much waits', async (t) => {
  let count = 0
  const write = (_line, _encoding, done) => {
    count++
    setImmediate(done)
  }
  const log = pino(new Writable({ write }))
  const text = 'x '.repeat(100_000)
  for (let index = 0; index < 100; index++) log.info(text)
  await new Promise((resolve) => log.flush(resolve))
  t.equal(count, 100)
})

t.test('destination() can be opened again after its file has moved', async (t) => {
  const file = path.join(scratch(t), 'logs/app.log')
  const stream = pino.destination({ dest: file, mkdir: true })
  const log = pino(stream)
  t.equal(log[pino.symbols.streamSym], stream)
  log.info('first')
  fs.renameSync(file, `${file}.1`)
  stream.reopen()
  log.info('second')
  hasAll(t, readRecords(`${file}.1`), [{ msg: 'first' }])
  hasAll(t, readRecords(file), [{ msg: 'second' }])
})

t.test('it is the default logger, reads no LOG_ variable, and fatal() returns', async (t) => {
  const { records, exitCode, stderr } = await runProgram(
    t,
    `
    import { captureExceptions, getLogger } from 'lastword'
    import pino from 'lastword/pino'
    pino({ customLevels: { say: 1 }, useOnlyCustomLevels: true, level: 'say', base: { skipped: true } })
    const log = pino({ base: { app: 'shop' }, serializers: { err: null } })
    captureExceptions()
    log.fatal('goes on')
    getLogger('db').info('follows')
    throw new Error('crash')`,
    { env: { LOG_LEVEL: 'error', LOG_FORMAT: 'pretty' } },
  )
  t.strictSame([exitCode, stderr], [1, ''])
  matchAll(t, records, [
    { app: 'shop', level: 60, msg: 'goes on' },
    { app: 'shop', name: 'db', msg: 'follows' },
    { app: 'shop', origin: String, err: { stack: /crash/ } },
  ])
})

const STREAMS = {
  'a path': `'out.log'`,
  'a buffered destination': `pino.destination({ dest: 'out.log', sync: false, minLength: 4096 })`,
  'a multistream with a transport': `pino.multistream([
    pino.destination({ dest: 'other.log', minLength: 4096 }),
    pino.transport({ target: './slow.cjs' }),
  ])`,
}

/** It writes nothing until it is ended, as a transport that sends batches does. */
const SLOW_TARGET = `
  let text = ''
  module.exports = () => new (require('node:stream').Writable)({
    write(chunk, _encoding, done) { text += chunk; done() },
    final(done) { require('node:fs').writeFile('out.log', text, done) },
  })`

const ENDINGS = {
  'an empty loop': ['', { exitCode: 0 }],
  'process.exit()': ['process.exit(0)', { exitCode: 0 }],
  'a crash': [`throw new Error('crash')`, { exitCode: 1 }, { msg: 'crash' }],
  SIGTERM: [
    `process.kill(process.pid, 'SIGTERM'); setInterval(() => {}, 1000)`,
    { signal: 'SIGTERM' },
    { origin: 'signal' },
  ],
}

for (const [kind, stream] of Object.entries(STREAMS)) {
  t.test(`${kind} has every record at each ending`, async (t) => {
    for (const [name, [end, status, ...last]] of Object.entries(ENDINGS)) {
      const run = await runProgram(
        t,
        `
        const pino = require('lastword/pino')
        const log = pino({}, ${stream})
        require('lastword').captureProcess()
        log.info('first')
        log.info('second')
        ${end}`,
        { name: 'app.cjs', files: { 'slow.cjs': SLOW_TARGET } },
      )
      t.has(run, status, name)
      t.equal(run.stderr, '')
      const records = readRecords(path.join(run.dir, 'out.log'))
      hasAll(t, records, [{ msg: 'first' }, { msg: 'second' }, ...last])
    }
  })
}

t.test('a stream that the program has ended is left alone at the exit', async (t) => {
  const { stderr, exitCode } = await runProgram(
    t,
    `
    import pino from 'lastword/pino'
    const [alone, member] = ['a.log', 'b.log'].map((file) => pino.destination(file))
    pino(alone).info('one')
    pino({}, pino.multistream([member])).info('two')
    alone.end()
    member.end()`,
  )
  t.strictSame([exitCode, stderr], [0, ''])
})
