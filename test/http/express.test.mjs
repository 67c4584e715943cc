import { guard, withContext } from 'lastword'
import { errorHandler, requestContext } from 'lastword/express'
import pinoHttp from 'pino-http'
import t from 'tap'
import { hasAll, matchAll } from '../support/match.mjs'
import { ask, EXPRESSES, listen, postJson, testLogger, throwing } from './support.mjs'

for (const [name, express] of Object.entries(EXPRESSES)) {
  t.test(`${name}: a client learns what was wrong with its body`, async (t) => {
    const { logger, records } = testLogger()
    const app = express().use(requestContext(), express.json({ limit: 100 }))
    const url = await listen(t, app.use(errorHandler({ logger })))
    const broken = await postJson(url, '{"password": "hunter2", "a": 1')
    t.match(broken.json, { status: 400, detail: /JSON/ })
    t.match((await postJson(url, `"${'x'.repeat(200)}"`)).json, { status: 413, detail: /large/ })
    hasAll(t, records, [{ level: 40 }, { level: 40 }])
    t.notMatch(JSON.stringify(records), /hunter2/)
  })

  t.test(`${name}: the context outlasts body parsers and mounted apps`, async (t) => {
    const { logger, records } = testLogger()
    const inner = express().use(requestContext(), express.json({ limit: '1mb' }))
    inner.post('/orders', () => (logger.info('parsed'), throwing(new Error('x'))()))
    const app = express().use(requestContext())
    app.use((_request, _response, next) => withContext({ user: 7 }, next))
    const url = await listen(t, app.use('/api', inner.use(errorHandler({ logger }))))
    const { json } = await postJson(`${url}/api/orders`, JSON.stringify(['x'.repeat(500_000)]))
    const context = { reqId: json.requestId, user: 7 }
    hasAll(t, records, [context, { ...context, url: '/api/orders' }])
  })

  t.test(`${name}: errorHandler() alone still logs each failure once`, async (t) => {
    const { logger, records } = testLogger()
    const cached = new Error('cached')
    const guarded = guard(async () => throwing(cached)(), { logger })
    await guarded().catch(() => {})
    const waiting = []
    const app = express()
    app.get('/bare', throwing(cached))
    app.get('/guarded', (_request, _response, next) => withContext({}, guarded).catch(next))
    app.get('/together', (_request, _response, next) => {
      if (waiting.push(next) === 3) for (const fail of waiting) fail(cached)
    })
    const url = await listen(t, app.use(errorHandler({ logger })))

    const { json } = await ask(`${url}/bare`)
    t.equal(records[1].reqId, json.requestId)
    for (const path of ['/guarded', '/bare']) await ask(url + path)
    await Promise.all([1, 2, 3].map(() => ask(`${url}/together`)))
    t.equal(records.map(({ origin }) => origin).join(), 'guard,http,guard,http,http,http,http')
  })

  t.test(`${name}: pino-http's id and logger are used, in either order`, async (t) => {
    for (const isFirst of [true, false]) {
      const { logger, records } = testLogger()
      const both = [pinoHttp({ logger, autoLogging: false }), requestContext()]
      const app = express().use(isFirst ? both : both.reverse())
      const url = await listen(t, app.use(throwing(new Error('x')), errorHandler()))
      const { json } = await ask(url)
      t.equal(records.length, 1)
      t.hasStrict(records[0], { reqId: json.requestId, req: { id: json.requestId } })
      t.equal(json.requestId === 1, isFirst)
    }
  })

  t.test(`${name}: requestContext({ logger }) gives each request a req.log`, async (t) => {
    const { logger, records } = testLogger()
    const app = express().use(requestContext({ logger }), (request) => {
      request.log.info('hello')
      throw new Error('x')
    })
    const { json } = await ask(await listen(t, app.use(errorHandler())))
    const own = { reqId: json.requestId, _reqId: undefined }
    hasAll(t, records, [own, { ...own, origin: 'http' }])
  })
}

t.test('bad options are refused at set-up', async (t) => {
  t.throws(() => errorHandler({ debug: 'false' }), /errorHandler: "debug" takes true or false/)
  t.throws(() => errorHandler({ logger: console }), /"logger" takes a logger from createLogger/)
  t.throws(() => errorHandler({ handlers: [() => {}] }), /"handlers" takes .* when\(/)
  t.throws(() => requestContext({ loger: 1 }), /requestContext: unknown option "loger"/)
})

t.test('a factory that is used as middleware says what to write', async (t) => {
  const { logger, records } = testLogger()
  const app = EXPRESSES['Express 5']().use(requestContext, errorHandler({ logger }))
  await ask(await listen(t, app))
  matchAll(t, records, [{ msg: /write app\.use\(requestContext\(\)\)/ }])
})
