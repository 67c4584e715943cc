import { getLogger } from 'lastword'
import { webhook } from 'lastword/transports'
import pino from 'pino'
import t from 'tap'
import { matchAll } from '../../support/match.mjs'
import { distinctError, loggerWith, startReceiver, sum } from './support.mjs'

async function setUp(t, options, loggerOptions) {
  const hooks = await startReceiver(t)
  const transport = webhook({ url: hooks.hook, ...options })
  const alerts = () => hooks.bodies.map(({ title, count }) => [title, count])
  const total = () => sum(hooks.bodies.map(({ count }) => count))
  return { hooks, transport, alerts, total, ...loggerWith(t, transport, loggerOptions) }
}

// First, because getLogger() belongs to the first logger of a process.
t.test('the service is the root logger, whichever named logger has the error', async (t) => {
  const { log, hooks } = await setUp(t)
  getLogger('db').error('timeout')
  await log.flush()
  matchAll(t, hooks.bodies, [{ service: 'orders', record: { name: 'db' } }])
})

t.test('alerts start at error, and their level can change while running', async (t) => {
  const { log, transport, alerts } = await setUp(t)
  log.warn('unheard')
  transport.level = 'warn'
  log.warn('heard')
  transport.level = 'fatal'
  log.error('unheard too')
  await log.flush()
  t.same(alerts(), [['heard', 1]])
})

t.test('a count goes when its window ends, with the latest record and no flush', async (t) => {
  const { log, hooks, total } = await setUp(t, { windowMs: 500 })
  for (let id = 1; id <= 5; id++) log.error({ id }, `order ${id} failed`)
  for (let seen = 1; total() < 5; seen++) await hooks.atLeast(seen)
  t.match(hooks.bodies[0], { count: 1, record: { id: 1 } })
  t.match(hooks.bodies.at(-1), { record: { id: 5 } })
  t.equal(total(), 5)
  t.ok(hooks.bodies.length < 5)
})

t.test('errors are told apart wherever a record has them, and messages by shape', async (t) => {
  const { log, alerts } = await setUp(t)
  for (let id = 1; id <= 3; id++) {
    log.error({ error: new TypeError('a') }, 'failed')
    log.error({ job: { result: [new RangeError('b')] } }, 'failed')
    log.error(`user ${id} is locked`)
    log.error({
      frames: [{ file: 1 }],
      type: 'x',
      err: { type: 'Odd', message: '', frames: [{ file: 1 }] },
    })
  }
  await log.flush()
  const firsts = ['TypeError: a', 'RangeError: b', 'user 1 is locked', 'Odd']
  t.same(
    alerts().slice(0, 4),
    firsts.map((title) => [title, 1]),
  )
  t.same(
    alerts()
      .slice(4)
      .map(([, count]) => count),
    [2, 2, 2, 2],
  )
})

t.test('past the rate limit, one alert stands for the rest', async (t) => {
  const { log, hooks, total } = await setUp(t, { rateLimit: 3 })
  for (let index = 0; index < 3000; index++) log.error(distinctError(index))
  for (let index = 0; index < 50; index++) log.error(distinctError(7))
  log.error(distinctError(8))
  await log.flush()
  t.equal(hooks.bodies.length, 4)
  t.equal(total(), 3051)
  t.match(hooks.bodies[3].others, { length: 10, 0: { title: 'Error: no n', count: 51 } })
})

t.test(
  'a flush after each error is no way around the limit, and close() has the rest',
  async (t) => {
    const { log, hooks, total } = await setUp(t, { rateLimit: 2 })
    for (let index = 0; index < 20; index++) {
      log.error('again')
      await log.flush()
    }
    t.equal(hooks.bodies.length, 3)
    await log.close()
    t.same([hooks.bodies.length, total()], [4, 20])
  },
)

t.test('with no room to hold records, their count still adds up', async (t) => {
  const { log, hooks, total } = await setUp(t, {}, { limits: { queueBytes: 10 } })
  log.error('again')
  await hooks.atLeast(1)
  await log.flush()
  for (let index = 0; index < 9; index++) log.error('again')
  await log.flush()
  t.equal(total(), 10)
})

t.test('in a backlog of critical records, the newest goes first', async (t) => {
  const { log, hooks, total } = await setUp(t, { rateLimit: 1 })
  for (let index = 0; index < 30; index++) log.critical(distinctError(index))
  await log.flush()
  t.same([hooks.bodies.length, total()], [30, 30])
  const position = (index) =>
    hooks.bodies.findIndex(({ title }) => title === `Error: ${distinctError(index).message}`)
  t.ok(position(29) >= 0 && position(29) < position(28))
})

t.test('labels, ISO times, other keys and pino’s serializer change nothing', async (t) => {
  const { log, hooks } = await setUp(
    t,
    { level: 'alarm' },
    {
      customLevels: { alarm: 55 },
      formatters: { level: (label) => ({ severity: label.toUpperCase() }) },
      timestamp: () => ',"time":"2026-01-02T03:04:05.006Z"',
      messageKey: 'message',
      errorKey: 'failure',
      serializers: { failure: pino.stdSerializers.err },
    },
  )
  for (let index = 0; index < 3; index++) log.alarm(new TypeError('boom'))
  await log.flush()
  const alert = { level: 'alarm', time: '2026-01-02T03:04:05.006Z', title: 'TypeError: boom' }
  matchAll(t, hooks.bodies, [
    { ...alert, count: 1, traceback: /grouping\.test\.mjs/ },
    { ...alert, count: 2 },
  ])
})

t.test('a line that a hook has made into something other than JSON is sent as text', async (t) => {
  const hooks = await startReceiver(t)
  const { log } = loggerWith(t, [], {
    transports: [webhook({ url: hooks.hook })],
    hooks: { streamWrite: () => 'plain words\n' },
  })
  log.error('ignored')
  await log.flush()
  matchAll(t, hooks.bodies, [{ title: 'plain words', level: 'error' }])
})
