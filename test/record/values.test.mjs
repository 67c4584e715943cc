import { once } from 'node:events'
import http from 'node:http'
import { PassThrough } from 'node:stream'
import t from 'tap'
import { keysInLine, logged, recording, revokedProxy } from '../support/logger.mjs'
import { hasAll, matchAll } from '../support/match.mjs'

t.test('built-in objects and class instances come out readable', async (t) => {
  class Point {
    x = 1
    y = 2
  }
  const cases = [
    [new Map([['a', 1]]), { a: 1 }],
    [new Map([[{ id: 1 }, 'x']]), [[{ id: 1 }, 'x']]],
    [
      new Map([
        [1, 'number'],
        ['1', 'string'],
      ]),
      [[1, 'number'], { 1: 'string' }],
    ],
    [new Set([1, new Set([2])]), [1, [2]]],
    [2n ** 70n, '1180591620717411303424'],
    [new Date(0), '1970-01-01T00:00:00.000Z'],
    [new Date(NaN), 'Invalid Date'],
    [new URL('https://example.com/a?b=1'), 'https://example.com/a?b=1'],
    [Buffer.from('hi'), '<Buffer 68 69>'],
    [new Uint8Array([1, 2, 3]).subarray(1), '<Uint8Array 02 03>'],
    [new Float64Array([1.5]), [1.5]],
    [/a+/g, '/a+/g'],
    [new String('boxed'), 'boxed'],
    [Symbol('tag'), 'Symbol(tag)'],
    [function named() {}, '[Function: named]'],
    [Promise.resolve(), '[Promise]'],
    [new Headers({ accept: 'text/html' }), { accept: 'text/html' }],
    [new URLSearchParams('a=1&a=2&b=3'), { a: ['1', '2'], b: '3' }],
    [new Point(), { x: 1, y: 2 }],
    [Object.assign(Object.create(null), { bare: true }), { bare: true }],
    [{ toJSON: () => ({ chosen: 1 }), other: 2 }, { chosen: 1 }],
    [
      [undefined, NaN, -0],
      [null, null, 0],
    ],
    ['lone \ud800 half', 'lone \ud800 half'],
  ]
  for (const [value, expected] of cases) t.strictSame(logged({ value }).value, expected)
})

t.test('a cycle is marked, and a value that is only shared is not', async (t) => {
  const shared = { n: 1 }
  const map = new Map()
  const value = { left: shared, right: shared, map }
  map.set('back', value)
  t.strictSame(logged({ value }).value, {
    left: shared,
    right: shared,
    map: { back: '[Circular]' },
  })
})

t.test('what cannot be read leaves a marker, and the rest is kept', async (t) => {
  const broken = {
    get bad() {
      throw new Error('no access')
    },
    good: 1,
  }
  hasAll(t, logged(broken), { bad: '[Unreadable: no access]', good: 1 })
  t.strictSame(logged({ broken }).broken, { bad: '[Unreadable: no access]', good: 1 })
  t.match(logged({ proxy: revokedProxy(), good: 1 }), {
    proxy: /^\[Unreadable: .*revoked/,
    good: 1,
  })
  t.match(logged(revokedProxy()), { value: /^\[Unreadable: .*revoked/ })
  hasAll(t, logged({ value: { toJSON: () => broken.bad } }), { value: '[Unreadable: no access]' })
  t.match(
    logged(Object.defineProperty({}, 'err', Object.getOwnPropertyDescriptor(broken, 'bad'))),
    { err: '[Unreadable: no access]' },
  )
})

t.test('a value that makes up more of itself ends', async (t) => {
  const endless = () => ({
    get left() {
      return endless()
    },
    get right() {
      return endless()
    },
  })
  const selfish = { toJSON: () => ({ toJSON: selfish.toJSON }) }
  const { log, lines } = recording()
  log.info({ endless: endless(), selfish, after: 1 })
  t.ok(Buffer.byteLength(lines[0]) <= 1024 * 1024)
  t.equal(JSON.parse(lines[0]).after, 1)
})

t.test('a getter that logs its own object ends, and the outer record is whole', async (t) => {
  const failures = []
  const { log, records } = recording({ onError: (error) => failures.push(error.message) })
  const value = {
    get again() {
      return log.info(value) ?? 'read'
    },
  }
  log.info(value, 'outer')
  t.match(records.at(-1), { msg: 'outer', again: 'read' })
  matchAll(t, failures, [/led to itself/])
})

t.test('a field named __proto__ is data', async (t) => {
  const { log, lines } = recording({ mixin: () => ({}) })
  log.info(JSON.parse('{"__proto__":{"admin":true},"map":{"__proto__":1}}'))
  t.match(lines[0], '"__proto__":{"admin":true},"map":{"__proto__":1}')
})

t.test('each key appears once, and the most specific value wins', async (t) => {
  const { log, lines, records } = recording({ name: 'api', base: { pid: 7, region: 'eu', a: 0 } })
  log
    .child({ a: 1, b: 1 })
    .child({ b: 2 })
    .info({ a: 2, level: 'x', time: 'noon', region: 'us' }, 'hi')
  log
    .child({ name: 'db', level: 'y', msg: 'bound' })
    .info({ name: 'Ada', pid: 8, msg: 'own' }, 'hi')
  log.info({ level: 1, _level: 2 })
  t.equal(lines.length, 3)
  for (const line of lines) t.strictSame(keysInLine(line), [...new Set(keysInLine(line))])
  t.match(records[0], {
    level: 30,
    time: Number,
    a: 2,
    b: 2,
    region: 'us',
    _level: 'x',
    _time: 'noon',
  })
  hasAll(t, records[1], {
    name: 'db',
    _name: 'Ada',
    pid: 7,
    _pid: 8,
    msg: 'hi',
    _msg: 'own',
    _level: 'y',
  })
  hasAll(t, records[2], { level: 30, _level: 2, __level: 1 })
})

t.test('a key is free for the user where the logger does not write it', async (t) => {
  const options = {
    timestamp: false,
    base: null,
    formatters: { level: (severity) => ({ severity }) },
  }
  t.strictSame(logged({ level: 1, time: 2, pid: 3, name: 4, severity: 5 }, options), {
    severity: 'info',
    level: 1,
    time: 2,
    pid: 3,
    name: 4,
    _severity: 5,
  })
})

t.test('a server, a request, a response and a socket are summarized', async (t) => {
  const server = http.createServer((_, response) => response.writeHead(201).end())
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close())
  const { port } = server.address()
  const sent = http.get({ host: '127.0.0.1', port, path: '/a?token=abc', agent: false })
  const [[request, response], [reply]] = await Promise.all([
    once(server, 'request'),
    once(sent, 'response'),
  ])
  const fastifyLike = new (class Request {
    log = {}
    raw = request
  })()
  const url = '/a?token=[Redacted]'
  const all = { server, sent, request, response, reply, fastifyLike, stream: new PassThrough() }
  t.strictSame(logged({ all }).all, {
    server: '[Server]',
    sent: { method: 'GET', url: `http://127.0.0.1:${port}${url}` },
    request: { method: 'GET', url },
    response: { statusCode: 201 },
    reply: { statusCode: 201, statusMessage: 'Created' },
    fastifyLike: { method: 'GET', url },
    stream: '[PassThrough]',
  })
  reply.resume()
})

t.test('code that may hide something does not show it by throwing', async (t) => {
  const fail = () => {
    throw new Error('broken')
  }
  const user = { card: '4242' }
  t.equal(logged({ user }, { serializers: { user: fail } }).user, '[Unreadable: broken]')
  const redact = { paths: ['user.card'], censor: fail }
  t.strictSame(logged({ user }, { redact }).user, { card: '[Redacted]' })

  class Refused extends Error {
    card = '4242'
  }
  Object.assign(Refused.prototype, { toJSON: fail, cause: fail })
  const { err } = logged(new Refused('no'))
  t.strictSame([err.card, err.cause], ['[Unreadable: broken]', '[Unreadable: broken]'])
})
