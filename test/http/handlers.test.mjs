import { setTimeout as sleep } from 'node:timers/promises'
import { AppError, when } from 'lastword'
import { handle } from 'lastword/http'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { ask, listen, onEach, testLogger, throwing } from './support.mjs'

class AuthError extends Error {}
class ExpiredError extends AuthError {}

onEach(t, 'the most specific handler answers, and the real error is logged', async (t, serve) => {
  const handlers = [
    when(AuthError, () => ({ status: 403 }), { level: 'info' }),
    when(ExpiredError, async ({ message }) => ({
      status: 401,
      body: { message, id: 1n },
      headers: { 'WWW-Authenticate': 'Bearer' },
    })),
  ]
  const classes = { '/expired': ExpiredError, '/auth': AuthError, '/other': TypeError }
  const route = (request) => throwing(new classes[request.url]('too old'))()
  const { url, records } = await serve(route, { handlers })

  const expired = await ask(`${url}/expired`)
  t.strictSame(expired.json, { message: 'too old', id: '1' })
  t.match(expired, { status: 401, headers: { 'www-authenticate': 'Bearer', 'x-request-id': /./ } })
  t.hasStrict((await ask(`${url}/auth`)).json, { title: 'Forbidden', detail: undefined })
  t.equal((await ask(`${url}/other`)).status, 500)
  t.strictSame(
    records.map(({ level, status, err }) => [level, status, err.type]),
    [
      [40, 401, 'ExpiredError'],
      [30, 403, 'AuthError'],
      [50, 500, 'TypeError'],
    ],
  )
})

onEach(t, 'a handler may answer with text, bytes, a redirect or nothing', async (t, serve) => {
  let answer
  const handlers = [when(Error, () => answer)]
  const { url } = await serve(throwing(new AppError('Gone', { status: 410 })), { handlers })
  const askFor = (reply) => ((answer = reply), ask(url))

  t.hasStrict(await askFor({ body: '<b>é</b>' }), {
    status: 410,
    text: '<b>é</b>',
    headers: { 'content-type': 'text/plain; charset=utf-8' },
  })
  t.hasStrict(await askFor({ body: Buffer.from('x'), headers: { 'Content-Type': 'image/png' } }), {
    text: 'x',
    headers: { 'content-type': 'image/png' },
  })
  t.hasStrict(await askFor({ status: 302, headers: { location: '/login' } }), {
    status: 302,
    text: '',
    headers: { location: '/login' },
  })
  t.hasStrict(await askFor({ status: 204, body: 'x' }), {
    status: 204,
    headers: { 'content-length': undefined },
  })
  t.hasStrict((await askFor({})).json, { status: 410, detail: 'Gone' })
})

onEach(t, 'a handler that fails gives a 500, and both errors are logged', async (t, serve) => {
  const faults = [
    [throwing(new Error('oops')), /oops/],
    [() => Promise.reject(new Error('later')), /later/],
    [() => undefined, /takes \{ status, body, headers \}, but got undefined/],
    [async () => 404, /but got 404/],
    [() => ({ status: 99 }), /"status" takes a whole number from 200 to 599/],
    [() => ({ statusCode: 404 }), /unknown option "statusCode"/],
    [() => ({ headers: { a: 'b\r\nc: d' } }), /"headers" takes/],
    [() => ({ body: { toJSON: throwing(new Error('no JSON')) } }), /no JSON/],
  ]
  let fault
  const handlers = [when(AuthError, () => fault())]
  const { url, records } = await serve(throwing(new AuthError('first')), { handlers })
  for (const [handler, message] of faults) {
    fault = handler
    t.hasStrict((await ask(url)).json, { status: 500, detail: undefined })
    matchAll(t, records.splice(0), [
      { level: 50, err: { message: 'first' } },
      { level: 50, msg: 'An HTTP error handler failed', err: { message } },
    ])
  }
})

onEach(t, 'an error that its handler throws again is logged once', async (t, serve) => {
  const handlers = [when(Error, (error) => throwing(error)())]
  const { url, records } = await serve(throwing(new Error('once')), { handlers })
  t.equal((await ask(url)).status, 500)
  t.equal(records.length, 1)
})

t.test('a handler that takes too long holds up neither the reply nor the record', async (t) => {
  const { logger, records } = testLogger()
  const handlers = [when(Error, () => sleep(10_000, { status: 418 }, { ref: false }))]
  const url = await listen(t, handle(throwing(new Error('first')), { logger, handlers }))
  t.equal((await ask(url)).status, 500)
  matchAll(t, records, [{ msg: 'first' }, { err: { message: /took over 5000 ms/ } }])
})
