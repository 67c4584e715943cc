import { setImmediate as nextTurn } from 'node:timers/promises'
import { trace } from '@opentelemetry/api'
import { NodeTracerProvider } from '@opentelemetry/sdk-trace-node'
import { attempt, withContext } from 'lastword'
import t from 'tap'
import { caught, keysInLine, recording } from '../support/logger.mjs'
import { hasAll } from '../support/match.mjs'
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
  hasAll(t, records, [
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
  hasAll(t, records, [{ a: 'context', b: 'child', c: 'call' }])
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
    hasAll(t, records, [{ level: 60, job: 7 }], crash)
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
  hasAll(t, records, [{ trace_id: traceId, span_id: spanId }, { trace_id: undefined }])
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
  hasAll(t, records[1], {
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

t.test('one error object that fails again has the context of each new failure', async (t) => {
  const surroundings = {
    alone: (fn) => fn(),
    'in one scope': (fn) => withContext({ job: 1 }, fn),
    'deep in one scope': (fn, depth = 100) =>
      depth ? withContext({ depth }, () => surroundings['deep in one scope'](fn, depth - 1)) : fn(),
  }
  for (const [name, surround] of Object.entries(surroundings)) {
    const { log: logger, records } = recording()
    const error = new Error('cached')
    const raise = () => {
      throw error
    }
    const guarded = (fn) => attempt(fn, { logger, fallback: null })
    const later = () => nextTurn().then(raise)
    const throwUnderA = () => caught(() => withContext({ user: 'a' }, raise))
    await surround(async () => {
      throwUnderA()
      for (const user of ['b', 'c']) withContext({ user }, () => guarded(raise))
      const both = ['d', 'e'].map((user) => withContext({ user }, () => guarded(later)))
      throwUnderA()
      await Promise.all(both)
      throwUnderA()
      guarded(raise)
      throwUnderA()
      guarded(() => withContext({ user: 'f' }, () => withContext({ user: 'g' }, raise)))
      guarded(() => withContext({ user: 'h' }, () => attempt(raise, { logger })))
    })
    t.strictSame(
      records.map(({ user }) => user),
      ['b', 'c', 'd', 'e', undefined, 'g', 'h'],
      name,
    )
  }
})

t.test('an error is logged once on its way up through any number of contexts', async (t) => {
  const { log: logger, records } = recording()
  const descend = (depth) =>
    withContext({ depth }, () =>
      attempt(() => (depth < 100 ? descend(depth + 1) : null.x), { logger }),
    )
  t.throws(() => descend(1), TypeError)
  t.strictSame(
    records.map(({ depth }) => depth),
    [100],
  )
})

t.test('a crash does not get the context of an earlier throw of its error', async (t) => {
  const crashes = [
    [`withContext({ user: 'b' }, () => Promise.reject(error))`, 'b'],
    [`process.nextTick(raise)`, undefined],
    [`setImmediate(async () => raise())`, undefined],
    [`attempt(raise, { fallback: null, level: 'debug' }); raise()`, undefined],
    [`(async () => { await null; withContext({ user: 'c' }, raise) })()`, 'c'],
  ]
  for (const [crash, user] of crashes) {
    const { records } = await runProgram(
      t,
      `
      import { attempt, captureExceptions, withContext } from 'lastword'
      captureExceptions()
      const error = new Error('cached')
      const raise = () => { throw error }
      setImmediate(() => {
        try { withContext({ user: 'a' }, raise) } catch {}
        ${crash}
      })`,
    )
    t.strictSame(
      records.map((record) => [record.level, record.user]),
      [[60, user]],
      crash,
    )
  }
})

t.test('breadcrumbs that do not fit lose the oldest, and say how many', async (t) => {
  const { log, records } = recording({ breadcrumbs: 100, limits: { recordBytes: 4096 } })
  for (let step = 1; step <= 100; step++) log.debug({ step })
  log.child({ breadcrumbs: 'mine' }).error('failed')
  hasAll(t, records, [{ msg: 'failed', _breadcrumbs: 'mine' }])
  const [marker, ...kept] = records[0].breadcrumbs
  t.match(marker, new RegExp(`\\b${100 - kept.length} more records`))
  t.equal(kept.at(-1).step, 100)
})
