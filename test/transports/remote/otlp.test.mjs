import { hostname } from 'node:os'
import { otlp } from 'lastword/transports'
import t from 'tap'
import { matchAll } from '../../support/match.mjs'
import { runProgram } from '../../support/process.mjs'
import { loggerWith, startReceiver } from './support.mjs'

async function setUp(t, options, answer) {
  const collector = await startReceiver(t, answer)
  const url = new URL(collector.otlp).origin
  return {
    collector,
    ...loggerWith(t, otlp({ url, resource: { 'service.version': '2' } }), options),
  }
}

t.test('a record follows the semantic conventions', async (t) => {
  const { log, local, collector } = await setUp(t, { caller: true })
  const err = Object.assign(new TypeError('boom', { cause: new Error('root') }), { code: 'E_X' })
  log.child({ name: 'db' }).error({ err, order: { id: 7, tags: ['a'], note: null } }, 'failed')
  await log.flush()
  const [record] = local.records
  const [shipped] = collector.logs
  t.equal(collector.requests[0].url, '/v1/logs')
  t.match(shipped, { body: 'failed', scope: 'db', severityNumber: 17, severityText: 'error' })
  t.equal(shipped.timeUnixNano, `${record.time}000000`)
  t.same(shipped.resource, {
    'service.name': 'orders',
    'service.version': '2',
    'host.name': hostname(),
    'process.pid': process.pid,
  })
  const { 'exception.traceback': traceback, ...attributes } = shipped.attributes
  t.match(traceback, /Error: root[^]*TypeError \[E_X\]: boom/)
  t.same(attributes, {
    order: { id: 7, tags: ['a'], note: null },
    'code.file.path': import.meta.filename,
    'code.line.number': record.caller.line,
    ...(record.caller.function && { 'code.function.name': record.caller.function }),
    'exception.type': 'TypeError',
    'exception.message': 'boom',
    'exception.stacktrace': record.err.stack,
    'exception.fingerprint': record.err.fingerprint,
    'error.code': 'E_X',
  })
})

t.test('it takes the logger’s level, and each level has its severity', async (t) => {
  const { log, collector } = await setUp(t, { level: 'debug', customLevels: { notice: 35 } })
  for (const level of ['trace', 'debug', 'info', 'notice', 'warn', 'error', 'critical'])
    log[level]('')
  await log.flush()
  const numbers = collector.logs.map(({ severityNumber }) => severityNumber)
  t.same(
    numbers.sort((a, b) => a - b),
    [5, 9, 11, 13, 17, 21],
  )
})

t.test('records go in order and in batches, with no flush', async (t) => {
  const { log, collector } = await setUp(t)
  for (let index = 0; index < 2000; index++) log.info({ index })
  for (let seen = 1; collector.logs.length < 2000; seen++) await collector.atLeast(seen)
  t.strictSame(
    collector.logs.map(({ attributes }) => attributes.index),
    [...Array(2000).keys()],
  )
  t.ok(collector.requests.length >= 4 && collector.requests.length < 100)
})

t.test('values that a Collector would refuse a whole batch for are made valid', async (t) => {
  const { log, collector } = await setUp(t)
  log.info({ huge: 1e30, half: 'a\ud83d', trace_id: 'not hex', span_id: 'x' })
  await log.flush()
  const [{ attributes, traceId }] = collector.logs
  t.strictSame(attributes, { huge: '1e+30', half: 'a\ufffd', trace_id: 'not hex', span_id: 'x' })
  t.equal(traceId, undefined)
})

t.test('a partial success is counted and not tried again', async (t) => {
  const partialSuccess = { rejectedLogRecords: '2', errorMessage: 'too old' }
  const { log, collector, notices } = await setUp(t, {}, () => [
    200,
    {},
    JSON.stringify({ partialSuccess }),
  ])
  for (const word of ['one', 'two', 'three']) log.info(word)
  await log.close()
  t.equal(collector.logs.length, 3)
  matchAll(t, notices(), [{ msg: /refused some records: too old/ }, { dropped: 2 }])
})

t.test('a Retry-After beyond the exporter’s patience is honoured too', async (t) => {
  const answer = () => [429, { 'retry-after': '600' }]
  const { log, collector, notices } = await setUp(t, {}, answer)
  log.info('one')
  await log.close()
  t.equal(collector.requests.length, 1)
  matchAll(t, notices(), [{ msg: /answered 429/ }, { dropped: 1 }])
})

t.test('a full queue drops records and counts them, but takes a fatal one', async (t) => {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  const { log, collector, notices } = await setUp(
    t,
    { limits: { queueBytes: 10_000 } },
    () => opened,
  )
  for (let index = 0; index < 500; index++) log.info({ index })
  log.critical('last')
  open([200])
  await log.close()
  matchAll(t, notices(), [{ msg: /queue is full/ }, { dropped: 501 - collector.logs.length }])
  t.ok(collector.logs.length < 200 && collector.logs.some(({ body }) => body === 'last'))
})

t.test('the standard variables and the active span are used', async (t) => {
  const collector = await startReceiver(t)
  const run = await runProgram(
    t,
    `import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node'
    import { createLogger } from 'lastword'
    import { otlp } from 'lastword/transports'
    const provider = new NodeTracerProvider()
    provider.register()
    const log = createLogger({ name: 'orders', timeoutMs: 30000, transports: [otlp()] })
    provider.getTracer('test').startActiveSpan('work', (span) => {
      log.info('inside')
      console.log(JSON.stringify(span.spanContext()))
    })`,
    {
      env: {
        OTEL_EXPORTER_OTLP_ENDPOINT: `${new URL(collector.otlp).origin}/otlp`,
        OTEL_EXPORTER_OTLP_HEADERS: 'authorization=Bearer%20abc',
        OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
        OTEL_SERVICE_NAME: 'shop',
        OTEL_RESOURCE_ATTRIBUTES: 'region=north',
      },
    },
  )
  const [{ traceId, spanId }] = run.records
  matchAll(t, collector.requests, [
    { url: '/otlp/v1/logs', headers: { authorization: 'Bearer abc', 'content-encoding': 'gzip' } },
  ])
  matchAll(t, collector.logs, [
    { traceId, spanId, resource: { 'service.name': 'shop', region: 'north' } },
  ])
})

t.test('pino-loki through worker() gets the last records too', async (t) => {
  const loki = await startReceiver(t, () => [204])
  await runProgram(
    t,
    `import { createLogger } from 'lastword'
    import { worker } from 'lastword/transports'
    const options = { host: '${new URL(loki.hook).origin}', labels: { service: 'orders' } }
    const log = createLogger({ timeoutMs: 30000, transports: [worker({ target: 'pino-loki', options })] })
    log.info('before')
    log.fatal('the end')`,
  )
  matchAll(
    t,
    loki.bodies.flatMap(({ streams }) => streams),
    [/before/, /the end/].map((line) => ({
      stream: { service: 'orders' },
      values: [[/\d+/, line]],
    })),
  )
})

t.test(
  'flush() waits for the records so far, not for a program that goes on logging',
  async (t) => {
    let busy = true
    const { log, collector, notices } = await setUp(t, {}, () => {
      // At level error it crosses to the thread at once, so the queue is never empty.
      if (busy) log.error('later')
      return [200]
    })
    log.info('before')
    await log.flush()
    busy = false
    t.equal(collector.logs[0].body, 'before')
    t.same(notices(), [])
  },
)
