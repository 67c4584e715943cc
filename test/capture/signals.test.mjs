import t from 'tap'
import { startProgram } from '../support/process.mjs'

const serve = async (t, setUp) => {
  const app = startProgram(
    t,
    `
    import { captureSignals, createLogger, onShutdown } from 'lastword'
    const log = createLogger({ timeoutMs: 600_000 })
    ${setUp}
    setInterval(() => {}, 1000)
    log.info('ready')`,
  )
  await app.printed(/ready/)
  return app
}

t.test('a signal is logged, the hooks run, and the process ends by that signal', async (t) => {
  for (const sent of ['SIGTERM', 'SIGINT', 'SIGHUP']) {
    const app = await serve(
      t,
      `captureSignals(); onShutdown(() => new Promise(setImmediate).then(() => log.info('closed')))`,
    )
    app.child.kill(sent)
    const { records, signal } = await app.ended
    t.equal(signal, sent)
    t.match(records, [{}, { origin: 'signal', signal: sent, err: undefined }, { msg: 'closed' }])
  }
})

t.test('a second Ctrl-C ends at once', async (t) => {
  const app = await serve(
    t,
    `captureSignals(); onShutdown(() => new Promise(() => log.info('stuck')))`,
  )
  app.child.kill('SIGINT')
  await app.printed(/stuck/)
  app.child.kill('SIGINT')
  const { records, signal } = await app.ended
  t.match([signal, records.at(-1).msg], ['SIGINT', /ending now/])
})

t.test("the program's own listener still runs", async (t) => {
  const app = await serve(t, `process.on('SIGTERM', () => log.info('mine')); captureSignals()`)
  app.child.kill('SIGTERM')
  t.match(await app.ended, {
    signal: 'SIGTERM',
    records: [{}, { origin: 'signal' }, { msg: 'mine' }],
  })
})

t.test('other signals, and all after restore(), are left to Node', async (t) => {
  for (const setUp of [`captureSignals({ signals: ['SIGINT'] })`, `captureSignals().restore()`]) {
    const app = await serve(t, setUp)
    app.child.kill('SIGTERM')
    const { records, signal } = await app.ended
    t.strictSame([records.length, signal], [1, 'SIGTERM'])
  }
})

t.test('clean-ups that rely on signal-exit still run, once', async (t) => {
  const app = await serve(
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
