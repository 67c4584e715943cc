// What pino's users and tools count on, which holds for createLogger() and for lastword/pino alike.
import { createLogger } from 'lastword'
import pino from 'lastword/pino'
import t from 'tap'
import { keysInLine } from '../support/logger.mjs'
import { hasAll } from '../support/match.mjs'

const CREATORS = {
  createLogger: (options, stream) =>
    createLogger({ level: 'info', exitOnFatal: false, ...options, transports: [stream] }),
  'lastword/pino': pino,
}

for (const [name, create] of Object.entries(CREATORS)) {
  function recording(options) {
    const lines = []
    const records = []
    const write = (line) => lines.push(line) && records.push(JSON.parse(line))
    return {
      log: create({ timestamp: false, base: undefined, ...options }, { write }),
      lines,
      records,
    }
  }

  t.test(`${name}: undefined and null turn base, redact and serializers off`, async (t) => {
    const err = Object.assign(new Error('no'), { code: 'E' })
    const { log, records } = recording({ redact: null, serializers: { err: null, a: undefined } })
    log.info({ err, a: 1 })
    const other = recording()
    other.log.child({}, { serializers: { err: null } }).info({ err, a: 1 })
    const expected = { level: 30, err: { code: 'E' }, a: 1, msg: 'no' }
    t.strictSame([...records, ...other.records], [expected, expected])
  })

  t.test(`${name}: a formatter or a mixin can make the message`, async (t) => {
    for (const options of [
      { formatters: { log: (fields) => ({ ...fields, msg: 'made' }) } },
      { mixin: () => ({ msg: 'made' }) },
    ]) {
      const { log, records } = recording(options)
      log.info({ a: 1 })
      log.info('given')
      t.strictSame(records[0], { level: 30, a: 1, msg: 'made' })
      t.equal(records[1].msg, 'given')
    }
  })

  t.test(`${name}: a field replaces the severity that stands beside the level`, async (t) => {
    const formatters = { level: (label, level) => ({ severity: label, level }) }
    const { log, lines, records } = recording({ formatters })
    log.info({ severity: 'NOTICE' })
    log.child({ severity: 'ALERT' }).info({})
    log.info({ severity: undefined, level: 1 })
    t.strictSame(records, [
      { severity: 'NOTICE', level: 30 },
      { severity: 'ALERT', level: 30 },
      { severity: 'info', level: 30, _level: 1 },
    ])
    for (const line of lines) t.strictSame(keysInLine(line), [...new Set(keysInLine(line))])
  })

  t.test(`${name}: a censor function may keep the value`, async (t) => {
    const censor = (value) => (value.endsWith('@example.com') ? value : 'hidden')
    const { log, records } = recording({ redact: { paths: ['to', 'from'], censor } })
    log.info({ to: 'support@example.com', from: 'ada@example.org' }, 'ada@example.org wrote')
    hasAll(t, records, [{ to: 'support@example.com', from: 'hidden', msg: '[Redacted] wrote' }])
  })

  t.test(`${name}: a stream with pino.metadata learns of each call`, async (t) => {
    const seen = []
    const stream = {
      [Symbol.for('pino.metadata')]: true,
      write() {
        const { lastLevel, lastMsg, lastObj, lastTime, lastLogger } = this
        seen.push([lastLevel, lastMsg, lastObj, lastTime, lastLogger.bindings().part])
      },
    }
    for (const given of [stream, pino.multistream([stream])]) {
      const log = create({ timestamp: () => ',"time":7' }, given)
      log.child({ part: 'db' }).warn({ a: 1 }, 'slow %d', 2)
      log.fatal({ b: 2 })
      t.strictSame(seen.splice(0), [
        [40, 'slow 2', { a: 1 }, '7', 'db'],
        [60, undefined, { b: 2 }, '7', undefined],
      ])
    }
  })

  t.test(`${name}: logMethod can apply the method to a child`, async (t) => {
    function logMethod(args, method) {
      method.apply(args[0] === 'unbound' ? undefined : this.child({ part: 'db' }), args)
    }
    const { log, records } = recording({ hooks: { logMethod } })
    log.info('bound')
    log.fatal('bound')
    log.info('unbound')
    hasAll(t, records, [{ part: 'db' }, { part: 'db' }, { part: undefined, msg: 'unbound' }])
  })
}
