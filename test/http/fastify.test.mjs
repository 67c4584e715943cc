import { once } from 'node:events'
import http from 'node:http'
import { PassThrough } from 'node:stream'
import { setImmediate as nextTurn } from 'node:timers/promises'
import Fastify from 'fastify'
import { AppError, guard, when } from 'lastword'
import { errorPlugin } from 'lastword/fastify'
import t from 'tap'
import { hasAll } from '../support/match.mjs'
import { ask, listenFastify, postJson, testLogger, throwing } from './support.mjs'

/** Fastify on a lastword logger. `errors()` leaves out its own lines about each request. */
async function withLastwordLogger(options) {
  const log = testLogger()
  const app = await Fastify({ loggerInstance: log.logger }).register(errorPlugin, options)
  return { ...log, app, errors: () => log.records.filter(({ err }) => err) }
}

async function withoutLogger(fastifyOptions) {
  const log = testLogger()
  const app = await Fastify(fastifyOptions).register(errorPlugin, { logger: log.logger })
  return { ...log, app }
}

t.test("an error in any scope is one record, by the request's own logger and id", async (t) => {
  const { app, errors } = await withLastwordLogger()
  app.register(async (scope) => scope.get('/x', throwing(new Error('inner'))), { prefix: '/api' })
  const { json, headers } = await ask(`${await listenFastify(t, app)}/api/x`)
  t.strictSame([json.requestId, headers['x-request-id']], ['req-1', 'req-1'])
  t.equal(errors().length, 1)
  t.hasStrict(errors()[0], { level: 50, reqId: 'req-1', _reqId: undefined, url: '/api/x' })
  t.ok(errors()[0].err.frames.length > 0)
})

t.test('with a plain pino of its own, Fastify does not log the error as well', async (t) => {
  const lines = []
  const { app, records } = await withoutLogger({
    logger: { stream: { write: (line) => lines.push(line) } },
  })
  app.get('/', throwing(new Error('only ours')))
  t.equal((await app.inject('/')).json().status, 500)
  hasAll(t, records, [{ msg: 'only ours', reqId: 'req-1' }])
  t.match(lines.join(), /incoming request/)
  t.notMatch(lines.join(), /only ours/)
})

t.test('a client learns what was wrong with its request, and not with the reply', async (t) => {
  const { app, errors } = await withLastwordLogger()
  const body = { type: 'object', properties: { count: { type: 'integer' } } }
  const response = { 200: { type: 'object', required: ['secretField'] } }
  app.post('/', { schema: { body, response } }, async () => ({}))
  const url = await listenFastify(t, app)
  hasAll(t, (await postJson(url, '{"count":"many"}')).json, {
    status: 400,
    code: 'FST_ERR_VALIDATION',
    detail: 'body/count must be integer',
    details: [{ in: 'body', pointer: '/count', detail: 'must be integer' }],
  })
  t.match((await postJson(url, '{')).json, { status: 400, detail: /not valid JSON/ })
  t.hasStrict((await postJson(url, '{}')).json, { status: 500, detail: undefined })
  t.strictSame(
    errors().map(({ level }) => level),
    [40, 40, 50],
  )
})

t.test('schemas and serializers leave the problem alone, and onSend hooks see it', async (t) => {
  const { app } = await withLastwordLogger()
  app.addHook('onSend', async (_request, reply, payload) => {
    reply.header('x-payload', typeof payload)
  })
  const schema = { response: { '4xx': { type: 'object', required: ['other'] } } }
  app.get('/', { schema }, async (_request, reply) => {
    reply.serializer(() => 'mangled').header('content-encoding', 'br')
    throw new AppError('No', { status: 404 })
  })
  const { json, headers } = await ask(await listenFastify(t, app))
  t.hasStrict(json, { status: 404, detail: 'No' })
  t.hasStrict(headers, { 'x-payload': 'string', 'content-encoding': undefined })
})

t.test('an onSend hook that always fails shows the client nothing', async (t) => {
  const { app, records } = await withoutLogger()
  const failure = new Error('inner workings')
  app.addHook('onSend', async () => throwing(failure)())
  app.get('/', async () => 'fine')
  const { json } = await ask(await listenFastify(t, app))
  t.strictSame(Object.keys(json), ['type', 'title', 'status', 'requestId'])
  t.equal(records.length, 1)
})

t.test("an error that a route's own handler answers is logged with the final status", async (t) => {
  const { app, records, logged } = await withoutLogger()
  const refuse = (_error, _request, reply) => void reply.code(401).send('Who?')
  const translate = (cause) => throwing(new AppError('Taken', { status: 409, cause }))()
  app.get('/translated', { errorHandler: translate }, throwing(new Error('duplicate key')))
  app.get('/refused', { errorHandler: refuse }, throwing(new Error('bad signature')))
  const url = await listenFastify(t, app)
  t.equal((await ask(`${url}/translated`)).json.detail, 'Taken')
  t.equal((await ask(`${url}/refused`)).text, 'Who?')
  await logged(2)
  hasAll(t, records, [
    { level: 40, status: 409, err: { cause: { message: 'duplicate key' } } },
    { level: 40, status: 401, msg: 'bad signature', reqId: 'req-2' },
  ])
})

t.test('a route that ends while an async handler is at work does not answer 200', async (t) => {
  const { app } = await withLastwordLogger({
    handlers: [when(Error, () => nextTurn({ status: 418 }))],
  })
  app.get('/', async (_request, reply) => void reply.send(new Error('no return')))
  t.equal((await ask(await listenFastify(t, app))).status, 500)
})

t.test('falsy values and errors in hooks are answered too', async (t) => {
  const { app, errors } = await withLastwordLogger()
  app.get('/sync', throwing(undefined))
  app.get('/async', () => Promise.reject(null))
  app.get('/hook', { onRequest: throwing(new Error('hook')) }, async () => 'fine')
  for (const path of ['/sync', '/async', '/hook']) {
    t.equal((await app.inject(path)).json().title, 'Internal Server Error')
  }
  t.equal(errors().length, 3)
})

for (const [name, start] of Object.entries({
  'no logger': withoutLogger,
  'a lastword logger': withLastwordLogger,
})) {
  t.test(`with ${name}, a stream that fails midway is logged once and cut off`, async (t) => {
    const { app, records } = await start()
    const source = new PassThrough()
    app.get('/', async () => source)
    source.write('half')
    const [response] = await once(http.get(await listenFastify(t, app)), 'response')
    source.destroy(new Error('midway'))
    await t.rejects(response.toArray(), { code: 'ECONNRESET' })
    const errors = records.filter(({ err }) => err)
    t.equal(errors.length, 1)
    t.hasStrict(errors[0], { level: 50, msg: 'midway', url: '/', headersSent: true })
  })

  t.test(`with ${name}, a hijacked reply whose route throws is not left hanging`, async (t) => {
    const { app, records } = await start()
    const route = (_request, reply) => {
      reply.hijack()
      throw new Error('mine')
    }
    app.get('/sync', route).get('/async', async (...args) => route(...args))
    const url = await listenFastify(t, app)
    for (const path of ['/sync', '/async']) t.equal((await ask(url + path)).json.status, 500)
    t.equal(records.filter(({ err }) => err).length, 2)
  })
}

t.test('the context outlasts the body parser, unless it is turned off', async (t) => {
  for (const context of [true, false]) {
    const { app, logger, records, errors } = await withLastwordLogger({ context })
    const work = guard(throwing(new Error('x')), { logger })
    app.post('/', async () => (logger.info('parsed'), work()))
    await postJson(await listenFastify(t, app), JSON.stringify(['x'.repeat(500_000)]))
    t.equal(records.find(({ msg }) => msg === 'parsed').reqId, context ? 'req-1' : undefined)
    t.equal(errors().length, 1)
  }
})

t.test('an id that is no valid header costs only the header', async (t) => {
  const { app } = await withoutLogger({ genReqId: () => 'a\nb' })
  app.get('/', throwing(new Error('x')))
  const { json, headers } = await ask(await listenFastify(t, app))
  t.strictSame([json.requestId, headers['x-request-id']], ['a\nb', undefined])
})

t.test('bad options are refused at start-up', async (t) => {
  const ready = Fastify().register(errorPlugin, { debug: 1 }).ready()
  await t.rejects(ready, /errorPlugin: "debug" takes true or false/)
})

t.test('a URL that the router refuses has an access record', async (t) => {
  const { app, logged } = await withLastwordLogger({ access: true })
  app.get('/:id', () => 'ok')
  const url = await listenFastify(t, app)
  for (const id of ['%zz', 'x'.repeat(101), '7']) await ask(`${url}/${id}`)
  hasAll(t, await logged(3), [
    { url: '/%zz', status: 400, route: undefined },
    { status: 414 },
    { status: 200, route: '/:id' },
  ])
})
