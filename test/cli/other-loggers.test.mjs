import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { runProgram } from '../support/process.mjs'
import { groupsOf, lastword } from './support.mjs'

const FAULTS = `
function load(id) {
  return Object.assign(new TypeError('no order ' + id), { code: 'E_ORDER' })
}
function save(id) {
  return new Error('could not save', { cause: load(id) })
}
`
const LOADING = { type: 'TypeError', code: 'E_ORDER', frame: { function: 'load', line: 3 } }

const logFrom = async (t, source) => (await runProgram(t, FAULTS + source)).stdout
const view = async (t, input, ...args) => (await lastword(t, ['view', ...args], { input })).stdout

const winston = (formats, calls, options = '') => `
import { createLogger, format, transports } from 'winston'
const log = createLogger({
  format: format.combine(${formats}),
  transports: [new transports.Console({ ${options} })],
})
${calls}`

for (const serializer of ['err', 'errWithCause']) {
  t.test(`pino's errors get frames, causes and members, from ${serializer}`, async (t) => {
    const log = await logFrom(
      t,
      `import pino from 'pino'
      const log = pino({ serializers: { err: pino.stdSerializers.${serializer} } })
      for (const id of [1, 22, 333]) log.error(load(id))
      for (const id of [1, 22]) log.error({ err: save(id) }, 'failed')
      log.fatal(new AggregateError([load(1), new RangeError('far')], 'all failed'))`,
    )
    const groups = await groupsOf(t, log)
    matchAll(t, groups, [
      { count: 3, ...LOADING },
      { count: 2, message: /^could not save$/, frame: { function: 'save' } },
      { count: 1, type: 'AggregateError', level: 'fatal' },
    ])
    const saving = await view(t, log, '--fingerprint', groups[1].fingerprint)
    t.match(
      saving,
      /in load\n +TypeError.*: no order 1\n\n.*direct cause[^]*in save\n +Error: could not save\n/,
    )
    t.notMatch(await view(t, log), /\bat load|aggregateErrors/)
    t.match(await view(t, log, '--level', 'fatal'), /\+-- 2 -[^]*RangeError: far/)
  })
}

const FORMATS = {
  'errors and timestamp': 'format.timestamp(), format.json()',
  'metadata and colours': 'format.metadata(), format.colorize(), format.json()',
  logstash: 'format.timestamp(), format.logstash()',
  indentation: 'format.json({ space: 2 })',
}

for (const [name, formats] of Object.entries(FORMATS)) {
  t.test(`winston's errors are read, with ${name}`, async (t) => {
    const calls = `log.error(load(1)); log.error('failed', load(2)); log.info('fine')`
    const log = await logFrom(t, winston(`format.errors({ stack: true }), ${formats}`, calls))
    const groups = await groupsOf(t, log)
    matchAll(t, groups, [{ count: 2, level: 'error', message: /^no order/, ...LOADING }])
    t.match(
      await view(t, log),
      /ERROR: failed no order 2\n[^]*Traceback[^]*in load\n[^]*INFO: fine/,
    )
  })
}

t.test('without format.errors, what winston kept of an error is still counted', async (t) => {
  const calls = `
    log.error('failed', load(1)); log.error(load(2).stack); log.error('failed', load(3))
    log.error('sending 1 failed', { error: load(4) }); log.error('sending 2 failed')
    log.error(new Error('lost'))`
  const groups = await groupsOf(t, await logFrom(t, winston('format.json()', calls)))
  const listed = groups.map(({ count, message }) => `${count} ${message}`).sort()
  t.strictSame(listed, ['1 ', '1 no order 2', '2 no order 3', '2 sending 2 failed'])
})

t.test("winston's record of an uncaught exception shows its stack once", async (t) => {
  const log = await logFrom(t, winston('format.json()', 'throw load(1)', 'handleExceptions: true'))
  matchAll(t, await groupsOf(t, log), [
    { type: 'TypeError', message: /^no order 1$/, frame: LOADING.frame, lastSeen: /^2\d{3}-/ },
  ])
  const shown = await view(t, log)
  t.match(shown, /^\[[\d:.]+\] ERROR: uncaughtException: no order 1\n/)
  t.equal(shown.match(/\bload\b(?!er)/g).length, 1)
})
