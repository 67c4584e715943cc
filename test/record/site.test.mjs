import fs from 'node:fs'
import { buildSync } from 'esbuild'
import {
  attempt,
  captureProcess,
  extractFrames,
  formatException,
  guard,
  serializeException,
} from 'lastword'
import t from 'tap'
import { addPlaceFinder } from '../../dist/core.js'
import { recording } from '../support/logger.mjs'
import { matchAll } from '../support/match.mjs'
import { node, project, start } from '../support/process.mjs'

/** A real error without a frame. */
const failure = () => new Promise((resolve) => fs.readFile('/no/such/file', resolve))
const placeOf = ({ err }) => `${err.site.kind}: ${err.site.frames.at(-1).source}`
const LIBRARY = '\n    at send (/srv/node_modules/sdk/index.js:1:2)'

t.test('an error without a frame of the application has the log call', async (t) => {
  const error = await failure()
  const hooks = { logMethod: (args, method) => method(...args) }
  for (const { log, records } of [recording(), recording({ hooks })]) {
    log.exception(error)
    log.child({ a: 1 }).warn({ error }, 'text')
    log.exception('boom')
    t.strictSame(
      records.map((record) => placeOf({ err: record.err ?? record.error })),
      [
        'logged: log.exception(error)',
        "logged: log.child({ a: 1 }).warn({ error }, 'text')",
        "logged: log.exception('boom')",
      ],
    )
    t.ok(records[0].err.site.frames.every(({ inApp }) => inApp))
  }
})

t.test('two call sites are two groups, unless the error has its own place', async (t) => {
  const groupsOf = (error) => {
    const { log, records } = recording()
    for (let turn = 0; turn < 2; turn++) log.error(error)
    log.warn(error)
    return [new Set(records.map(({ err }) => err.fingerprint)).size, 'site' in records[0].err]
  }
  t.strictSame(groupsOf(await failure()), [2, true])
  t.strictSame(groupsOf(new Error('own')), [1, false])
})

t.test('a site is short, masked, and follows the options', async (t) => {
  const error = await failure()
  const errOf = (options) => {
    const { log, records } = recording(options)
    const descend = (depth) => (depth ? descend(depth - 1) : log.error(error, { password: 'pw1' }))
    descend(9)
    return records[0].err
  }
  t.equal(errOf().site.frames.length, 5)
  t.notMatch(JSON.stringify(errOf()), 'pw1')
  t.equal(errOf({ traceback: { limit: 2 } }).site.frames.length, 2)
  t.equal(errOf({ traceback: { limit: 0 } }).site, undefined)
  t.equal(errOf({ traceback: { source: false } }).site.frames[0].source, undefined)
  t.equal(errOf({ redact: ['err.site'] }).site, '[Redacted]')
  t.equal(errOf({ redact: ['err.frames'] }).site, undefined)
})

t.test("an error's own `site` is pushed aside, and a client's is not believed", async (t) => {
  const { log, records } = recording()
  const site = { kind: 'thrown', frames: [{ file: import.meta.filename, line: 1, inApp: true }] }
  log.error(Object.assign(new Error('x'), { site: 'berlin' }))
  log.exception({ message: 'x', stack: `Error: x${LIBRARY}`, site })
  t.strictSame([records[0].err.site, records[0].err._site], [undefined, 'berlin'])
  t.match(placeOf(records[1]), /^logged: log\.exception/)
})

t.test('a cause has a site only where more is known than the log call', async (t) => {
  const [cause, started] = [await failure(), await failure()]
  const { log, records } = recording()
  const logWith = (cause) => log.error(new Error('outer', { cause }))
  const calls = new Error().stack.slice('Error'.length)
  t.teardown(addPlaceFinder((one) => (one === started ? { kind: 'started', calls } : undefined)))
  for (const one of [cause, started]) logWith(one)
  t.equal(records[0].err.cause.site, undefined)
  t.equal(records[1].err.cause.site.kind, 'started')
  t.equal(records[0].err.fingerprint, records[1].err.fingerprint)
})

t.test('serializeException() has a log call only inside one', async (t) => {
  const error = await failure()
  t.equal(serializeException(error).site, undefined)
  const { log, records } = recording({ serializers: { why: (why) => serializeException(why) } })
  log.info({ why: error })
  t.equal(placeOf({ err: records[0].why }), 'logged: log.info({ why: error })')
  t.match(formatException(records[0].why), /^Logged at .*\n.*site\.test\.mjs.*\n +log\.info/)
})

t.test("a transport's failure does not get the log call that met it", async (t) => {
  const error = await failure()
  const records = []
  const broken = {
    write() {
      throw error
    },
  }
  const { log } = recording({ transports: [broken, { write: (l) => records.push(JSON.parse(l)) }] })
  log.info('x')
  await log.flush()
  const notices = records.filter(({ err }) => err)
  t.strictSame(
    notices.map(({ err }) => [err.code, err.site]),
    [['ENOENT', undefined]],
  )
})

t.test('a guard gives the place of its function, or else of its caller', async (t) => {
  const error = await failure()
  const { log: logger, records } = recording()
  const options = { logger, fallback: 0 }
  const load = () => Promise.reject(error)
  await guard(load, options)()
  await attempt(() => Promise.reject('text'), options)
  await guard(guard(load.bind(null), { logger, level: 'trace' }), options)()
  await guard(Promise.reject.bind(Promise), options)('other')
  t.strictSame(records.map(placeOf), [
    'logged: const load = () => Promise.reject(error)',
    "logged: await attempt(() => Promise.reject('text'), options)",
    'logged: const load = () => Promise.reject(error)',
    "logged: await guard(Promise.reject.bind(Promise), options)('other')",
  ])
  t.equal(records[0].err.site.frames[0].function, 'load')
})

t.test('fatal() without an error says where it was called', async (t) => {
  const { log, records } = recording({ exitOnFatal: false })
  log.fatal('text')
  log.fatal(new Error('x'))
  log.fatal({ caller: 'me' }, 'text')
  t.strictSame(
    records.map(({ caller }) => caller?.file ?? caller),
    [import.meta.filename, undefined, 'me'],
  )
})

t.test("an appended stack is read where only it has the application's frames", async (t) => {
  const app = '\n    at pay (/srv/pay.js:3:4)'
  const filesOf = (stack, message) => extractFrames({ stack, message }).map(({ file }) => file)
  const sdk = '/srv/node_modules/sdk/index.js'
  for (const heading of ['Originating from:', '\nRequest made at:', "Emitted 'error' event at:"]) {
    for (const message of ['x', undefined]) {
      t.strictSame(filesOf(`Error: x${LIBRARY}\n${heading}${app}`, message), ['/srv/pay.js', sdk])
      t.strictSame(filesOf(`Error: x${app}\n${heading}${app}`, message), ['/srv/pay.js'])
    }
  }
  t.strictSame(filesOf(`Error: x${LIBRARY}\nCaused by: Error: y${app}`, 'x'), [sdk])
})

t.test("captureProcess() raises V8's limit, but not the user's", async (t) => {
  const before = Error.stackTraceLimit
  t.teardown(() => (Error.stackTraceLimit = before))
  const limitsWith = (given, exceptions = false) => {
    Error.stackTraceLimit = given
    const capture = captureProcess({ exceptions, warnings: false, signals: false, exits: false })
    const during = Error.stackTraceLimit
    capture.restore()
    return [during, Error.stackTraceLimit]
  }
  t.strictSame(limitsWith(10), [50, 10])
  t.strictSame(limitsWith(7), [7, 7])
  t.strictSame(limitsWith(10, { stackTraceLimit: 10 }), [10, 10])
})

t.test('in a bundle, the site is still the log call or the guarded function', async (t) => {
  const cwd = project(t, {
    'app.cjs': `const { createLogger, attempt } = require('lastword')
      const logger = createLogger({ hooks: { logMethod(args, method) { method(...args) } } })
      require('fs').readFile('/no/such/file', (error) => {
        logger.child({}).error(error)
        attempt(() => Promise.reject(error), { logger, fallback: 0 })
      })`,
  })
  const options = { bundle: true, platform: 'node', packages: 'bundle', logLevel: 'silent' }
  buildSync({ ...options, absWorkingDir: cwd, entryPoints: ['app.cjs'], outfile: 'out.cjs' })
  const { records } = await start(t, node, ['out.cjs'], { cwd }).ended
  t.equal(records.length, 2)
  matchAll(t, records.map(placeOf), [/\.error\(error\)/, /attempt\d*\(/])
})
