import fs from 'node:fs'
import path from 'node:path'
import * as lastword from 'lastword'
import { memory, pretty, stdout } from 'lastword/transports'
import t from 'tap'
import { hasAll, matchAll } from '../support/match.mjs'
import { noTerminal, readRecords, runOnTerminal, runProgram } from '../support/process.mjs'

const HELLO = `
  import { createLogger } from 'lastword'
  createLogger().info({ id: 7 }, 'hello')`

t.test('a bad option throws at set-up, naming it and what it takes', async (t) => {
  const { createLogger, captureExceptions, captureSignals, captureWarnings, guard, when } = lastword
  const cases = [
    [() => createLogger('debug'), /createLogger: "options" takes an object/],
    [() => createLogger({ levle: 'info' }), /unknown option "levle". The options are name, level,/],
    [
      () => createLogger({ level: 'loud' }),
      /"level" takes trace, debug, info, warn, error, fatal or silent, but got 'loud'/,
    ],
    [() => createLogger({ level: 'info,db=loud' }), /"level" takes trace/],
    [
      () => createLogger({ transports: [stdout] }),
      /"transports" takes a list in which each item is a transport/,
    ],
    [() => createLogger({ transports: [] }), /"transports" takes at least one/],
    [() => createLogger({ transport: 'pino-pretty' }), /"transport" takes an object/],
    [
      () => createLogger({ transports: [memory({ level: 'loud' })] }),
      /memory: "level" takes trace/,
    ],
    [() => createLogger({ timeoutMs: -1 }), /"timeoutMs" takes a whole number from 0/],
    [() => createLogger({ limits: { depth: 0 } }), /"limits.depth" takes a whole number from 1/],
    [() => createLogger({ traceback: { limit: 'all' } }), /"traceback.limit" takes a whole number/],
    [() => createLogger({ redact: { keys: 'ssn' } }), /"redact.keys" takes a list/],
    [() => createLogger({ redact: ['a..b'] }), /"redact" takes .* a path such as/],
    [() => createLogger({ serializers: { user: 1 } }), /"serializers.user" takes a function/],
    [() => createLogger({ customLevels: { child: 35 } }), /"customLevels" takes names/],
    [
      () => createLogger({ timestamp: () => Date.now() }),
      /"timestamp" takes .*a function that returns/,
    ],
    [() => createLogger({ timestamp: () => ',"time":' }), /"timestamp" takes/],
    [
      () => createLogger({ breadcrumbs: 1001 }),
      /"breadcrumbs" takes a whole number from 0 to 1000/,
    ],
    [() => createLogger().child({}, { level: 'db=debug' }), /child: "level" takes trace/],
    [() => createLogger().child('db'), /child: "bindings" takes an object/],
    [() => lastword.setDefaultLogger(lastword.getLogger('db')), /a named one follows the default/],
    [() => stdout({ buffer: 'yes' }), /stdout: "buffer" takes true or false/],
    [() => pretty({ colours: true }), /pretty: unknown option "colours"/],
    [() => captureExceptions({ exitCode: 0 }), /"exitCode" takes a whole number from 1 to 255/],
    [() => captureExceptions({ logger: console }), /"logger" takes a logger from createLogger/],
    [
      () => captureExceptions({ handlers: [TypeError] }),
      /"handlers" takes .* when\(ErrorClass, handler\)/,
    ],
    [() => captureWarnings('yes'), /"options" takes true, false or an object/],
    [
      () => captureWarnings({ filters: [{ action: 'hide' }] }),
      /"filters\[0\].action" takes 'ignore', 'once', 'always' or 'error'/,
    ],
    [() => captureSignals({ signals: ['SIGKILL'] }), /"signals" takes .*'SIGINT'/],
    [() => guard(() => {}, { level: 'loud' }), /guard: "level" takes trace/],
    [() => when('TypeError', () => {}), /"ErrorClass" takes a class/],
    [() => lastword.shutdown(256), /takes a whole number from 0 to 255/],
  ]
  for (const [setUp, message] of cases) t.throws(setUp, { name: 'TypeError', message })
})

t.test('importing installs nothing', async (t) => {
  const { stdout } = await runProgram(
    t,
    `
    const state = () => JSON.stringify([process.eventNames().map((name) => [String(name), process.listenerCount(name)]), Object.hasOwn(process, 'emit'), String(Error.prepareStackTrace), Error.stackTraceLimit])
    const before = state()
    for (const entry of ['', '/transports', '/express', '/fastify', '/http']) require('lastword' + entry)
    const heavy = Object.keys(require.cache).filter((file) => /pino-pretty|pino-roll|trace-mapping|nodemailer|@sentry|@opentelemetry/.test(file) && file.includes('node_modules'))
    console.log(before === state(), heavy)`,
    { name: 'app.cjs' },
  )
  t.equal(stdout, 'true []\n')
})

t.test('with no options there is JSON on stdout', async (t) => {
  const { records } = await runProgram(t, HELLO)
  matchAll(t, records, [
    { level: 30, time: Number, pid: Number, hostname: String, id: 7, msg: 'hello' },
  ])
})

t.test(
  'on a terminal there is readable text, in colour unless NO_COLOR is set',
  { skip: noTerminal },
  async (t) => {
    t.match((await runOnTerminal(t, HELLO)).stdout, '\x1b[32mINFO')
    t.match(
      (await runOnTerminal(t, HELLO, { env: { NO_COLOR: '1' } })).stdout,
      /^\[[\d:.]+\] INFO \(\d+\): hello\r\n {4}id: 7\r\n$/,
    )
    hasAll(t, (await runOnTerminal(t, HELLO, { env: { LOG_FORMAT: 'json' } })).records, [
      { msg: 'hello' },
    ])
  },
)

t.test('LOG_FORMAT chooses the format, and LOG_FILE adds a file', async (t) => {
  const run = await runProgram(t, HELLO, {
    env: { LOG_FORMAT: 'Pretty', LOG_FILE: 'logs/app.log' },
  })
  t.match(run.stdout, /^[^\n]*INFO \(\d+\): hello\n {4}id: 7\n$/)
  hasAll(t, readRecords(path.join(run.dir, 'logs/app.log')), [{ msg: 'hello' }])
  t.strictSame(fs.readdirSync(path.join(run.dir, 'logs')), ['app.log'])

  const { records } = await runProgram(t, HELLO, { env: { LOG_FORMAT: 'yaml' } })
  matchAll(t, records, [{ level: 40, msg: /^LOG_FORMAT takes json or pretty/ }, { msg: 'hello' }])
})
