import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { createLogger, formatException } from 'lastword'
import { pretty } from 'lastword/transports'
import pino from 'pino'
import t from 'tap'
import { caught, recording } from '../support/logger.mjs'
import { matchAll } from '../support/match.mjs'
import { node, root, runProgram, scratch, start } from '../support/process.mjs'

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

const linesOf = (text) => text.trimEnd().split('\n')

/** An error whose stack ends in a package, as a library's does. */
function fromLibrary(message, fields) {
  const error = Object.assign(new Error(message), fields)
  error.stack = `Error: ${message}\n    at run (/srv/node_modules/orm/a.js:1:1)\n    at save (/srv/app.js:2:2)`
  return error
}

t.test("the traceback comes first, then the error's fields, then the record's", async (t) => {
  const error = Object.assign(new Error('no stock', { cause: caught(() => null.count) }), {
    sku: 'A1',
    shelf: { row: 2 },
  })
  const traceback = indented(formatException(error))
  const logIt = (log) => log.exception(error, 'order failed', { id: 7 })
  t.equal(
    shown(logIt),
    `ERROR: order failed\n${traceback}      sku: 'A1', shelf: { row: 2 }\n    id: 7\n`,
  )
  t.equal(
    shown(logIt, { singleLine: true, ignore: 'err.sku,err.shelf.row,err.frames' }),
    `ERROR: order failed {"id":7}\n${traceback}      shelf: {}\n`,
  )
  t.match(
    shown(logIt, { messageFormat: '{msg} for {err.sku}' }),
    /^ERROR: order failed for A1\n +Trace/,
  )
  t.equal(shown(logIt, { ignore: 'err' }), 'ERROR: order failed\n    id: 7\n')
  t.equal(shown(logIt, { hideObject: true }), 'ERROR: order failed\n')
  t.equal(shown(logIt, { crlf: true }), shown(logIt).replaceAll('\n', '\r\n'))

  const nested = shown((log) => log.info({ job: { error } }, 'done'))
  t.match(nested, `INFO: done\n    job.error:\n${traceback}`)
  t.equal(linesOf(nested).at(-1), '    job: {"error": "Error: no stock"}')
})

t.test('the fields of a cause, and of a member of a group, stand with it', async (t) => {
  const duplicate = Object.assign(new Error('duplicate'), { constraint: 'users_email' })
  const cause = Object.assign(new AggregateError([new Error('x'), duplicate], 'all'), { tries: 2 })
  const text = shown((log) => log.exception(new Error('save failed', { cause })))
  t.match(text, '    AggregateError: all\n      tries: 2\n')
  t.match(text, "      | Error: duplicate\n      |   constraint: 'users_email'\n")
})

t.test("a library's error shows its best fields on two lines, and counts the rest", async (t) => {
  const settings = Object.fromEntries(
    [...'abcdefghijklmnopqrst'].map((key) => [key, 'x'.repeat(30)]),
  )
  const error = fromLibrary('refused by pay.test', {
    ...settings,
    host: 'pay.test',
    empty: {},
    config: { timeout: 5, method: 'GET', url: 'https://x.test/a', data: 'what was sent' },
    status: 402,
    reply: { status: 402, body: 'no funds' },
  })
  const fieldLines = (options) => {
    const lines = linesOf(shown((log) => log.exception(error), options))
    return lines.slice(lines.indexOf('    Error: refused by pay.test') + 1)
  }
  const lines = fieldLines()
  t.equal(lines.length, 2)
  t.match(lines[0], "method: 'GET', url: 'https://x.test/a', status: 402, reply.body: 'no funds'")
  t.match(lines[1], /, \+\d+ more$/)
  t.ok(lines.every((line) => line.length <= 120))
  t.notMatch(lines.join(), /host|empty/)
  matchAll(t, fieldLines({ errorProps: 't,host' }).slice(2), [/^ +t: 'x{30}'$/, /^ +host: /])
  t.equal(fieldLines({ errorProps: '*' }).length, Object.keys(error).length)
})

t.test("a library's throwing line is shown only for a bug in the library", async (t) => {
  const textOf = (fields) => shown((log) => log.exception(fromLibrary('x', fields)))
  t.match(textOf(), '      ... 1 frame in orm\n    Error: x\n')
  t.match(textOf({ name: 'TypeError' }), 'orm/a.js:1:1", in run\n    TypeError: x\n')
})

/** What the terminal shows of an error from the line of its message on. */
function summaryOf(error, options) {
  const lines = linesOf(shown((log) => log.exception(error), options))
  return lines
    .slice(lines.findIndex((line) => /^ {4}\w*Error/.test(line)))
    .map((line) => line.trim())
}

t.test("the start of a response's body is shown, however long the URL", async (t) => {
  for (const key of ['data', '_data', 'body']) {
    for (const length of [1, 60, 90, 300]) {
      const config = { method: 'post', url: `https://x.test/${'a'.repeat(length)}`, data: 'sent' }
      const response = { status: 401, [key]: `no funds ${'x'.repeat(500)}` }
      const text = summaryOf(fromLibrary('failed', { config, response })).join('\n')
      t.match(text, `response.${key}: 'no funds`)
      t.match(text, 'status: 401')
      t.match(text, /\+1 more$/, 'what was sent is counted')
    }
  }
})

t.test("a validator's findings get a line each, with field and reason", async (t) => {
  const below = (message, fields) => summaryOf(fromLibrary(message, fields)).slice(1)
  const errors = [...'abcdefg'].map((key) => ({
    instancePath: `/user/${key}`,
    message: 'no\ntext',
  }))
  t.strictSame(below('validation failed', { validation: true, orm: true, errors }), [
    ...[...'abcde'].map((key) => `user.${key}: no\\ntext`),
    '... 2 more findings',
  ])
  const many = Array.from({ length: 300 }, (_, key) => ({ path: [key], message: 'bad' }))
  t.equal(below('invalid', { errors: many }).at(-1), '... 295 more findings')
  const issues = [
    { path: [{ key: 'ages' }, { key: 0 }], message: 'Too low' },
    { message: 'Differ' },
  ]
  t.strictSame(below('Too low', { issues }), ['ages.0: Too low', 'Differ'])
  const details = [{ path: ['age'], message: '"age" is required' }]
  t.strictSame(below('"age" is required', { details }), [], 'the message has said it')
})

t.test('empty and repeated fields leave the line to useful ones', async (t) => {
  const fields = { schema: 'public', table: 'users', constraint: 'users_pkey' }
  t.strictSame(
    summaryOf(fromLibrary('violates "users_pkey"', { ...fields, killed: false, retry: true })),
    ['Error: violates "users_pkey"', "table: 'users', retry: true, +2 more"],
  )
  const script = 'console.error(6 * 7); process.exit(3)'
  const error = caught(() => execFileSync(process.execPath, ['-e', script], { stdio: 'pipe' }))
  t.strictSame(summaryOf(error).slice(1), ['42', 'status: 3, +3 more'])
})

t.test('a long message shows its start and its end, and errorProps all of it', async (t) => {
  const numbers = Array.from({ length: 100 }, (_, index) => `line ${index}.`)
  const error = fromLibrary(numbers.join('\n'), { stderr: 'line 50.' })
  t.strictSame(summaryOf(error), [
    'Error: line 0.',
    ...numbers.slice(1, 6),
    '... 90 more lines',
    ...numbers.slice(-4),
    "stderr: 'line 50.'",
  ])
  t.equal(summaryOf(error, { errorProps: '*' }).length, 101)

  const wide = fromLibrary(`start ${'x'.repeat(990)} end`)
  t.match(summaryOf(wide)[0], /^Error: start x{109} \.\.\. 798 more characters \.\.\. x{83} end$/)
  t.equal(summaryOf(wide, { errorProps: 'message' })[0], `Error: ${wide.message}`)
})

t.test("omitted frames join a library's, and a lone frame of Node's is folded", async (t) => {
  const own = { file: '/srv/app.js', line: 1, inApp: true }
  const textOf = (frames, framesOmitted) =>
    shown((log) => log.error({ err: { type: 'TypeError', message: 'x', frames, framesOmitted } }))
  const inYup = (line) => ({ file: '/srv/node_modules/yup/a.js', line, inApp: false })
  t.match(
    textOf([own, inYup(1), inYup(2), own], 26),
    /^ +\.\.\. 2 frames in yup, 26 omitted\n +File/m,
  )
  t.match(
    textOf([own, { file: 'node:net', inApp: false }]),
    '... 1 frame in node\n    TypeError: x',
  )
})

t.test('members that fail in one place show it once', async (t) => {
  const members = [1, 2, 3].map((id) => new Error(`no ${id}`))
  const text = shown((log) => log.exception(new AggregateError(members)))
  t.equal(text.match(/in Array\.map/g).length, 1)
  t.equal(text.match(/Error: no \d/g).length, 3)
})

t.test('an error in the fields of another is shown once, with its names', async (t) => {
  const driver = fromLibrary('duplicate key', { detail: 'it exists' })
  const text = shown((log) =>
    log.exception(fromLibrary('invalid', { parent: driver, original: driver })),
  )
  t.equal(text.match(/Error: duplicate key/g).length, 1)
  t.match(text, /\+-- parent, original -[^]*\| +detail: 'it exists'/)
  t.notMatch(text, 'Same as')

  const both = fromLibrary('invalid', { cause: driver, original: driver })
  t.equal(shown((log) => log.exception(both)).match(/duplicate key/g).length, 1)
})

t.test('the headline is one line, and the traceback has the whole message', async (t) => {
  const text = shown((log) =>
    log.exception(new Error('\n\x1b[31mCommand\x1b[39m failed\nno such branch')),
  )
  t.equal(linesOf(text)[0], 'ERROR: Command failed …')
  t.match(text, '    Error: Command failed\n        no such branch\n')

  const findings = [
    { code: 'invalid_type', path: ['name'], message: 'Required' },
    { code: 'too_small', path: ['items', 0, 'count'], message: 'Too small' },
  ]
  const invalid = (message) => linesOf(shown((log) => log.exception(fromLibrary(message))))
  const json = JSON.stringify(findings, null, 2)
  t.strictSame(invalid(json).toSpliced(1, 3), [
    'ERROR: invalid name, items.0.count',
    '    Error: invalid name, items.0.count',
    '        name: Required',
    '        items.0.count: Too small',
  ])
  t.equal(invalid(JSON.stringify([findings[0]], null, 2))[0], 'ERROR: name: Required')
  const many = JSON.stringify(Array(500).fill(findings).flat(), null, 2)
  t.equal(invalid(many)[0], 'ERROR: invalid name, items.0.count', 'a message that is cut')
  t.strictSame(invalid(json.slice(0, -20)).slice(-2), ['        name: Required', '        …'])
})

t.test('a value that fits stands on one line, and a larger one is still its JSON', async (t) => {
  const small = { user: { id: 7, tags: ['a', 'b'] }, none: [], path: 'C:\\a' }
  t.equal(
    shown((log) => log.info(small, 'hi')),
    'INFO: hi\n    user: {"id": 7, "tags": ["a", "b"]}\n    none: []\n    path: "C:\\a"\n',
  )
  const large = {
    ids: Array.from({ length: 60 }, (_, id) => id),
    user: small.user,
    ['k'.repeat(130)]: {},
  }
  const text = shown((log) => log.info({ large }, 'hi'))
  t.strictSame(JSON.parse(text.slice(text.indexOf('{'))), large)
  t.equal(linesOf(text).length, 10)
})

t.test(
  "with the documented flag, the pino-pretty command is as brief as for pino's lines",
  async (t) => {
    const docs = fs.readFileSync(path.join(root, 'docs/transports.md'), 'utf8')
    const flags = /\| pino-pretty (.+)/.exec(docs)[1].split(' ')
    const error = new Error('no stock', { cause: caught(() => null.count) })
    const through = async (line, args) => {
      const running = start(t, node, [path.join(root, 'node_modules/pino-pretty/bin.js'), ...args])
      running.child.stdin.end(line)
      return (await running.ended).stdout
    }
    const { log, lines } = recording()
    log.error(error)
    pino({}, { write: (line) => lines.push(line) }).error(error)
    const [ours, pinos] = await Promise.all([through(lines[0], flags), through(lines[1], [])])
    t.ok(
      linesOf(ours).length <= linesOf(pinos).length + 8,
      'a cause is an object, with its own fields',
    )
    t.match(ours, /Error: no stock\n +at [^]*TypeError: Cannot read.*\n +at /)
  },
)

t.test('logged text cannot forge a record or drive the terminal', async (t) => {
  const hostile = 'a\nERROR: forged\r\x1b[2J\x9b\u202e'
  const error = Object.assign(new Error(hostile), { name: hostile, code: hostile })
  const library = fromLibrary(JSON.stringify([{ path: [hostile], message: hostile }], null, 2))
  Object.assign(library, { [hostile]: { body: hostile }, [`${hostile}!`]: new Error(hostile) })
  Object.assign(error, { [hostile]: hostile, cause: library })
  for (const options of [
    {},
    { singleLine: true },
    { errorProps: '*' },
    { messageFormat: (record) => record.msg },
  ]) {
    const text = shown(
      (log) => {
        log.debug({ [hostile]: hostile }, hostile)
        log.child({ name: hostile, caller: hostile }).error(
          {
            [hostile]: [hostile, library],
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
  t.equal(
    shown((log) => log.info('hi'), { colors: true }),
    '\x1b[32mINFO\x1b[39m: \x1b[36mhi\x1b[39m\n',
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
