import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { startProgram } from '../support/process.mjs'

const startApp = async (t, setUp, options = '{ timeoutMs: 60_000 }') => {
  const app = startProgram(
    t,
    `
    import { captureProcess, captureSignals, createLogger, onShutdown, shutdown } from 'lastword'
    const log = createLogger(${options})
    ${setUp}
    const alive = setInterval(() => {}, 1000)
    log.info('ready')`,
  )
  await app.printed(/ready/)
  return app
}

/** How it ended, and the messages after the one that said it was ready. */
const outcome = ({ signal, exitCode, records }) => [
  signal ?? exitCode,
  ...records.slice(1).map(({ msg }) => msg),
]

t.jobs = 2

t.test('a signal is logged, the hooks run, and the process ends by that signal', async (t) => {
  for (const sent of ['SIGTERM', 'SIGINT', 'SIGHUP']) {
    const app = await startApp(
      t,
      `captureSignals(); onShutdown(() => new Promise(setImmediate).then(() => log.info('closed')))`,
    )
    app.child.kill(sent)
    const { records, signal } = await app.ended
    t.equal(signal, sent)
    matchAll(t, records, [
      {},
      { origin: 'signal', signal: sent, err: undefined },
      { msg: 'closed' },
    ])
  }
})

t.test('a second Ctrl-C ends at once', async (t) => {
  const app = await startApp(
    t,
    `captureSignals(); onShutdown(() => new Promise(() => log.info('stuck')))`,
  )
  app.child.kill('SIGINT')
  await app.printed(/stuck/)
  app.child.kill('SIGINT')
  t.strictSame(outcome(await app.ended), [
    'SIGINT',
    'Received SIGINT',
    'stuck',
    'Received SIGINT while stopping: ending now',
  ])
})

t.test('a request in flight is answered by a server that closes itself', async (t) => {
  for (const listen of ['on', 'once', 'prependOnceListener']) {
    const app = startProgram(
      t,
      `import express from 'express'
      import { captureProcess, createLogger, onShutdown } from 'lastword'
      const log = createLogger()
      captureProcess()
      onShutdown(() => new Promise(setImmediate).then(() => log.info('hook')))
      const server = express()
        .get('/', (_, response) => {
          log.info('started')
          setTimeout(() => response.set('connection', 'close').send('whole'), 1000)
        })
        .listen(0, '127.0.0.1', () => log.info('port ' + server.address().port))
      process.${listen}('SIGTERM', () => server.close(() => log.info('closed')))`,
    )
    const [, port] = await app.printed(/port (\d+)/)
    const reply = fetch(`http://127.0.0.1:${port}/`)
    await app.printed(/started/)
    app.child.kill('SIGTERM')
    t.strictSame([(await reply).status, await (await reply).text()], [200, 'whole'], listen)
    t.strictSame(outcome(await app.ended), [0, 'started', 'Received SIGTERM', 'closed', 'hook'])
  }
})

t.test("the program's listener chooses how it ends, and the hooks come after it", async (t) => {
  const cases = [
    ['shutdown()', 0],
    ['process.exit(143)', 143],
    ['clearInterval(alive); process.exitCode = 3', 3],
    [`process.kill(process.pid, 'SIGTERM'); clearInterval(alive)`, 'SIGTERM'],
  ]
  for (const [last, status] of cases) {
    const app = await startApp(
      t,
      `captureProcess(); onShutdown(() => log.info('hook'))
      process.once('SIGTERM', () => setTimeout(() => { log.info('mine'); ${last} }, 50))`,
    )
    app.child.kill('SIGTERM')
    t.strictSame(outcome(await app.ended), [status, 'Received SIGTERM', 'mine', 'hook'], last)
  }
})

t.test('a listener that is not done at the deadline is cut short, and that is said', async (t) => {
  const app = await startApp(
    t,
    `captureSignals(); onShutdown(() => log.info('hook'))
    process.on('SIGTERM', () => [3000, 3001].map((ms) => setTimeout(() => log.info('too late'), ms)))
    // This timer starts before the signal is sent, so no delay can put it behind the deadline.
    setTimeout(() => log.info('in time'), 790)
    process.kill(process.pid, 'SIGTERM')`,
    '{ timeoutMs: 800 }',
  )
  const [status, ...messages] = outcome(await app.ended)
  t.strictSame(
    [status, messages.toSpliced(2, 1)],
    ['SIGTERM', ['Received SIGTERM', 'in time', 'hook']],
  )
  t.match(messages[2], /still running 800 ms after SIGTERM.*timeoutMs/)
})

t.test('a hook that hangs after such a listener still ends by the deadline', async (t) => {
  const app = await startApp(
    t,
    `captureSignals(); process.on('SIGTERM', () => setInterval(() => {}, 1000))
    onShutdown(function stuck() { return new Promise(() => setTimeout(() => log.info('too late'), 2000)) })`,
    '{ timeoutMs: 300 }',
  )
  app.child.kill('SIGTERM')
  const [status, ...messages] = outcome(await app.ended)
  t.strictSame(
    [status, messages.slice(2)],
    ['SIGTERM', ['The shutdown hook stuck did not finish in time']],
  )
})

t.test('a listener that starts no work holds up no hook, and the code stays Node’s', async (t) => {
  const app = await startApp(
    t,
    `captureProcess(); process.on('SIGTERM', () => log.info('mine'))
    onShutdown(() => new Promise(setImmediate).then(() => { clearInterval(alive); log.info('hook') }))
    process.once('beforeExit', () => (process.exitCode = 5))`,
  )
  app.child.kill('SIGTERM')
  t.strictSame(outcome(await app.ended), [5, 'Received SIGTERM', 'mine', 'hook'])
})

t.test('a handler of signal-exit that returns true ends the process itself', async (t) => {
  for (const [timeoutMs, delayMs, ...expected] of [
    [60_000, 50, 4, 'Received SIGTERM'],
    [200, 3000, 'SIGTERM', 'Received SIGTERM', 'The program was still running'],
  ]) {
    const app = await startApp(
      t,
      `import { onExit } from 'signal-exit'
      captureProcess(); onExit(() => (setTimeout(() => process.exit(4), ${delayMs}), true))`,
      `{ timeoutMs: ${timeoutMs} }`,
    )
    app.child.kill('SIGTERM')
    const [status, ...messages] = outcome(await app.ended)
    t.strictSame([status, ...messages.map((text) => text.split(/ \d/)[0])], expected)
  }
})

t.test('a second signal is left to a program that still listens', async (t) => {
  const app = await startApp(
    t,
    `captureSignals(); let count = 0
    process.on('SIGINT', () => { log.info('got ' + ++count); if (count === 2) clearInterval(alive) })`,
  )
  app.child.kill('SIGINT')
  await app.printed(/got 1/)
  app.child.kill('SIGINT')
  t.strictSame(outcome(await app.ended), [
    0,
    ...['Received SIGINT', 'got 1', 'Received SIGINT while stopping', 'got 2'],
  ])
})

t.test('SIGHUP with a listener, and any signal with `exit: false`, end nothing', async (t) => {
  for (const [signal, setUp] of [
    ['SIGHUP', `captureSignals(); process.on('SIGHUP', () => {})`],
    ['SIGTERM', `captureSignals({ exit: false }); process.on('SIGTERM', () => {})`],
    ['SIGTERM', `captureSignals({ exit: false })`],
  ]) {
    const app = await startApp(
      t,
      `${setUp}; onShutdown(() => log.info('hook'))
      process.stdin.on('end', () => setTimeout(() => clearInterval(alive), 200)).resume()`,
      '{ timeoutMs: 20 }',
    )
    app.child.kill(signal)
    await app.printed(/Received/)
    app.child.stdin.end()
    t.strictSame(outcome(await app.ended), [0, `Received ${signal}`], setUp)
  }
})

t.test('on Windows, which has no signals to die of, the code is 128 + n', async (t) => {
  const app = await startApp(
    t,
    `captureProcess()
    Object.defineProperty(process, 'platform', { value: 'win32' })
    process.kill = () => { throw Object.assign(new Error('kill ENOSYS'), { code: 'ENOSYS' }) }`,
  )
  app.child.kill('SIGHUP')
  t.strictSame(outcome(await app.ended), [129, 'Received SIGHUP'])
})

t.test('other signals, and all after restore(), are left to Node', async (t) => {
  for (const setUp of [`captureSignals({ signals: ['SIGINT'] })`, `captureSignals().restore()`]) {
    const app = await startApp(t, setUp)
    app.child.kill('SIGTERM')
    const { records, signal } = await app.ended
    t.strictSame([records.length, signal], [1, 'SIGTERM'])
  }
})

t.test('clean-ups that rely on signal-exit still run, once', async (t) => {
  const app = await startApp(
    t,
    `
    import { onExit } from 'signal-exit'
    import onExit3 from 'signal-exit3'
    onExit((_, signal) => void log.info('4 ' + signal))
    onExit3((_, signal) => log.info('3 ' + signal), { alwaysLast: true })
    captureSignals()`,
  )
  app.child.kill('SIGTERM')
  const { records, signal } = await app.ended
  t.strictSame(
    [signal, ...records.slice(2).map(({ msg }) => msg)],
    ['SIGTERM', '4 SIGTERM', '3 SIGTERM'],
  )
})

t.test('a handler of signal-exit that throws is logged, and changes no status', async (t) => {
  const app = await startApp(
    t,
    `import { onExit } from 'signal-exit'; onExit(() => null.x); captureSignals()`,
  )
  app.child.kill('SIGTERM')
  t.strictSame(outcome(await app.ended), [
    'SIGTERM',
    'Received SIGTERM',
    'A signal-exit handler failed',
  ])
})
