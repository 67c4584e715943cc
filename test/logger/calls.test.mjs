import { tracingChannel } from 'node:diagnostics_channel'
import { EventEmitter } from 'node:events'
import { createLogger } from 'lastword'
import pino from 'pino'
import t from 'tap'
import { recording } from '../support/logger.mjs'
import { hasAll, matchAll } from '../support/match.mjs'

const BARE = { base: null, timestamp: false }

t.test("pino's forms give pino's lines", async (t) => {
  const options = {
    base: { pid: 1, hostname: 'h' },
    name: 'api',
    timestamp: () => ',"time":5',
    msgPrefix: '> ',
    customLevels: { audit: 35 },
    mixin: () => ({ mixed: 1 }),
    serializers: { user: ({ id }) => id },
  }
  const expected = []
  const { log, lines } = recording(options)
  for (const logger of [log, pino(options, { write: (line) => expected.push(line) })]) {
    logger.info('plain "text" \\ \n é')
    logger.info({ a: 1, b: [1, { c: null }], gone: undefined })
    logger.warn(
      { user: { id: 7, name: 'Ada' } },
      '%s has %d items: %j %o, 100%%',
      'cart',
      3,
      { a: 1 },
      'x',
    )
    logger.error(null, 'after null')
    logger.info(undefined, 'after undefined')
    logger.info('100%')
    logger.audit('custom')
    logger.debug('below the level')
    logger.child({ part: 'db' }, { msgPrefix: '[db] ', level: 'debug' }).debug('child')
  }
  t.equal(lines.length, 8)
  t.strictSame(lines, expected)
})

t.test('no argument is dropped', async (t) => {
  const error = new Error('boom')
  const cases = [
    [['failed', error], { msg: 'failed', err: { message: 'boom' } }],
    [[error, 'failed'], { msg: 'failed', err: { message: 'boom' } }],
    [[error], { msg: 'boom', err: { message: 'boom' } }],
    [[error, { id: 1 }], { msg: 'boom', id: 1, err: { message: 'boom' } }],
    [[{ id: 1 }, error], { msg: 'boom', id: 1, err: { message: 'boom' } }],
    [['done', { id: 1 }], { msg: 'done', id: 1 }],
    [['took', 5, 'ms', true, null], { msg: 'took 5 ms true null' }],
    [
      ['%s failed', 'job', error, { id: 1 }],
      { msg: 'job failed', id: 1, err: { message: 'boom' } },
    ],
    [['failed: %s', error], { msg: 'failed: Error: boom', err: { message: 'boom' } }],
    [['two', error, new Error('more')], { err: { message: 'boom' }, _err: { message: 'more' } }],
    [['list', [1, 2]], { msg: 'list', value: [1, 2] }],
    [[new Map([['a', 1]])], { value: { a: 1 } }],
    [[{ msg: 'in the fields' }], { msg: 'in the fields' }],
    [[42], { msg: 42 }],
    [['%d', Symbol('s')], { msg: /^\[Unreadable/ }],
  ]
  for (const [args, expected] of cases) {
    const { log, records } = recording(BARE)
    log.error(...args)
    const assertAll = expected.msg instanceof RegExp ? matchAll : hasAll
    assertAll(t, records, [expected])
  }
})

t.test('exception() takes a message, fields, both or neither', async (t) => {
  const { log, records } = recording(BARE)
  const error = new Error('boom')
  log.exception(error)
  log.exception(error, { id: 1 })
  log.exception(error, '100%s', { id: 2, err: 'mine' })
  log.child({ part: 'db' }).exception(error, undefined, { id: 3 })
  hasAll(t, records, [
    { level: 50, msg: 'boom' },
    { msg: 'boom', id: 1 },
    { msg: '100%s', id: 2, err: { message: 'boom' }, _err: 'mine' },
    { msg: 'boom', id: 3, part: 'db' },
  ])
})

t.test(
  'critical() logs at level 60 and goes on, as fatal() does under exitOnFatal: false',
  async (t) => {
    const { log, records } = recording({ exitOnFatal: false })
    log.child({}).critical('one')
    log.child({}).fatal('two')
    hasAll(t, records, [
      { level: 60, msg: 'one' },
      { level: 60, msg: 'two' },
    ])
  },
)

t.test('a method that is passed as a callback still logs', async (t) => {
  const { log, records } = recording()
  await Promise.reject(new Error('rejected')).catch(log.exception)
  new EventEmitter().on('error', log.error).emit('error', new Error('emitted'))
  hasAll(t, records, [{ msg: 'rejected' }, { msg: 'emitted' }])
})

t.test('a serializer gets the original value, and its result is masked', async (t) => {
  const given = []
  const serializers = { err: (error) => (given.push(error), { short: String(error), token: 'x' }) }
  const { log, records } = recording({ serializers })
  const error = new Error('boom')
  log.exception(error)
  log.exception('text')
  t.strictSame(given, [error, 'text'])
  t.strictSame(
    records.map(({ err }) => err),
    [
      { short: 'Error: boom', token: '[Redacted]' },
      { short: 'text', token: '[Redacted]' },
    ],
  )
})

t.test("a user's hook that throws costs no more than its own part", async (t) => {
  const fail = () => {
    throw new Error('broken')
  }
  const cases = [
    [{ serializers: { user: fail } }, { user: '[Unreadable: broken]', id: 1 }],
    [{ mixin: fail }, { mixin: '[Unreadable: broken]', id: 1 }],
    [{ formatters: { log: fail } }, { value: '[Unreadable: broken]', id: undefined }],
  ]
  for (const [options, expected] of cases) {
    const { log, records } = recording(options)
    log.info({ user: {}, id: 1 }, 'hi')
    hasAll(t, records, [{ ...expected, msg: 'hi' }])
  }
  for (const hooks of [{ logMethod: fail }, { streamWrite: fail }]) {
    const failures = []
    recording({
      hooks,
      onError: (error, source) => failures.push([error.message, source]),
    }).log.info('hi')
    t.strictSame(failures, [['broken', 'logger']])
  }
})

t.test("pino's formatters, keys and hooks apply", async (t) => {
  const { log, records } = recording({
    messageKey: 'message',
    errorKey: 'error',
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: {
      level: (level) => ({ level }),
      bindings: ({ pid }) => ({ process: pid }),
      log: (fields) => ({ ...fields, seen: true }),
    },
    hooks: {
      logMethod(args, method) {
        method.apply(this, [...args, { hooked: true }])
      },
      streamWrite: (line) => line.replace('"seen":true', '"seen":1'),
    },
  })
  log.exception(new Error('boom'))
  matchAll(t, records, [
    {
      level: 'error',
      time: /^\d{4}-/,
      process: process.pid,
      pid: undefined,
      message: 'boom',
      error: { frames: Array },
      seen: 1,
      hooked: true,
    },
  ])
})

t.test('a level formatter that gives no field still gives JSON', async (t) => {
  const { log, records } = recording({ ...BARE, formatters: { level: () => ({}) } })
  log.info('hi')
  t.strictSame(records, [{ msg: 'hi' }])
})

t.test('bindings(), setBindings() and onChild work as in pino', async (t) => {
  const seen = []
  const { log, records } = recording({ onChild: (child) => seen.push(child.bindings()) })
  const child = log.child({ a: 1 }).child({ b: 2 }, { serializers: {} })
  child.setBindings({ a: 3 })
  child.info('hi')
  log.info('root')
  t.strictSame(seen, [{ a: 1 }, { a: 1, b: 2 }])
  hasAll(t, records, [{ a: 3, b: 2 }, { a: undefined }])
})

t.test("records reach the subscribers of pino's diagnostics channel", async (t) => {
  const results = []
  const subscriber = { end: ({ result }) => results.push(result) }
  tracingChannel('pino_asJson').subscribe(subscriber)
  t.teardown(() => tracingChannel('pino_asJson').unsubscribe(subscriber))
  const { log, lines } = recording()
  log.info('hi')
  t.equal(lines.length, 1)
  t.strictSame(results, lines)
})

t.test('the caller option names the place of the call', async (t) => {
  const { log, records } = recording({ caller: true })
  const { line } = (function placeOrder() {
    return log.child({}).exception(new Error('here')) ?? records[0].err.frames.at(-1)
  })()
  t.strictSame(
    records.map(({ caller }) => caller),
    [{ file: import.meta.filename, line, function: 'placeOrder' }],
  )
})

t.test('a percent-encoded URL in the message does not swallow the fields', async (t) => {
  const { log, records } = recording()
  log.info('GET /a%d0%b0%f0', { id: 1 })
  hasAll(t, records, [{ msg: 'GET /a%d0%b0%f0', id: 1 }])
})

t.test('a serializer for the message applies, and one that throws leaves a marker', async (t) => {
  const { log, records } = recording({ ...BARE, serializers: { msg: (msg) => msg.toUpperCase() } })
  log.info('hi')
  log.info(7)
  matchAll(t, records, [{ msg: /^HI$/ }, { msg: /^\[Unreadable: .*toUpperCase/ }])
})

t.test('a thrown value that is no error gives the message, masked', async (t) => {
  const { log, records } = recording()
  const values = [
    'text',
    undefined,
    { message: 'own' },
    new URL('https://a.example/'),
    [1],
    { token: 'x' },
  ]
  for (const value of values) log.exception(value)
  t.strictSame(
    records.map(({ msg }) => msg),
    ['text', 'undefined', 'own', 'https://a.example/', '[1]', '{"token":"[Redacted]"}'],
  )
})

t.test('a transport that logs each record is stopped at four, with one report', async (t) => {
  const failures = []
  let count = 0
  const log = createLogger({
    level: 'info',
    transports: [{ write: () => (count++, log.info('again')) }],
    onError: ({ message }) => failures.push(message),
  })
  log.info('first')
  t.equal(count, 4)
  t.strictSame(failures, ['a log call led to itself, and the innermost records were dropped'])
})

t.test("the channel's subscribers get real errors, masked", async (t) => {
  const errors = []
  const subscriber = { end: ({ arguments: [{ err }] }) => errors.push(err) }
  tracingChannel('pino_asJson').subscribe(subscriber)
  t.teardown(() => tracingChannel('pino_asJson').unsubscribe(subscriber))
  const error = Object.assign(new TypeError('boom', { cause: new Error('why') }), { token: 'x' })
  recording().log.exception(error)
  recording({ serializers: { err: String } }).log.exception(error)
  t.strictSame(
    errors.map((err) => [err instanceof Error, err.name, err.cause.message, { ...err }]),
    Array(2).fill([true, 'TypeError', 'why', { token: '[Redacted]' }]),
  )
})
