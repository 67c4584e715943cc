// Tools that are made for pino see the raw call, and put parts of it in places of their own.
import { once } from 'node:events'
import fs from 'node:fs'
import http from 'node:http'
import { createRequire } from 'node:module'
import path from 'node:path'
import { ecsFormat } from '@elastic/ecs-pino-format'
import { createGcpLoggingPinoConfig } from '@google-cloud/pino-logging-gcp-config'
import Joi from 'joi'
import t from 'tap'
import { recording } from '../support/logger.mjs'
import { hasAll, matchAll } from '../support/match.mjs'
import { recordingAsPino } from '../support/pino.mjs'
import { runProgram } from '../support/process.mjs'

const Sentry = createRequire(import.meta.url)('@sentry/node')

// Put together here, so that no line of source in a record has it.
const PW = ['hunt', 'er2'].join('')

/** Only a field of this error says that its message quotes a secret. */
function refusal() {
  const { error } = Joi.object({ password: Joi.string().pattern(/^\d+$/) }).validate({
    password: PW,
  })
  return new Error(`cannot sign up: ${error.message}`, { cause: error })
}

// With these given, it asks no metadata server and writes no record of its own.
const googleConfig = () =>
  createGcpLoggingPinoConfig({
    serviceContext: { service: 'shop' },
    traceGoogleCloudProjectId: '',
    inihibitDiagnosticMessage: true,
  })

t.test("under Google's configuration, a record can choose its severity", async (t) => {
  for (const { log, records } of [recording(googleConfig()), recordingAsPino(googleConfig())]) {
    log.info({ severity: 'NOTICE' }, 'chosen')
    log.error(new Error('usual'))
    hasAll(t, records, [
      { severity: 'NOTICE', level: 30, message: 'chosen', _severity: undefined },
      { severity: 'ERROR', level: 50, message: 'usual' },
    ])
  }
})

t.test("Elastic's configuration works with only the import changed", async (t) => {
  const { log, records } = recordingAsPino(ecsFormat({ apmIntegration: false }))
  log.error(new TypeError('no price'))
  matchAll(t, records, [
    {
      'log.level': 'error',
      'process.pid': process.pid,
      message: 'no price',
      error: { type: 'TypeError' },
    },
  ])
})

t.test("pino-caller names the application's line", async (t) => {
  // A copy in the project finds the same pino as lastword does. This folder has one of its own.
  const packages = path.join(import.meta.dirname, 'node_modules')
  const source = fs.readFileSync(path.join(packages, 'pino-caller/index.js'))
  const { records } = await runProgram(
    t,
    `
    const withCaller = require('pino-caller')
    const hooks = { logMethod(args, method) { method.apply(this, args) } }
    function placeOrder(log) {
      log.info('root')
      log.child({ a: 1 }).error(new Error('child'))
      log.fatal(new Error('fatal'))
    }
    const { prepareStackTrace } = Error
    placeOrder(withCaller(require('lastword').createLogger({ exitOnFatal: false })))
    placeOrder(withCaller(require('lastword/pino')()))
    placeOrder(withCaller(require('lastword/pino')({ hooks }), { stackAdjustment: 1 }))
    console.log(Error.prepareStackTrace === prepareStackTrace)`,
    {
      name: 'app.cjs',
      files: { 'node_modules/pino-caller/index.js': source },
      env: { NODE_PATH: packages },
    },
  )
  t.equal(records.pop(), true, 'the stack formatter is put back')
  const lines = [5, 6, 7].map((line) => ({ caller: RegExp(`^placeOrder .*app.cjs:${line}:`) }))
  matchAll(t, records, [...lines, ...lines, ...lines])
})

t.test('pino-pretty works as the stream and as the transport, and shows a crash', async (t) => {
  for (const args of [
    `pretty({ colorize: false })`,
    `{ transport: { target: 'pino-pretty', options: { colorize: false } } }`,
  ]) {
    const { stdout, exitCode } = await runProgram(
      t,
      `
      import 'lastword/register'
      import pino from 'lastword/pino'
      import pretty from 'pino-pretty'
      pino(${args}).info({ token: 'abc' }, 'started')
      throw new Error('crash')`,
    )
    t.equal(exitCode, 1)
    t.match(stdout, /INFO \(\d+\): started\n +token: "\[Redacted\]"\n.*FATAL \(\d+\): crash/)
  }
})

t.test("Google's configuration has a masked stack_trace", async (t) => {
  const { log, lines, records } = recording(googleConfig())
  log.error(refusal())
  log.error(new Error(`bad password=${PW}`))
  t.equal(records.length, 2)
  t.match(records[0].stack_trace, /^Error: cannot sign up: "password" with value "\[Redacted\]"/)
  t.notMatch(lines.join(), PW)
})

t.test("Elastic's configuration has a masked error and URL", async (t) => {
  const { log, lines, records } = recording(
    ecsFormat({ convertReqRes: true, apmIntegration: false }),
  )
  const server = http.createServer((req, res) => {
    log.info({ req }, 'request')
    res.end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close().closeAllConnections())
  const base = `http://127.0.0.1:${server.address().port}`
  await fetch(`${base}/a?token=abc&page=2`, { headers: { authorization: `Bearer ${PW}` } })
  await fetch(`${base}/callback?code=${PW}&state=1`)
  log.error(refusal())

  t.equal(records.length, 3)
  t.match(records[0].url, {
    full: `${base}/a?token=[Redacted]&page=2`,
    query: 'token=[Redacted]&page=2',
  })
  t.match(records[2].error.stack_trace, '"password" with value "[Redacted]"')
  t.notMatch(lines.join(), PW)
})

t.test("Sentry's pinoIntegration sends masked events and logs, with their frames", async (t) => {
  const items = []
  Sentry.init({
    dsn: 'http://public@127.0.0.1/1',
    defaultIntegrations: false,
    integrations: [
      Sentry.linkedErrorsIntegration(),
      Sentry.pinoIntegration({ error: { levels: ['error'] } }),
    ],
    enableLogs: true,
    sendClientReports: false,
    skipOpenTelemetrySetup: true,
    transport: () => ({
      async send([, sent]) {
        items.push(...sent)
        return { statusCode: 200 }
      },
      flush: async () => true,
    }),
  })
  const { log } = recording()
  log.error(refusal())
  log.info(`connecting to postgres://app:${PW}@db/x`)
  await Sentry.close()

  const ofType = (wanted) => items.filter(([{ type }]) => type === wanted).map(([, body]) => body)
  t.equal(ofType('event').length, 1)
  const [cause, error] = ofType('event')[0].exception.values
  t.match(cause, { type: 'ValidationError', value: '"[Redacted]"' })
  t.equal(error.stacktrace.frames.at(-1).function, 'refusal')
  t.match(JSON.stringify(ofType('log')), 'postgres://[Redacted]@db/x')
  t.notMatch(JSON.stringify(items), PW)
})
