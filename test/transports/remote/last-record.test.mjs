import t from 'tap'
import { runProgram, startProgram } from '../../support/process.mjs'
import { ADDRESSES, startInbox, startReceiver, sum } from './support.mjs'

const using = (transport, options = '') => `
  import { captureExceptions, createLogger, onException, onShutdown, shutdown } from 'lastword'
  import { email, otlp, sentry, webhook } from 'lastword/transports'
  const log = createLogger({ timeoutMs: 30000, transports: [${transport}], ${options} })
  captureExceptions()
  const word = (n) => String(n).replace(/\\d/g, (digit) => 'ghijklmnop'[digit])
  const storm = () => { for (let n = 0; n < 500; n++) log.critical('no ' + word(n)) }
`

const TRANSPORTS = {
  webhook: ({ hook }) => `webhook({ url: '${hook}' })`,
  sentry: ({ dsn }) => `sentry({ dsn: '${dsn}' })`,
  otlp: ({ otlp }) => `otlp({ url: '${otlp}' })`,
}

const ENDINGS = {
  'fatal()': 'log.fatal("real end")',
  'a crash': 'throw new Error("real end")',
  'a crash whose listener calls critical()':
    'onException(() => log.critical("heard")); throw new Error("real end")',
  'shutdown()': 'shutdown("real end")',
  'fatal() in a hook': 'onShutdown(() => log.fatal("real end")); shutdown(0)',
  'fatal() in an exit listener':
    'process.prependListener("exit", () => log.fatal("real end")); process.exit()',
}

/** Source lines quote it too, so only a whole value counts. */
const isLast = ({ text }) => text.includes(':"real end"')

/** A receiver that takes nothing until it has had the last record. `meanwhile` is its answer till then. */
async function stubborn(t, meanwhile) {
  let release
  const released = new Promise((resolve) => (release = resolve))
  let isOpen = false
  return startReceiver(t, (request) => {
    if (isLast(request)) release([200])
    isOpen ||= isLast(request)
    return isOpen ? [200] : (meanwhile ?? released)
  })
}

async function endAfterCritical(t, receiver, transport, ending, options) {
  const app = startProgram(
    t,
    `${using(transport, options)} log.critical('first')
    process.stdin.once('data', () => {
      ${ending}
    })`,
  )
  await receiver.atLeast(1)
  app.child.stdin.write('go')
  return app.ended
}

for (const [name, ending] of Object.entries(ENDINGS)) {
  t.test(`${name} goes past a critical record that hangs`, async (t) => {
    const hooks = await stubborn(t)
    const source = `log.critical('second'); log.critical('third'); ${ending}`
    const run = await endAfterCritical(t, hooks, TRANSPORTS.webhook(hooks), source)
    t.same([run.exitCode, run.stderr], [1, ''])
    t.equal(hooks.requests.filter(isLast).length, 1)
  })
}

for (const [name, transport] of Object.entries(TRANSPORTS)) {
  for (const [manner, answer] of [['hangs'], ['is refused', [503]]]) {
    t.test(`${name}: fatal() goes past a critical record that ${manner}`, async (t) => {
      const receiver = await stubborn(t, answer)
      const run = await endAfterCritical(t, receiver, transport(receiver), ENDINGS['fatal()'])
      t.equal(receiver.requests.filter(isLast).length, 1)
      t.notMatch(run.stderr, /no answer|timed out|dropped [1-9]/)
    })
  }
}

t.test('a crash gets into a queue that critical records have filled', async (t) => {
  const collector = await stubborn(t)
  const source = `storm(); ${ENDINGS['a crash']}`
  const options = 'limits: { queueBytes: 1000 }'
  const run = await endAfterCritical(t, collector, TRANSPORTS.otlp(collector), source, options)
  t.equal(collector.requests.filter(isLast).length, 1)
  const dropped = [...run.stderr.matchAll(/dropped (\d+)/g)].map(([, count]) => Number(count))
  t.equal(collector.logs.length + sum(dropped), 502)
})

t.test('email: fatal() goes past a connection that is never greeted', async (t) => {
  let connections = 0
  let connected
  const waiting = new Promise((resolve) => (connected = resolve))
  const onConnect = (_, greet) => (connections++ === 0 ? connected(greet) : greet())
  const inbox = await startInbox(t, { onConnect })
  const transport = `email(${JSON.stringify({ smtp: inbox.smtp, ...ADDRESSES })})`
  const source = `log.critical('second'); log.fatal('real end')`
  const ended = endAfterCritical(t, { atLeast: () => waiting }, transport, source)
  t.match((await inbox.atLeast(2)).map(({ subject }) => subject).join(), 'real end')
  const greet = await waiting
  greet()
  t.same([(await ended).stderr, inbox.messages.length], ['', 3])
})

t.test('critical() in a shutdown hook is grouped', async (t) => {
  const hooks = await startReceiver(t)
  await runProgram(
    t,
    `${using(TRANSPORTS.webhook(hooks))}
    onShutdown(() => { for (let n = 0; n < 500; n++) log.critical('cannot save ' + n) })
    await shutdown(0)`,
  )
  t.same(
    hooks.bodies.map(({ count }) => count),
    [1, 499],
  )
})

const STORMS = {
  'a hook, then fatal()': 'onShutdown(() => { storm(); log.fatal("real end") }); shutdown(0)',
  'a hook, then a crash': `onShutdown(() => new Promise((resolve) => setImmediate(() => {
    storm(); setImmediate(resolve)
    throw new Error("real end")
  }))); shutdown(0)`,
  'a hook that fatal() starts': 'onShutdown(storm); log.fatal("real end")',
  'an exit listener, then fatal()': 'process.on("exit", () => { storm(); log.fatal("real end") })',
  'calls of shutdown()':
    'for (let n = 0; n < 500; n++) shutdown("no " + word(n));\n log.fatal("real end")',
}

for (const [name, source] of Object.entries(STORMS)) {
  t.test(`the limit holds, and the last record goes, with a storm in ${name}`, async (t) => {
    const hooks = await startReceiver(t)
    await runProgram(t, using(TRANSPORTS.webhook(hooks)) + source)
    t.ok(hooks.bodies.length < 110, `${hooks.bodies.length} alerts`)
    t.match(
      hooks.bodies.filter(({ title }) => title.endsWith('real end')),
      { length: 1, 0: { count: 1 } },
    )
  })
}
