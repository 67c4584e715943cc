import { hostname } from 'node:os'
import { email, otlp, sentry, webhook } from 'lastword/transports'
import t from 'tap'
import { ADDRESSES, loggerWith, startInbox, startReceiver } from './support.mjs'

async function startAllFour(t) {
  const inbox = await startInbox(t)
  const [hooks, events, collector] = await Promise.all([1, 2, 3].map(() => startReceiver(t)))
  const transports = [
    email({ smtp: inbox.smtp, ...ADDRESSES }),
    webhook({ url: hooks.hook }),
    sentry({ dsn: events.dsn }),
    otlp({ url: collector.otlp }),
  ]
  const subjects = () => inbox.messages.map(({ subject }) => subject)
  return { inbox, subjects, hooks, events, collector, transports }
}

t.test('loggers that share a transport each keep their name, keys and counts', async (t) => {
  const { subjects, hooks, events, collector, transports } = await startAllFour(t)
  const orders = loggerWith(t, transports).log
  const keys = { messageKey: 'text', errorKey: 'failure', customLevels: { alarm: 55 } }
  const billing = loggerWith(t, transports, { name: 'billing', ...keys }).log
  const error = new Error('boom')
  orders.error('no stock')
  billing.alarm('no card')
  for (const log of [orders, billing]) log.error(error)
  await orders.flush()
  const expected = [
    ['orders', 'error', 'no stock'],
    ['billing', 'alarm', 'no card'],
    ['orders', 'error', 'Error: boom'],
    ['billing', 'error', 'Error: boom'],
  ]
  t.same(
    hooks.bodies.map(({ service, level, title }) => [service, level, title]),
    expected,
  )
  t.same(
    subjects(),
    expected.map(
      ([name, level, title]) => `[${name} on ${hostname()}] ${level.toUpperCase()}: ${title}`,
    ),
  )
  t.same(
    events.bodies.map(({ tags }) => tags.service),
    expected.map(([name]) => name),
  )
  t.same(
    collector.logs.map(({ resource, body }) => `${resource['service.name']}: ${body}`).sort(),
    ['billing: boom', 'billing: no card', 'orders: boom', 'orders: no stock'],
  )
})

t.test('on a logger without a name, `name` is a field like any other', async (t) => {
  const { inbox, subjects, hooks, events, collector, transports } = await startAllFour(t)
  const { log } = loggerWith(t, transports, { name: undefined })
  for (const name of ['Alice', 'Bob']) log.error({ name }, 'signup failed')
  log.child({ name: 'Carol' }).error('signup failed')
  await log.flush()
  t.same(subjects(), [
    `[${hostname()}] ERROR: signup failed`,
    `[${hostname()}] ERROR (2 times): signup failed`,
  ])
  t.match(inbox.messages[0].text, 'name: Alice')
  t.same(
    hooks.bodies.map(({ service, count, record }) => [service, count, record.name]),
    [
      [undefined, 1, 'Alice'],
      [undefined, 2, 'Carol'],
    ],
  )
  t.same([events.bodies[0].tags, events.bodies[0].extra.name], [{}, 'Alice'])
  t.same(
    collector.logs.map(({ scope, attributes }) => [scope, attributes]),
    ['Alice', 'Bob', 'Carol'].map((name) => ['lastword', { name }]),
  )
})

t.test('a logger that is past the last OTLP scope is named in an attribute', async (t) => {
  const collector = await startReceiver(t)
  const { log } = loggerWith(t, otlp({ url: collector.otlp }))
  for (let index = 0; index <= 1000; index++) log.child({ name: `job ${index}` }).info('done')
  await log.flush()
  t.match(collector.logs.at(-1), { scope: 'lastword', attributes: { logger: 'job 1000' } })
})
