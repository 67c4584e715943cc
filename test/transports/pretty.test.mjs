import fs from 'node:fs'
import path from 'node:path'
import { createLogger, formatException } from 'lastword'
import { pretty } from 'lastword/transports'
import t from 'tap'
import { caught } from '../support/logger.mjs'
import { runProgram, scratch } from '../support/process.mjs'

function shown(use, prettyOptions, options) {
  let text = ''
  const destination = { write: (chunk) => (text += chunk) }
  use(
    createLogger({
      level: 'info',
      base: null,
      timestamp: false,
      transports: [pretty({ destination, ...prettyOptions })],
      ...options,
    }),
  )
  return text
}

const indented = (text) => `${text.replace(/^(?=.)/gm, '    ')}\n`

t.test("an error is shown as a traceback below the record's fields", async (t) => {
  const error = Object.assign(new Error('no stock', { cause: caught(() => null.count) }), {
    sku: 'A1',
  })
  t.equal(
    shown((log) => log.exception(error, 'order failed', { id: 7 })),
    `ERROR: order failed\n    err: {\n      "sku": "A1"\n    }\n    id: 7\n${indented(formatException(error))}`,
  )
  t.match(
    shown((log) => log.info({ job: { error } })),
    indented(formatException(error)),
  )
  t.equal(
    shown((log) => log.exception(error), { ignore: 'err' }),
    'ERROR: no stock\n',
  )
})

t.test('the fields of a cause, and of a member of a group, are shown too', async (t) => {
  const duplicate = Object.assign(new Error('duplicate'), { constraint: 'users_email' })
  const error = new Error('save failed', { cause: new AggregateError([new Error('x'), duplicate]) })
  const text = shown((log) => log.exception(error))
  t.strictSame(JSON.parse(/err: (\{[^]*\})\n +Traceback/.exec(text)[1]), {
    cause: { type: 'AggregateError', errors: [{ type: 'Error', constraint: 'users_email' }] },
  })
})

t.test('logged text cannot forge a record or drive the terminal', async (t) => {
  const hostile = 'a\nERROR: forged\r\x1b[2J\x9b\u202e'
  const error = Object.assign(new Error(hostile), { name: hostile, code: hostile })
  for (const options of [{}, { singleLine: true }, { messageFormat: (record) => record.msg }]) {
    const text = shown(
      (log) => {
        log.debug({ [hostile]: hostile }, hostile)
        log.child({ name: hostile, caller: hostile }).error(
          {
            [hostile]: [hostile],
            err: error,
            runtime: { node: hostile, argv: [0, hostile] },
            type: 'Error',
            stack: hostile,
          },
          hostile,
        )
      },
      options,
      { breadcrumbs: 1 },
    )
    // eslint-disable-next-line no-control-regex
    t.notMatch(text, /[\r\x1b\x9b\u202e]/)
    t.equal(text.match(/^\S/gm).length, 1)
  }
})

t.test("pino-pretty's options work, functions too", async (t) => {
  const options = {
    levelFirst: true,
    messageFormat: (record, key) => `<${record[key]}>`,
    customPrettifiers: { id: (id) => `#${id}` },
  }
  t.equal(
    shown((log) => log.info({ id: 7 }, 'hi'), options),
    'INFO: <hi>\n    id: #7\n',
  )
  t.equal(
    shown((log) => log.info('hi'), { minimumLevel: 'warn' }),
    '',
  )
  t.match(
    shown((log) => log.info('hi'), { colors: true }),
    '\x1b[32mINFO',
  )
})

t.test("it knows the logger's message key and custom levels", async (t) => {
  const options = { messageKey: 'message', customLevels: { audit: 35 } }
  t.equal(
    shown((log) => [log.audit('one'), log.warn('two')], {}, options),
    'AUDIT: one\nWARN: two\n',
  )
  t.equal(
    shown((log) => log.warn('label'), {}, { formatters: { level: (level) => ({ level }) } }),
    'WARN: label\n',
  )
})

t.test('breadcrumbs and the facts of a crash take a line each', async (t) => {
  const { stdout } = await runProgram(
    t,
    `
    import { captureExceptions, createLogger } from 'lastword'
    createLogger({ breadcrumbs: 5 }).debug({ id: 7 }, 'loading')
    captureExceptions()
    throw new Error('boom')`,
    { env: { LOG_FORMAT: 'pretty' } },
  )
  t.match(stdout, /\n {4}runtime: Node v[\d.]+ on \w+, up [\d.]+ s, \d+ MiB: \S+app\.mjs\n/)
  t.match(stdout, '\n    breadcrumbs:\n      DEBUG: loading {"id":7}\n')
})

t.test('the destination can be a path', async (t) => {
  const destination = path.join(scratch(t), 'logs/app.txt')
  const log = createLogger({ base: null, timestamp: false, transports: [pretty({ destination })] })
  log.warn('hi')
  await log.close()
  t.equal(fs.readFileSync(destination, 'utf8'), 'WARN: hi\n')
})
