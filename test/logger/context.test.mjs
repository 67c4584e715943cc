import { setImmediate as nextTurn } from 'node:timers/promises'
import { trace } from '@opentelemetry/api'
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node'
import { withContext } from 'lastword'
import t from 'tap'
import { keysInLine, recording } from '../support/logger.mjs'
import { runProgram } from '../support/process.mjs'

t.test('context follows its own work across awaits, and nests', async (t) => {
  const { log, records } = recording()
  const job = (id) =>
    withContext({ id, token: 'x' }, async () => {
      await nextTurn()
      withContext({ step: 1 }, () => log.info(`job ${id}`))
      return id
    })
  t.strictSame(await Promise.all([job(1), job(2)]), [1, 2])
  log.info('outside')
  t.match(records, [
    { id: 1, step: 1, token: '[Redacted]', msg: 'job 1' },
    { id: 2, msg: 'job 2' },
    { id: undefined },
  ])
})

t.test("context beats the base, and gives way to a child's bindings and the call", async (t) => {
  const { log, records, lines } = recording({ base: { a: 'base', b: 'base', c: 'base' } })
  withContext({ a: 'context', b: 'context', c: 'context', level: 1 }, () =>
    log.child({ b: 'child' }).info({ c: 'call' }),
  )
  t.strictSame(keysInLine(lines[0]).sort(), ['_level', 'a', 'b', 'c', 'level', 'time'])
  t.match(records, [{ a: 'context', b: 'child', c: 'call' }])
})

t.test('context reaches the crash record', async (t) => {
  const crashes = [
    `throw new Error('x')`,
    `setTimeout(() => { throw new Error('x') })`,
    `Promise.reject(new Error('x'))`,
    `return (async () => { await null; throw 'x' })()`,
  ]
  for (const crash of crashes) {
    const { records } = await runProgram(
      t,
      `
      import { captureExceptions, withContext } from 'lastword'
      captureExceptions()
      setImmediate(() => withContext({ job: 7 }, () => { ${crash} }))`,
    )
    t.match(records, [{ level: 60, job: 7 }], crash)
  }
})

t.test('an active OpenTelemetry span gives its ids', async (t) => {
  new NodeTracerProvider().register()
  const { log, records } = recording()
  const { traceId, spanId } = await trace
    .getTracer('test')
    .startActiveSpan('work', async (span) => {
      await nextTurn()
      log.info('inside')
      return span.spanContext()
    })
  log.info('outside')
  t.match(records, [{ trace_id: traceId, span_id: spanId }, { trace_id: undefined }])
})

t.test('breadcrumbs go to the next error, once, masked and as they were', async (t) => {
  const { log, records } = recording({ breadcrumbs: 2 })
  const state = { step: 0, password: 'x' }
  while (++state.step <= 3) log.child({ part: 'db' }).debug(state, 'trying')
  log.warn('no error yet')
  log.error({ breadcrumbs: 'mine' }, 'failed')
  log.error('again')
  t.strictSame(
    records.map((record) => record.breadcrumbs?.length),
    [undefined, 2, undefined],
  )
  t.match(records[1], {
    _breadcrumbs: 'mine',
    breadcrumbs: [2, 3].map((step) => ({
      level: 20,
      step,
      part: 'db',
      password: '[Redacted]',
      msg: 'trying',
      pid: undefined,
    })),
  })
})

t.test('each request has its own breadcrumbs', async (t) => {
  const { log, records } = recording({ breadcrumbs: 5 })
  const request = (id) =>
    withContext({ id }, async () => {
      withContext({ nested: true }, () => log.debug(`start ${id}`))
      await nextTurn()
      log.error('failed')
    })
  log.debug('outside')
  await Promise.all([request(1), request(2)])
  t.strictSame(
    records.map(({ breadcrumbs }) => breadcrumbs.map(({ msg }) => msg)),
    [['start 1'], ['start 2']],
  )
})
