import t from 'tap'
import { late } from '../../support/deadline.mjs'
import { matchAll } from '../../support/match.mjs'
import { runProgram, startProgram } from '../../support/process.mjs'
import {
  ADDRESSES,
  HOOK_SECRET,
  resettingPort,
  SENTRY_KEY,
  silentPort,
  smtpError,
  startInbox,
  startReceiver,
  sum,
  urlsAt,
} from './support.mjs'

t.jobs = 2

const withAllFour = ({ smtp, hook, dsn, otlp }, timeoutMs = 30_000) => `
  import { captureExceptions, createLogger, shutdown } from 'lastword'
  import { email, otlp, sentry, stdout, webhook } from 'lastword/transports'
  const log = createLogger({ name: 'orders', timeoutMs: ${timeoutMs}, transports: [
    email(${JSON.stringify({ smtp, ...ADDRESSES })}),
    webhook({ url: '${hook}' }),
    sentry({ dsn: '${dsn}' }),
    otlp({ url: '${otlp}' }),
    stdout(),
  ] })
`

const withWebhook = ({ hook }, options = '') => `
  import { captureExceptions, createLogger } from 'lastword'
  import { stdout, webhook } from 'lastword/transports'
  const transports = [stdout(), webhook({ url: '${hook}', ${options} })]
  const log = createLogger({ timeoutMs: 30000, transports })
`

async function startAllFour(t, answer, refuse) {
  const inbox = await startInbox(t, { refuse })
  const [hooks, events, collector] = await Promise.all(
    [1, 2, 3].map(() => startReceiver(t, answer)),
  )
  const urls = { smtp: inbox.smtp, hook: hooks.hook, dsn: events.dsn, otlp: collector.otlp }
  return { inbox, hooks, events, collector, urls }
}

const ENDINGS = {
  'fatal() in the first tick': ['log.fatal(new TypeError("boom"))', 1],
  'an uncaught exception': [
    'captureExceptions(); setImmediate(() => { throw new TypeError("boom") })',
    1,
  ],
  'an error before the event loop runs out': ['log.error(new TypeError("boom"))', 0],
  'an error before shutdown()': ['log.error(new TypeError("boom")); await shutdown(3)', 3],
  'an error in an exit listener': ['process.on("exit", () => log.error(new TypeError("boom")))', 0],
}

for (const [ending, [source, exitCode]] of Object.entries(ENDINGS)) {
  t.test(`${ending} arrives on all four before the process is gone`, async (t) => {
    const { inbox, hooks, events, collector, urls } = await startAllFour(t)
    const run = await runProgram(t, withAllFour(urls) + source)
    t.same([run.exitCode, run.stderr], [exitCode, ''])
    t.same(
      run.records.filter(({ transport }) => transport),
      [],
    )
    t.match(inbox.messages, {
      length: 1,
      0: { subject: /TypeError: boom/, secure: true, user: 'app' },
    })
    t.match(hooks.bodies, { length: 1, 0: { title: 'TypeError: boom', count: 1 } })
    matchAll(t, events.bodies, { length: 1, 0: { exception: { values: [{ value: 'boom' }] } } })
    t.match(collector.logs[0].attributes, { 'exception.message': 'boom' })
  })
}

t.test('10,000 repeats make two alerts, whose counts add up', async (t) => {
  const { inbox, hooks, events, collector, urls } = await startAllFour(t)
  const storm = 'for (let id = 0; id < 10000; id++) log.error(new Error(`no order ${id}`))'
  const run = await runProgram(t, withAllFour(urls).replace('stdout(),', '') + storm)
  t.same([run.exitCode, run.stderr], [0, ''])
  const mailed = inbox.messages.map(({ headers }) => Number(headers.get('x-lastword-count')))
  t.same(mailed, [1, 9999])
  t.same(
    hooks.bodies.map(({ count }) => count),
    [1, 9999],
  )
  t.same(
    events.bodies.map(({ extra }) => extra.count),
    [1, 9999],
  )
  t.equal(collector.logs.length, 10_000, 'OTLP is no alert, and ships each record')
})

const answering = async (t, status, reply) =>
  (
    await startAllFour(
      t,
      ({ url }) => [status, { 'retry-after': '1' }, `Cannot POST ${url}`],
      () => smtpError(reply),
    )
  ).urls

const BAD_SERVERS = {
  refuses: async (t) => urlsAt(await resettingPort(t)),
  hangs: async (t) => urlsAt(await silentPort(t)),
  'answers after the deadline': async (t) =>
    (
      await startAllFour(
        t,
        () => late([200]),
        () => late(),
      )
    ).urls,
  'answers 429': (t) => answering(t, 429, 451),
  'answers 500': (t) => answering(t, 500, 554),
}

for (const [manner, start] of Object.entries(BAD_SERVERS)) {
  t.test(`a server that ${manner} changes neither the exit code nor the local log`, async (t) => {
    const source = 'log.info("before"); log.fatal({ exitCode: 7 }, "the end")'
    const run = await runProgram(t, withAllFour(await start(t), 1500) + source)
    t.same([run.exitCode, run.stderr], [7, ''])
    matchAll(t, run.records.slice(0, 2), [{ msg: 'before' }, { msg: 'the end' }])
    t.equal(run.records.length, 10, 'and for each transport, its failure and what it dropped')
    const said = (level) => run.records.filter((record) => record.level === level)
    t.same(
      said(50)
        .map(({ transport }) => transport)
        .sort(),
      ['email', 'otlp', 'sentry', 'webhook'],
    )
    t.same(Object.fromEntries(said(40).map(({ transport, dropped }) => [transport, dropped])), {
      email: 1,
      webhook: 1,
      sentry: 1,
      otlp: 2,
    })
    t.notMatch(run.stdout, new RegExp(`${HOOK_SECRET}|${SENTRY_KEY}|w0rd`))
  })
}

t.test('a fatal record goes past a hung request, a queue and the rate limit', async (t) => {
  let release
  const released = new Promise((resolve) => (release = resolve))
  const hooks = await startReceiver(t, ({ body }) => {
    if (body.level === 'fatal') release([200])
    return released
  })
  const app = startProgram(
    t,
    `${withWebhook(hooks, 'rateLimit: 2')}
    for (const word of ['one', 'two', 'three', 'one']) log.error(word)
    process.stdin.once('data', () => log.fatal('one'))`,
  )
  await hooks.atLeast(1)
  app.child.stdin.write('go')
  t.equal((await app.ended).exitCode, 1)
  matchAll(t, hooks.bodies, [
    { level: 'error' },
    { level: 'fatal', title: 'one' },
    { title: 'two' },
    { title: 'three' },
    { title: 'one' },
  ])
  t.equal(sum(hooks.bodies.map(({ count }) => count)), 5)
})

t.test('a crash goes out even as the repeat of an error that was grouped', async (t) => {
  const hooks = await startReceiver(t)
  await runProgram(
    t,
    `${withWebhook(hooks)}
    captureExceptions()
    const error = new Error('again')
    for (let i = 0; i < 3; i++) log.critical(error)
    setImmediate(() => { throw error })`,
  )
  matchAll(
    t,
    hooks.bodies.sort((a, b) => a.count - b.count),
    [{ count: 1 }, { count: 3, record: { origin: 'uncaughtException' } }],
  )
})

t.test('a long Retry-After holds up no exit, and a fatal record is still tried once', async (t) => {
  const hooks = await startReceiver(t, () => [429, { 'retry-after': '3000' }])
  const source = 'log.error("first"); await log.flush(); log.error("second"); log.fatal("last")'
  // With this deadline, a process that waited would outlast the test.
  const run = await runProgram(t, withWebhook(hooks).replace('30000', '1000000') + source)
  t.same(
    hooks.bodies.map(({ title }) => title),
    ['first', 'last'],
  )
  t.match(run.records.at(-1), { transport: 'webhook', dropped: 3 })
})

t.test('no thread starts before it is needed, and an idle one keeps nothing alive', async (t) => {
  const hooks = await startReceiver(t)
  const run = await runProgram(
    t,
    `${withWebhook(hooks, 'windowMs: 2e9')}
    let threads = 0
    process.on('worker', () => threads++)
    log.warn('below its level')
    await log.flush()
    log.info({ threads })
    log.error('needed')
    await log.flush()
    log.info({ threads })`,
  )
  t.equal(run.exitCode, 0)
  matchAll(t, run.records, [{}, { threads: 0 }, {}, { threads: 1 }])
})

t.test('the thread inherits no preload, from the command line or from NODE_OPTIONS', async (t) => {
  const hooks = await startReceiver(t)
  const preload = (name) => `require('fs').writeSync(2, '${name} ')`
  const run = await runProgram(t, `${withWebhook(hooks)} log.fatal('end')`, {
    files: { 'a.cjs': preload('variable'), 'b.cjs': preload('flag') },
    env: { NODE_OPTIONS: '--require ./a.cjs' },
    flags: ['--require', './b.cjs'],
  })
  t.equal(run.stderr, 'variable flag ')
  t.equal(hooks.requests.length, 1)
})

t.test('fatal() in a worker thread delivers, and ends only that thread', async (t) => {
  const hooks = await startReceiver(t)
  const run = await runProgram(
    t,
    `import { Worker } from 'node:worker_threads'
    new Worker('./job.mjs').on('exit', (code) => console.error('job ended with ' + code))`,
    { files: { 'job.mjs': `${withWebhook(hooks)} log.fatal('job failed')` } },
  )
  t.same([run.exitCode, run.stderr], [0, 'job ended with 1\n'])
  matchAll(t, hooks.bodies, [{ title: 'job failed' }])
})

t.test('a thread that dies is said once, and the next alert starts another', async (t) => {
  const hooks = await startReceiver(t, (_, index) => (index === 0 ? new Promise(() => {}) : [200]))
  const app = startProgram(
    t,
    `${withWebhook(hooks)}
    import { once } from 'node:events'
    log.error('lost')
    const [thread] = await once(process, 'worker')
    await once(process.stdin, 'data')
    await thread.terminate()
    log.fatal('delivered')`,
  )
  await hooks.atLeast(1)
  app.child.stdin.write('go')
  matchAll(t, (await app.ended).records, [
    { msg: 'lost' },
    { msg: /webhook failed: its thread ended/ },
    { msg: 'delivered' },
    { msg: /works again/, dropped: 1 },
  ])
  t.match(hooks.bodies[1], { title: 'delivered' })
})

t.test('the count that the rate limit holds back goes out at exit', async (t) => {
  const hooks = await startReceiver(t)
  const source = 'for (let i = 0; i < 20; i++) { log.error("again"); await log.flush() }'
  await runProgram(t, withWebhook(hooks, 'rateLimit: 2') + source)
  t.same(
    hooks.bodies.map(({ count }) => count),
    [1, 1, 1, 17],
  )
})

t.test('the crash of a worker reaches each receiver once, its own and its parent’s', async (t) => {
  const [shared, other] = [await startReceiver(t), await startReceiver(t)]
  const both = withWebhook(shared).replace('stdout()', `webhook({ url: '${other.hook}' })`)
  await runProgram(
    t,
    `${both} import { Worker } from 'node:worker_threads'
    captureExceptions()
    new Worker('./job.mjs').on('error', () => {})`,
    { files: { 'job.mjs': `${withWebhook(shared)} captureExceptions(); throw new Error('job')` } },
  )
  t.same([shared.requests.length, other.requests.length], [1, 1])
})
