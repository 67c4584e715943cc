import { createRequire } from 'node:module'
import path from 'node:path'
import { formatException } from 'lastword'
import t from 'tap'
import { logged, recording } from '../support/logger.mjs'
import { hasAll } from '../support/match.mjs'
import { project } from '../support/process.mjs'

const LIBRARY = `
class LibError extends Error {}
const descend = (depth, then) => (depth === 0 ? then() : descend(depth - 1, then))
exports.descend = descend
exports.fail = (message, fields, options) =>
  descend(20, () => Object.assign(new LibError(message, options), fields))
exports.failUnseen = function failUnseen(fields) {
  const error = Object.assign(new LibError('invalid'), fields)
  Error.captureStackTrace(error, failUnseen)
  return error
}`
const folder = project(t, { 'node_modules/lib/index.js': LIBRARY })
const lib = createRequire(path.join(folder, 'app.js'))('lib')
Error.stackTraceLimit = 100

const rows = Array.from({ length: 500 }, (_, id) => ({ id, text: 'é'.repeat(100) }))

const countFrames = ({ frames, framesOmitted = 0 }) => frames.length + framesOmitted

function placeOrder(...args) {
  return lib.fail(...args)
}

t.test("the record of a library's error is at most 8 KiB, and says what is left out", async (t) => {
  const chain = (length) =>
    placeOrder('link', { rows }, length > 0 ? { cause: chain(length - 1) } : {})
  const errors = {
    'a large field': placeOrder('refused', { rows, status: 503 }),
    'a long message': placeOrder(`refused ${'\u0001é'.repeat(50_000)}`),
    'many keys': placeOrder(
      'refused',
      Object.fromEntries(rows.map(({ id, text }) => [text + id, id])),
    ),
    'a long chain': placeOrder('refused', {}, { cause: chain(30) }),
    'many members': placeOrder('refused', { errors: rows.map(() => placeOrder('member')) }),
    'a deep stack': lib.descend(35, () => placeOrder('refused')),
  }
  for (const [name, error] of Object.entries(errors)) {
    const { log, lines, records } = recording()
    log.child({ route: 'r'.repeat(500) }).exception(error, { note: 'n'.repeat(1500) })
    const [{ err, note }] = records
    t.ok(Buffer.byteLength(lines[0]) <= 8192, `${name}: ${Buffer.byteLength(lines[0])} bytes`)
    t.match(lines[0], /\[cut: \d+ more/)
    t.match(err.message, /^refused/)
    t.equal(err.frames.findLast(({ inApp }) => inApp).source, 'return lib.fail(...args)')
    t.equal(note.length, 1500)

    const whole = logged(error, { limits: { libraryErrorBytes: 1 << 20 } }).err
    t.equal(err.fingerprint, whole.fingerprint)
    t.equal(countFrames(err), countFrames(whole))
  }
  const { err } = logged(errors['a large field'])
  t.equal(err.status, 503)
  t.equal(err.rows.at(-1), `[cut: ${501 - err.rows.length} more items]`)
})

t.test("an error is the application's if it was made in the application's code", async (t) => {
  class Refused extends Error {
    rows = rows
  }
  const kept = (error, options) => logged(error, options).err.rows.length === 500
  t.ok(kept(new Refused()))
  t.ok(kept(lib.descend(3, () => new Refused())), 'also when a library has called that code')
  t.ok(kept(new Refused(), { traceback: { limit: 1 } }))
  t.notOk(kept(lib.fail('no', { rows })))
  t.notOk(kept(lib.failUnseen({ rows })), 'a library may hide its own frames')

  const { err } = logged(new Refused('outer', { cause: lib.fail('inner', { rows }) }))
  t.equal(err.rows.length, 500)
  t.ok(Buffer.byteLength(JSON.stringify(err.cause)) < 8192)
})

t.test("a library's options shrink to the request, and what they held stays masked", async (t) => {
  const key = ['sk', '4711', 'abcd'].join('.')
  const options = { method: 'GET', url: 'http://a/b', headers: { 'x-api-key': key }, retry: {} }
  const error = lib.fail(`bad key ${key}`, { options }, { cause: {} })
  const { err } = logged(error)
  t.strictSame(err.options, { method: 'GET', url: 'http://a/b' })
  t.equal(err.message, 'bad key [Redacted]')
  t.notOk('cause' in err)
})

t.test('an error that stands twice is written once', async (t) => {
  const driver = new Error('duplicate key')
  const wrap = (fields, options) => logged(Object.assign(new Error('no', options), fields)).err
  hasAll(t, wrap({ parent: driver, original: driver }), {
    parent: { message: 'duplicate key' },
    original: '[Same as parent]',
  })
  hasAll(t, wrap({ original: driver }, { cause: driver }), {
    original: '[Same as cause]',
    cause: { message: 'duplicate key' },
  })
  const members = [1, 2].map(() => new Error('member', { cause: driver }))
  const { errors } = logged(new AggregateError(members)).err
  t.equal(errors[1].cause, '[Same as errors[0].cause]')
  t.equal(errors[1].fingerprint, errors[0].fingerprint)
  t.match(formatException(new AggregateError(members)), /\| \[Same as errors\[0\]\.cause\]/)
})
