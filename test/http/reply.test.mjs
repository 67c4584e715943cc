import axios from 'axios'
import { AppError } from 'lastword'
import t from 'tap'
import { hasAll } from '../support/match.mjs'
import { ask, listen, onEach, throwing } from './support.mjs'

const errorWith = (fields) => Object.assign(new Error('inner workings'), fields)

onEach(t, 'an unexpected error is a 500 that shows nothing of itself', async (t, serve) => {
  const { url, records } = await serve(throwing(errorWith({ code: 'E_DB', details: 'x' })))
  const { status, headers, json } = await ask(`${url}/orders/7?page=2&token=hunter2`)
  const requestId = headers['x-request-id']
  t.equal(status, 500)
  t.equal(headers['content-type'], 'application/problem+json')
  t.strictSame(json, { type: 'about:blank', title: 'Internal Server Error', status, requestId })
  t.equal(records.length, 1)
  t.hasStrict(records[0], {
    level: 50,
    origin: 'http',
    reqId: requestId,
    method: 'GET',
    url: '/orders/7?page=2&token=[Redacted]',
    status: 500,
    err: { message: 'inner workings', code: 'E_DB' },
  })
  t.notOk('_reqId' in records[0] || 'aborted' in records[0])
})

onEach(t, 'an AppError shows its message, code and details', async (t, serve) => {
  const details = { password: 'too short' }
  const { url, records } = await serve(async (request) => {
    const status = request.url === '/' ? 422 : undefined
    throw new AppError('Näh <b>', { status, code: 'WEAK', details, cause: errorWith() })
  })
  const { json, text } = await ask(url)
  t.hasStrict(json, { status: 422, detail: 'Näh <b>', code: 'WEAK', details })
  t.notMatch(text, /inner workings/)
  t.hasStrict((await ask(`${url}/bare`)).json, { status: 500, detail: 'Näh <b>' })
  t.strictSame(
    records.map(({ level }) => level),
    [40, 50],
  )
})

onEach(t, 'details that JSON cannot hold do not cost the reply', async (t, serve) => {
  const shared = { a: 1 }
  let details = { id: 10n ** 20n, tags: new Set(['x']), twice: [shared, shared], map: new Map() }
  details.self = details
  details.map.set('map', details.map)
  const { url } = await serve(() => {
    throw new AppError('No', { status: 409, details })
  })
  t.strictSame((await ask(url)).json.details, {
    id: '100000000000000000000',
    tags: ['x'],
    twice: [shared, shared],
    map: { map: '[Circular]' },
    self: '[Circular]',
  })
  details = { toJSON: throwing(new Error('no JSON')) }
  t.hasStrict((await ask(url)).json, { status: 409, detail: 'No', details: undefined })
})

onEach(t, "only an error status that is the error's own is kept", async (t, serve) => {
  const upstream = await listen(t, (_request, response) => response.writeHead(404).end())
  const cases = [
    [errorWith({ status: 404 }), 404],
    [errorWith({ status: 'fail', statusCode: 403 }), 403],
    [errorWith({ statusCode: 599 }), 599],
    [errorWith({ status: 400, response: { statusCode: 400, message: 'as NestJS has it' } }), 400],
    [{ status: 401, message: 'inner workings' }, 401],
    ...[1, 200, 302, 600, 404.5, NaN, '404'].map((status) => [errorWith({ status }), 500]),
    [await axios.get(upstream, { proxy: false }).catch((error) => error), 500],
    [await fetch(upstream), 500],
    [errorWith({ status: 401, response: { status: 401 } }), 500],
    [errorWith({ statusCode: 429, headers: { date: 'today', 'set-cookie': 'theirs' } }), 500],
  ]
  const { url } = await serve((request) => throwing(cases[request.url.slice(1)][0])())
  for (const [index, [, expected]] of cases.entries()) {
    const { status, text, headers } = await ask(`${url}/${index}`)
    t.equal(status, expected, `case ${index}`)
    t.notMatch(text + headers['set-cookie'], /inner workings|theirs|"detail"/)
  }
})

onEach(t, 'an error status that the route set before it threw is kept', async (t, serve) => {
  const { url, records } = await serve((request, response) => {
    response.statusCode = Number(request.url.slice(1))
    throw errorWith()
  })
  t.equal((await ask(`${url}/401`)).status, 401)
  t.equal((await ask(`${url}/201`)).status, 500)
  hasAll(t, records, [{ level: 40 }, { level: 50 }])
})

onEach(t, "http-errors' expose and headers are honoured", async (t, serve) => {
  const headers = { 'Retry-After': 5, 'x-bad': 'a\r\nb: c', 'a b': 'c', 'content-length': '1' }
  const { url } = await serve((request) => {
    throw errorWith({ status: 429, expose: request.url === '/shown', headers })
  })
  const shown = await ask(`${url}/shown`)
  t.equal(shown.json.detail, 'inner workings')
  t.hasStrict(shown.headers, { 'retry-after': '5', 'x-bad': undefined, b: undefined })
  t.equal((await ask(url)).json.detail, undefined)
})

onEach(t, 'whatever is thrown gives a 500 and a record', async (t, serve) => {
  const unreadable = Object.defineProperty(errorWith(), 'status', { get: throwing(new Error()) })
  const values = [
    'text',
    42,
    Symbol('s'),
    Object.create(null),
    Object.freeze(errorWith()),
    unreadable,
  ]
  const { url, records } = await serve((request) => throwing(values[request.url.slice(1)])())
  for (const index of values.keys()) t.equal((await ask(`${url}/${index}`)).json.status, 500)
  t.equal(records.length, values.length)
  t.match(records[0].err, { nonError: true, value: 'text' })
})

onEach(t, 'headers that described another body go, and the rest stay', async (t, serve) => {
  const stale = {
    'content-encoding': 'gzip',
    'content-disposition': 'attachment',
    'content-range': 'bytes 0-1/9',
    'transfer-encoding': 'chunked',
    etag: '"1"',
    'last-modified': 'then',
  }
  const kept = { 'access-control-allow-origin': '*', 'set-cookie': ['a=1', 'b=2'] }
  const replaced = { 'content-length': 3, 'cache-control': 'max-age=999' }
  const { url } = await serve((_request, response) => {
    for (const header of Object.entries({ ...stale, ...kept, ...replaced })) {
      response.setHeader(...header)
    }
    response.statusMessage = 'Fine'
    throw errorWith()
  })
  const { headers, json, statusMessage } = await ask(url)
  t.equal(json.status, 500)
  t.equal(statusMessage, 'Internal Server Error')
  t.hasStrict(headers, { ...kept, 'cache-control': 'no-store' })
  t.strictSame(
    Object.keys(stale).filter((name) => name in headers),
    [],
  )
})

onEach(t, 'HEAD gets the headers and no body, and the connection lives on', async (t, serve) => {
  const { url } = await serve(throwing(errorWith({ status: 404 })))
  const head = await ask(url, { method: 'HEAD' })
  const get = await ask(url)
  t.hasStrict(head, { status: 404, text: '' })
  t.equal(head.headers['content-length'], String(get.text.length))
  t.ok(get.reused)
})
