import { once } from 'node:events'
import http from 'node:http'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { guard, withContext } from 'lastword'
import { handle } from 'lastword/http'
import t from 'tap'
import { hasAll } from '../support/match.mjs'
import { ask, listen, onEach, testLogger, throwing } from './support.mjs'

/** Gives a function whose calls all wait until there have been `count` of them. */
function barrier(count) {
  let release
  const all = new Promise((resolve) => (release = resolve))
  return () => (--count === 0 && release(), all)
}

onEach(t, 'concurrent requests keep their ids and breadcrumbs apart', async (t, serve) => {
  const waitForAll = barrier(20)
  const route = async ({ url }) => {
    logger.debug({ token: 'hunter2' }, `before ${url}`)
    await waitForAll()
    logger.info(url)
    throw new Error(url)
  }
  const { url, logger, records } = await serve(route, {}, { breadcrumbs: 5 })
  const replies = await Promise.all(Array.from({ length: 20 }, (_, n) => ask(`${url}/${n}`)))
  t.equal(new Set(replies.map(({ json }) => json.requestId)).size, 20)
  const seen = replies.map(({ json }) => {
    const own = records.filter(({ reqId }) => reqId === json.requestId)
    return own.map(({ msg, breadcrumbs }) => [msg, breadcrumbs?.map((one) => one.msg + one.token)])
  })
  const expected = replies.map((_, n) => [
    [`/${n}`, undefined],
    [`/${n}`, [`before /${n}[Redacted]`]],
  ])
  t.strictSame(seen, expected)
})

onEach(t, 'nothing is carried to the next request on a connection', async (t, serve) => {
  const route = ({ url }, response) => {
    withContext({ user: url }, () => logger.debug(url))
    if (url === '/fine') return void response.end()
    throw new Error('second')
  }
  const { url, logger, records } = await serve(route, {}, { breadcrumbs: 5 })
  await ask(`${url}/fine`)
  t.ok((await ask(`${url}/failing`)).reused)
  hasAll(t, records, [{ msg: 'second', user: undefined, breadcrumbs: [{ msg: '/failing' }] }])
})

onEach(t, 'the record has the fields of the context that the error came from', async (t, serve) => {
  const { url, records } = await serve(() => withContext({ user: 7 }, throwing(new Error('x'))))
  const { json } = await ask(url)
  hasAll(t, records, [{ user: 7, reqId: json.requestId }])
})

onEach(t, 'what a guard has logged is not logged again', async (t, serve) => {
  const cached = new Error('cached')
  const route = async ({ url }) => {
    await nextTurn()
    if (url === '/guarded')
      await withContext(
        {},
        guard(() => Promise.reject(cached), { logger }),
      )
    throw cached
  }
  const { url, logger, records } = await serve(route)
  for (const path of ['/guarded', '/bare', '/bare', '/guarded']) {
    t.equal((await ask(url + path)).status, 500)
  }
  t.strictSame(
    records.map(({ origin }) => origin),
    ['guard', 'http', 'http', 'guard'],
  )
})

onEach(t, 'each of the requests that wait for one rejection logs it', async (t, serve) => {
  const waitForAll = barrier(5)
  const shared = new Error('shared')
  const { url, records } = await serve(() => waitForAll().then(throwing(shared)))
  const replies = await Promise.all(Array.from({ length: 5 }, () => ask(url)))
  const ids = new Set(replies.map(({ json }) => json.requestId))
  t.equal(ids.size, 5)
  t.strictSame(records.map(({ reqId }) => reqId).sort(), [...ids].sort())
})

onEach(t, 'the context reaches the listeners of the request and the response', async (t, serve) => {
  const { url, logger, logged } = await serve((request, response) => {
    logger.info('begun')
    response.on('close', () => logger.info('closed')).flushHeaders()
    request.resume().on('end', () => logger.info('read'))
  })
  const request = http.request(url, { method: 'POST', headers: { 'content-type': 'a/b' } })
  request.write('first')
  const [response] = await once(request, 'response')
  request.end('second')
  const [{ reqId }] = await logged(2)
  response.destroy()
  t.type(reqId, 'string')
  hasAll(t, await logged(3), [{ msg: 'begun' }, { msg: 'read', reqId }, { msg: 'closed', reqId }])
})

t.test('an incoming x-request-id is used only if it is valid', async (t) => {
  const { logger } = testLogger()
  const url = await listen(t, handle(throwing(new Error('x')), { logger }))
  const idFor = async (id) => (await ask(url, { headers: { 'x-request-id': id } })).json.requestId
  for (const id of ['abc-123', 'Root=1-67891233-abcdef', 'x'.repeat(128)])
    t.equal(await idFor(id), id)
  for (const id of ['', 'a b', '<i>', 'é', 'x'.repeat(129), ['a', 'b']]) {
    t.match(await idFor(id), /^[\da-f-]{36}$/)
  }
})

t.test('falsy values are thrown and rejected like any other', async (t) => {
  const { logger, records } = testLogger()
  const values = [undefined, null, 0, '', false]
  for (const value of values) {
    for (const listener of [throwing(value), () => Promise.reject(value)]) {
      t.equal((await ask(await listen(t, handle(listener, { logger })))).status, 500)
    }
  }
  t.equal(records.filter(({ err }) => err.nonError).length, values.length * 2)
})
