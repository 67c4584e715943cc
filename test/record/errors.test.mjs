import { once } from 'node:events'
import http from 'node:http'
import vm from 'node:vm'
import axios from 'axios'
import { formatException, serializeException } from 'lastword'
import t from 'tap'
import { caught, keysInLine, logged, recording, revokedProxy } from '../support/logger.mjs'
import { matchAll } from '../support/match.mjs'

function price(order) {
  return order.item.cents
}

t.test('exception() writes frames, oldest call first, and the cause', async (t) => {
  const { log, records } = recording()
  const cause = caught(() => price({}))
  log.exception(new RangeError('no price', { cause }), 'order failed', { order: 7 })
  matchAll(t, records, [
    {
      level: 50,
      msg: 'order failed',
      order: 7,
      err: { type: 'RangeError', message: 'no price', fingerprint: /^[0-9a-f]{12}$/ },
    },
  ])
  t.match(records[0].err.cause.frames.at(-1), {
    file: import.meta.filename,
    line: 11,
    column: 21,
    function: 'price',
    source: 'return order.item.cents',
    inApp: true,
  })
  t.equal(records[0].err.cause.stack, cause.stack)
})

t.test('an error is recognised under any key, at any depth', async (t) => {
  const error = new Error('deep')
  const record = logged({ error, a: { b: [new Map([['c', error]])] } })
  for (const found of [record.error, record.a.b[0].c])
    matchAll(t, found, { message: 'deep', frames: { 0: Object } })
})

t.test("an error's own fields are kept, and give way to ours", async (t) => {
  const error = Object.freeze(
    Object.assign(new Error('x'), { code: 'E1', type: 'entity.too.large', frames: 3, status: 413 }),
  )
  t.match(logged(error).err, {
    type: 'Error',
    _type: 'entity.too.large',
    frames: Array,
    _frames: 3,
    code: 'E1',
    status: 413,
  })
  // Parsing would hide a repeated key, so this reads the line.
  const { log, lines } = recording()
  log.error(error)
  const keys = keysInLine(
    lines[0].slice(lines[0].indexOf('"err":'), lines[0].lastIndexOf(',"msg"')),
  )
  t.strictSame(keys, 'type message fingerprint stack frames code _type _frames status'.split(' '))
})

t.test('the type is the most specific name there is', async (t) => {
  class Base extends TypeError {
    name = 'Base'
  }
  class Leaf extends Base {}
  class Nameless extends TypeError {}
  const types = [
    [new Leaf(), 'Leaf'],
    [new Nameless(), 'Nameless'],
    [Object.assign(new Error(), { name: 'TimeoutError' }), 'TimeoutError'],
    [new DOMException('stop', 'AbortError'), 'AbortError'],
    [vm.runInNewContext('new SyntaxError("far")'), 'SyntaxError'],
  ]
  for (const [error, type] of types) t.equal(serializeException(error).type, type)
})

t.test('a value that is no error says so', async (t) => {
  const { log, records } = recording()
  for (const thrown of ['text', 42, null, undefined, { code: 7 }, Symbol('s'), revokedProxy()])
    log.exception(thrown)
  t.strictSame(
    records.map(({ err }) => err.type),
    ['string', 'number', 'null', 'undefined', 'Object', 'symbol', 'Object'],
  )
  t.strictSame(
    records.map(({ err }) => err.nonError),
    Array(7).fill(true),
  )
  t.strictSame(
    records.slice(0, 6).map(({ msg }) => msg),
    ['text', '42', 'null', 'undefined', '{"code":7}', 'Symbol(s)'],
  )
  t.match(records[6].msg, /Unreadable: .*revoked/)
  t.strictSame(records[4].err.value, { code: 7 })
  t.equal(formatException('text'), "Non-error value: 'text'")
})

t.test('no source is read for an object that only looks like an error', async (t) => {
  const { name, message, stack } = caught(() => price({}))
  const { frames } = serializeException({ name, message, stack })
  t.match(frames.at(-1), { function: 'price', source: undefined })
  t.equal(
    serializeException({ message, stack }, { source: true }).frames.at(-1).source,
    'return order.item.cents',
  )
})

t.test('chains keep plain values, mark cycles, and can be left out', async (t) => {
  const group = new AggregateError([new Error('one', { cause: 5 }), 'two'], 'both')
  group.errors.push(group)
  matchAll(t, serializeException(group).errors, [
    { message: 'one', cause: 5, frames: { 0: Object } },
    'two',
    '[Circular]',
  ])
  t.notOk('errors' in serializeException(group, { chain: false }))

  const loop = new Error('a', { cause: new Error('b') })
  loop.cause.cause = loop
  t.equal(serializeException(loop).cause.cause, '[Circular]')
  t.notOk('cause' in logged(loop, { traceback: { chain: false } }).err)

  const suppressed = Object.defineProperties(new Error('both failed'), {
    name: { value: 'SuppressedError' },
    error: { value: new Error('dispose') },
    suppressed: { value: new Error('body') },
  })
  t.match(serializeException(suppressed), {
    error: { message: 'dispose' },
    suppressed: { message: 'body' },
  })
})

t.test("a validator's list of complaints is data, not a chain", async (t) => {
  const invalid = Object.assign(new Error('invalid'), { errors: [{ field: 'age' }] })
  t.strictSame(serializeException(invalid, { chain: false }).errors, [{ field: 'age' }])
})

t.test('an error renders the same from the value and from the log', async (t) => {
  const error = new AggregateError([caught(() => price({}))], 'all failed', {
    cause: new Error('first'),
  })
  t.equal(formatException(logged(error).err), formatException(error))
  t.match(formatException(error), 'return order.item.cents')
})

t.test('the fingerprint tells one wrapper around two faults apart', async (t) => {
  const wrap = (cause) => serializeException(new Error('request failed', { cause })).fingerprint
  const timeout = (id) => new Error(`order ${id} timed out`)
  const [first, second, other] = [timeout(1), timeout(2), caught(() => price({}))].map(wrap)
  t.equal(first, second)
  t.not(first, other)
})

t.test('a failed HTTP call shrinks to what it was, without its token', async (t) => {
  const server = http.createServer((request, response) =>
    response.writeHead(503, { 'set-cookie': 'sid=hunter2' }).end('x'.repeat(100_000)),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const url = `http://127.0.0.1:${server.address().port}/pay?api_key=hunter2&page=2`
  const headers = { authorization: 'Bearer hunter2' }
  const call = () =>
    axios.post(url, { password: 'hunter2' }, { headers, proxy: false }).catch((error) => error)
  const { log, lines, records } = recording()

  log.exception(await call())
  const response = await fetch(url, { headers })
  log.exception(Object.assign(new Error('bad reply'), { response }))
  await response.text()
  server.closeAllConnections()
  await once(server.close(), 'close')
  log.exception(await call())
  log.exception(await fetch(url, { headers }).catch((error) => error))

  const shownUrl = url.replace('hunter2', '[Redacted]')
  t.match(records[0].err, {
    config: { method: 'post', url: shownUrl },
    request: { method: 'POST' },
    response: { status: 503 },
  })
  t.match(records[1].err.response, { status: 503, url: shownUrl })
  t.match(records[2].err, { config: { url: shownUrl }, cause: { code: /^ECONN/ } })
  t.match(records[3].err, { message: 'fetch failed', cause: { code: String } })
  t.equal(lines.length, 4)
  for (const line of lines) {
    t.notMatch(line, 'hunter2')
    t.ok(line.length < 12 * 1024, `${line.length} bytes`)
  }
})

t.test('a large field of an error costs neither the next field nor the cause', async (t) => {
  const error = new Error('insert failed', { cause: new Error('disk full') })
  const { err } = logged(
    Object.assign(error, { rows: Array(6000).fill('y'.repeat(200)), table: 'orders' }),
  )
  t.match(err, { table: 'orders', cause: { message: 'disk full' } })
  t.match(err.rows.at(-1), /^\[cut: \d+ more items\]$/)
})

t.test('a cause that is a method, as in VError, is asked for', async (t) => {
  class Wrapping extends Error {
    #inner
    constructor(inner) {
      super('outer')
      this.#inner = inner
    }
    cause() {
      return this.#inner
    }
  }
  t.equal(logged(new Wrapping(new Error('inner'))).err.cause.message, 'inner')
  for (const alone of [new Wrapping(), new Error('outer', { cause: null })])
    t.notMatch(formatException(alone), 'direct cause')
})
