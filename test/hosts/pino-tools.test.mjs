// Tools that are made for pino see the raw call, and put parts of it in places of their own.
import { once } from 'node:events'
import http from 'node:http'
import { createRequire } from 'node:module'
import { ecsFormat } from '@elastic/ecs-pino-format'
import { createGcpLoggingPinoConfig } from '@google-cloud/pino-logging-gcp-config'
import Joi from 'joi'
import t from 'tap'
import { recording } from '../support/logger.mjs'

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

t.test("Google's configuration has a masked stack_trace", async (t) => {
  // With these given, it asks no metadata server and writes no record of its own.
  const config = createGcpLoggingPinoConfig({
    serviceContext: { service: 'shop' },
    traceGoogleCloudProjectId: '',
    inihibitDiagnosticMessage: true,
  })
  const { log, lines, records } = recording(config)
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
