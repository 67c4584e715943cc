import t from 'tap'
import { hasAll, matchAll } from '../../support/match.mjs'
import { sourceOf, startNest } from './support.mjs'

const IMPORTS = `
  import { Inject, Logger, Module } from '@nestjs/common'
  import { NestFactory } from '@nestjs/core'
  import { captureProcess, createLogger } from 'lastword'
  import { LastwordModule } from 'lastword/nest'`

const run = (t, source, options) => startNest(t, IMPORTS + source, options).ended
const brief = ({ level, name, msg }) => [level, name, msg]

t.test("the calls of Nest's Logger become records", async (t) => {
  const { records, exitCode, stderr } = await run(
    t,
    `
    LastwordModule.forRoot()
    createLogger({ name: 'shop' })
    const orders = new Logger('Orders')
    for (const level of ['verbose', 'debug', 'log', 'warn', 'error']) {
      orders[level](level)
      new Logger('Users')[level](level)
    }
    Logger.log('static')
    Logger.warn('static', 'Static')
    orders.log(() => 'lazy')
    new Logger('Users').debug(() => console.error('a disabled call was evaluated'))
    orders.log(Logger)
    orders.log(() => { throw new Error('no message') })

    orders.log({ id: 7, password: 'hunter2' })
    orders.log('placed', { id: 8 }, 9)
    orders.fatal('no replica')

    const error = new TypeError('bad total')
    orders.error(error)
    orders.error('failed', error)
    orders.error(error, error.stack)
    orders.error('failed', error.stack)
    Logger.error('failed', error.stack)
    Logger.error('failed', error.stack, 'Static')

    for (let id = 0; id < 1001; id++) Logger.debug('hidden', 'user' + id)
    Logger.verbose('late', 'Orders.late')`,
    { env: { LOG_LEVEL: 'info,Orders=trace' } },
  )
  t.strictSame([exitCode, stderr], [0, ''])
  t.strictSame(records.splice(0, 12).map(brief), [
    [10, 'Orders', 'verbose'],
    [20, 'Orders', 'debug'],
    [30, 'Orders', 'log'],
    [30, 'Users', 'log'],
    [40, 'Orders', 'warn'],
    [40, 'Users', 'warn'],
    [50, 'Orders', 'error'],
    [50, 'Users', 'error'],
    [30, 'shop', 'static'],
    [40, 'Static', 'static'],
    [30, 'Orders', 'lazy'],
    [30, 'Orders', 'Logger'],
  ])
  t.match(records.shift().msg, /no message/)
  hasAll(t, records.splice(0, 3), [
    { name: 'Orders', id: 7, password: '[Redacted]' },
    { name: 'Orders', id: 8, msg: 'placed 9' },
    { level: 60, msg: 'no replica', caller: { line: 22 } },
  ])
  t.strictSame(brief(records.pop()), [10, 'Orders.late', 'late'], 'past the names that are kept')

  const line = "const error = new TypeError('bad total')"
  t.strictSame(
    records.map((record) => [record.name, record.msg, sourceOf(record)?.trim()]),
    [
      ['Orders', 'bad total', line],
      ['Orders', 'failed', line],
      ['Orders', 'bad total', line],
      // No file is read for the text of a stack.
      ['Orders', 'failed', undefined],
      ['shop', 'failed', undefined],
      ['Static', 'failed', undefined],
    ],
  )
  for (const { err } of records) {
    t.hasStrict(err, { type: 'TypeError', message: 'bad total' })
    t.ok(err.frames.at(-1).inApp)
  }
})

t.test("Nest's options for its logger", async (t) => {
  const { records, exitCode } = await run(
    t,
    `
    const log = createLogger({ base: { own: true }, caller: true })
    class Plain {}
    await NestFactory.createApplicationContext(Plain, { logger: log })

    @Module({ imports: [LastwordModule.forRoot({ logger: createLogger({ base: { chosen: true } }) })] })
    class App {}
    const app = await NestFactory.createApplicationContext(App, { logger: ['warn'] })
    for (const level of ['log', 'warn', 'error']) Logger[level](level, 'Listed')
    app.useLogger(log)
    Logger.fatal('goes on', 'Given')
    Logger.log('placed', 'Given')
    Logger.attachBuffer()
    Logger.log('buffered', 'Given')`,
  )
  t.equal(exitCode, 0)
  matchAll(t, records, [
    { own: true, level: 30, msg: /^Starting Nest application/ },
    { own: true, level: 30, msg: /^Plain dependencies initialized/ },
    { chosen: true, name: 'Listed', msg: 'warn' },
    { chosen: true, name: 'Listed', msg: 'error' },
    { own: true, name: 'Given', level: 60, msg: 'goes on' },
    { own: true, name: 'Given', msg: 'placed', caller: { line: 16 } },
    { own: true, name: 'Given', msg: 'buffered' },
  ])
})

const FAILED_STARTS = {
  'a missing provider': {
    module: `class Orders { constructor(@Inject('DATABASE') database) {} }
      @Module({ imports: [LastwordModule.forRoot()], providers: [Orders] })`,
    message: /can't resolve dependencies of the Orders[^]*DATABASE/,
  },
  'a factory that throws, with bufferLogs': {
    module: `const useFactory = async () => { throw new Error('no database') }
      @Module({ imports: [LastwordModule.forRoot()], providers: [{ provide: 'DATABASE', useFactory }] })`,
    options: '{ bufferLogs: true }',
    message: /^no database$/,
    source: /const useFactory/,
  },
}

for (const [name, { module, options = '{}', message, source }] of Object.entries(FAILED_STARTS)) {
  t.test(`${name} is the one record of the ending, in CommonJS`, async (t) => {
    const { records, exitCode, stderr } = await run(
      t,
      `
      ${module} class App {}
      createLogger({ transports: [require('lastword/transports').stdout({ buffer: true })] })
      captureProcess()
      NestFactory.createApplicationContext(App, ${options})`,
      { module: 'CommonJS' },
    )
    t.strictSame([exitCode, stderr], [1, ''])
    t.hasStrict(records[0], { name: 'NestFactory', level: 30 })
    const failures = records.filter(({ level }) => level > 30)
    matchAll(t, failures, [{ level: 60, name: 'ExceptionHandler', err: { message } }])
    if (source) t.match(sourceOf(failures[0]), source)
  })
}

t.test('a wrong set-up is refused', async (t) => {
  const { stdout } = await run(
    t,
    `
    @Module({ imports: [LastwordModule] }) class App {}
    await NestFactory.createApplicationContext(App, { logger: false, abortOnError: false })
      .catch((error) => console.log(error.message))
    try { LastwordModule.forRoot({ debug: 'yes' }) } catch (error) { console.log(error.message) }`,
  )
  t.strictSame(stdout.trimEnd().split('\n'), [
    'LastwordModule makes the module: import LastwordModule.forRoot().',
    `LastwordModule.forRoot: "debug" takes true or false, but got 'yes'.`,
  ])
})
