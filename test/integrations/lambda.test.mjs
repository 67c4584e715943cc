// What withLambda() does in one process. test/hosts/lambda.test.mjs adds the runtime, the freeze and the kill.
import fs from 'node:fs'
import path from 'node:path'
import { addContext, guard, withContext } from 'lastword'
import { withLambda } from 'lastword/lambda'
import { file, memory, otlp, webhook, worker } from 'lastword/transports'
import t from 'tap'
import { hasAll } from '../support/match.mjs'
import { readRecords, scratch } from '../support/process.mjs'
import {
  loggerWith,
  resettingPort,
  silentPort,
  startReceiver,
  urlsAt,
} from '../transports/remote/support.mjs'

/** A wait of this length would outlast the test. */
const ENDLESS_MS = 600_000

function contextOf(awsRequestId, remainingMs = 2 * ENDLESS_MS) {
  return { awsRequestId, getRemainingTimeInMillis: () => remainingMs }
}

function setUp(t, transports = memory(), options) {
  const made = loggerWith(t, transports, options)
  const wrap = (handler, own) =>
    withLambda(handler, { logger: made.log, flushMs: ENDLESS_MS, ...own })
  return { ...made, wrap, records: made.local.records }
}

t.test('each invocation has its own context, and only the first is a cold start', async (t) => {
  const { log, wrap, records } = setUp(t)
  const handler = wrap(async ({ userId, then }) => {
    if (userId) addContext({ userId })
    log.info('working')
    // A runtime may begin the next invocation from within this one.
    return then?.()
  })
  await handler({ userId: 7, then: () => handler({}, contextOf('b')) }, contextOf('a'))
  hasAll(t, records, [
    { reqId: 'a', coldStart: true, userId: 7 },
    { reqId: 'b', coldStart: false, userId: undefined },
  ])
})

t.test('a failure is logged once, in the context of its throw, and rethrown', async (t) => {
  const { log, wrap, records } = setUp(t)
  const error = Object.freeze(new Error('sold out'))
  const fail = async () => Promise.reject(error)
  const nested = wrap(() => withContext({ step: 'pay' }, fail))
  for (const handler of [nested, nested, wrap(guard(fail, { logger: log }))])
    t.equal(await handler({}, contextOf('a')).catch((thrown) => thrown), error)
  t.equal(await wrap(() => Promise.reject('text'))().catch((thrown) => thrown), 'text')
  const logged = { level: 50, origin: 'lambda', step: 'pay', reqId: 'a' }
  hasAll(t, records, [logged, logged, { origin: 'guard' }, { origin: 'lambda' }])
  t.match(records[3].err.site.frames.at(-1).source, "Promise.reject('text')")
})

t.test('a wrapped handler that another calls is part of its invocation', async (t) => {
  const { wrap, records } = setUp(t)
  const access = { access: true }
  const failing = wrap(async () => Promise.reject(new Error('sold out')), access)
  const fine = wrap(() => addContext({ userId: 7 }), access)
  await t.rejects(wrap(failing, access)({}, contextOf('twice')))
  await wrap((event) => failing(event).catch(() => {}), access)({}, contextOf('caught'))
  await wrap(async (...args) => fine(...args), access)({}, contextOf('fine'))
  t.throws(() => wrap(wrap(() => JSON.parse('{')))({}, contextOf('sync')), SyntaxError)
  hasAll(t, records, [
    { reqId: 'twice', level: 50 },
    { reqId: 'caught', level: 50 },
    { reqId: 'fine', level: 30, userId: 7 },
    { reqId: 'sync', level: 50 },
  ])
})

t.test('a handler keeps its shape', async (t) => {
  const { wrap, records } = setUp(t)
  const streaming = Symbol.for('aws.lambda.runtime.handler.streaming')
  function order(_event, _context, callback) {
    callback(new Error('sold out'), this)
  }
  const handler = wrap(Object.assign(order, { [streaming]: 'response' }))
  t.same([handler.name, handler.length, handler[streaming]], ['order', 3, 'response'])
  const replies = []
  handler.call('self', {}, contextOf('a'), (error, self) =>
    replies.push(error.message, self, records.length),
  )
  t.same(replies, ['sold out', 'self', 1])
  t.equal(wrap((event) => event + 1)(1), 2)
  t.throws(() => wrap(() => JSON.parse('{'))(), SyntaxError)
  t.equal(records.length, 2)
})

t.test('an access record names the request of an HTTP event', async (t) => {
  const { wrap, records } = setUp(t)
  const handler = wrap(async () => ({ statusCode: 503 }), { access: true })
  const queryStringParameters = { token: 'hunter2' }
  await handler({ httpMethod: 'PUT', path: '/a/7', resource: '/a/{id}', queryStringParameters })
  await handler(null)
  hasAll(t, records, [
    { level: 40, method: 'PUT', url: '/a/7?token=[Redacted]', route: '/a/{id}', status: 503 },
    { level: 30, msg: 'invocation completed', status: undefined },
  ])
})

t.test('buffers, workers and receivers have the records when the handler returns', async (t) => {
  const dir = scratch(t)
  const [buffered, threaded] = ['a.log', 'b.log'].map((name) => path.join(dir, name))
  const [hooks, collector] = [await startReceiver(t), await startReceiver(t)]
  const { log, wrap } = setUp(t, [
    file({ path: buffered, buffer: true }),
    worker({ target: 'pino/file', options: { destination: threaded } }),
    webhook({ url: hooks.hook }),
    otlp({ url: collector.otlp, level: 'warn' }),
  ])
  await wrap(async () => {
    log.error('sold out')
    log.warn('done')
  })()
  t.same([readRecords(buffered).length, readRecords(threaded).length], [2, 2])
  t.same([hooks.bodies.length, collector.logs.length], [1, 2])
  // This flush blocks, so the record is not for the receivers, which are in this process.
  wrap(() => log.info('synchronous'))()
  for (const name of [buffered, threaded]) t.match(fs.readFileSync(name, 'utf8'), 'synchronous')
})

t.test('repeats stay grouped across calls and flushes, and close() has their count', async (t) => {
  const hooks = await startReceiver(t)
  const { log, wrap } = setUp(t, webhook({ url: hooks.hook, windowMs: ENDLESS_MS }))
  const handler = wrap(async () => {
    log.error('sold out')
    await log.flush()
  })
  for (let call = 0; call < 30; call++) await handler()
  hasAll(t, hooks.bodies, [{ count: 1 }])
  await log.close()
  hasAll(t, hooks.bodies, [{ count: 1 }, { count: 29 }])
})

for (const [name, urlsOf] of Object.entries({
  'is down': async (t) => urlsAt(await resettingPort(t)),
  hangs: async (t) => urlsAt(await silentPort(t)),
  'answers 503': (t) => startReceiver(t, () => [503]),
})) {
  t.test(
    `where the receiver ${name}, one call waits its bound and no later one waits`,
    async (t) => {
      const urls = await urlsOf(t)
      const transports = [webhook({ url: urls.hook }), otlp({ url: urls.otlp })]
      const { log, wrap, notices } = setUp(t, transports, { timeoutMs: 100 })
      await wrap(async () => log.error('sold out'), { flushMs: 100 })()
      t.same(
        notices()
          .map(({ transport }) => transport)
          .sort(),
        ['otlp', 'webhook'],
      )
      const healthy = wrap(async () => log.info('working'))
      const turn = new Promise((resolve) => setImmediate(resolve, 'waited'))
      for (let call = 0; call < 5; call++) t.equal(await Promise.race([healthy(), turn]), undefined)
    },
  )
}

t.test('a timeout is logged once, and the handler may still answer', async (t) => {
  let logged
  const isLogged = new Promise((resolve) => (logged = resolve))
  const { wrap, records } = setUp(t, { write: () => logged() })
  const connection = setInterval(() => {}, 1000)
  t.teardown(() => clearInterval(connection))
  const handler = wrap(() => isLogged.then(() => 'late'), { watchdog: false })
  t.equal(await handler({}, contextOf('a', 200)), 'late')
  hasAll(t, records, [
    { level: 50, origin: 'lambda', reqId: 'a', err: { type: 'InvocationTimeout' } },
  ])
})

t.test('bad arguments are refused at set-up', async (t) => {
  t.throws(() => withLambda({}), /withLambda: "handler" takes a function/)
  t.throws(() => withLambda(() => {}, { flushMs: -1 }), /withLambda: "flushMs" takes/)
})
