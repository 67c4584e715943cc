import { sentry } from 'lastword/transports'
import t from 'tap'
import { matchAll } from '../../support/match.mjs'
import { runProgram } from '../../support/process.mjs'
import { loggerWith, SENTRY_KEY, startReceiver } from './support.mjs'

async function setUp(t, options, answer) {
  const events = await startReceiver(t, answer)
  const transport = sentry({ dsn: events.dsn, environment: 'staging', release: '1.2.3' })
  return { events, ...loggerWith(t, transport, options) }
}

t.test('an event has frames, source, causes, fingerprint and context', async (t) => {
  const { log, local, events } = await setUp(t, { breadcrumbs: 2, traceback: { contextLines: 1 } })
  const trace = { trace_id: 'a'.repeat(32), span_id: 'b'.repeat(16) }
  log.debug({ sku: 'A1' }, 'priced')
  const cause = new AggregateError([new RangeError('no stock'), 404], 'all failed')
  const err = new TypeError('cannot ship', { cause })
  log.error({ err, orderId: 7, count: 3, ...trace }, 'checkout failed')
  await log.flush()

  const [{ url, body }] = events.requests
  const [record] = local.records
  t.match(url, new RegExp(`^/api/42/envelope/\\?.*sentry_key=${SENTRY_KEY}`))
  matchAll(t, body, {
    event_id: /^[\da-f]{32}$/,
    level: 'error',
    timestamp: record.time / 1000,
    message: 'checkout failed',
    environment: 'staging',
    release: '1.2.3',
    fingerprint: [record.err.fingerprint],
    tags: { service: 'orders' },
    contexts: { trace },
    extra: { orderId: 7, count: 1, _count: 3 },
    breadcrumbs: [{ level: 'debug', message: 'priced', data: { sku: 'A1' } }],
  })
  matchAll(t, body.exception.values, [
    { value: '404', mechanism: { exception_id: 3, parent_id: 1, source: 'errors[1]' } },
    { type: 'RangeError', mechanism: { exception_id: 2, parent_id: 1, source: 'errors[0]' } },
    {
      type: 'AggregateError',
      mechanism: { parent_id: 0, source: 'cause', is_exception_group: true },
    },
    { type: 'TypeError', mechanism: { exception_id: 0, handled: true } },
  ])
  matchAll(t, body.exception.values[3].stacktrace.frames.at(-1), {
    filename: import.meta.filename,
    in_app: true,
    lineno: record.err.frames.at(-1).line,
    context_line: /^const err = new TypeError/,
    pre_context: [/const cause/],
    post_context: [/log\.error/],
  })
})

t.test('a huge record makes an event that Sentry takes', async (t) => {
  const { log, events } = await setUp(t)
  const errors = Array.from({ length: 50 }, () => new Error('é'.repeat(3000)))
  const fields = Object.fromEntries(errors.map((_, index) => [`f${index}`, 'é'.repeat(9000)]))
  log.error({ err: new AggregateError(errors, 'many'), ...fields })
  await log.flush()
  t.ok(Buffer.byteLength(events.requests[0].text) < 200_000)
  t.equal(events.bodies[0].exception.values.at(-1).value, 'many')
})

t.test('a rate limit that comes with a success is honoured', async (t) => {
  const limited = [200, { 'x-sentry-rate-limits': '1:error:project, 900:transaction:project' }]
  const { log, events } = await setUp(t, {}, (_, index) => (index === 0 ? limited : [200]))
  log.error('one')
  log.error('two')
  await log.flush()
  const [first, second] = events.requests
  t.ok(second.at - first.at >= 990)
})

t.test('the application’s own client is left alone, and no hook is installed', async (t) => {
  const [ours, theirs] = [await startReceiver(t), await startReceiver(t)]
  const run = await runProgram(
    t,
    `import * as Sentry from '@sentry/node'
    import { captureExceptions, createLogger } from 'lastword'
    import { sentry } from 'lastword/transports'
    const client = Sentry.init({ dsn: '${theirs.dsn}', defaultIntegrations: false })
    Sentry.setTag('owner', 'application')
    const hooks = () => ['uncaughtException', 'unhandledRejection'].map((name) => process.listenerCount(name))
    const before = hooks()
    const log = createLogger({ timeoutMs: 30000, transports: [sentry()] })
    log.error('ours')
    await log.flush()
    Sentry.captureMessage('theirs')
    await Sentry.flush()
    console.log(JSON.stringify({ same: Sentry.getClient() === client, before, after: hooks() }))
    captureExceptions()
    throw new Error('crash')`,
    { env: { SENTRY_DSN: ours.dsn } },
  )
  const [{ same, before, after }] = run.records
  t.same([same, after], [true, before])
  matchAll(t, ours.bodies, [
    { message: 'ours', tags: { owner: undefined } },
    { level: 'fatal', exception: { values: [{ mechanism: { handled: false } }] } },
  ])
  t.same(theirs.bodies.map(({ message }) => message).filter(Boolean), ['theirs'])
})
