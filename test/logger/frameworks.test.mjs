import { once } from 'node:events'
import http from 'node:http'
import Fastify from 'fastify'
import pino from 'pino'
import pinoHttp from 'pino-http'
import t from 'tap'
import { recording } from '../support/logger.mjs'
import { hasAll, matchAll } from '../support/match.mjs'

t.test(
  "it is Fastify's loggerInstance, and Fastify's serializers get the real request",
  async (t) => {
    const { log, records } = recording()
    const app = Fastify({ loggerInstance: log })
    t.teardown(() => app.close())
    app.get('/fail', async (request) => {
      request.log.exception(new Error('handled'))
      throw new TypeError('unhandled')
    })
    app.get('/quiet', { logLevel: 'warn' }, async () => 'ok')
    const address = await app.listen({ host: '127.0.0.1', port: 0 })
    await (await fetch(`${address}/quiet`)).text()
    await (await fetch(`${address}/fail`)).text()
    await app.close()
    matchAll(
      t,
      records.filter(({ reqId }) => reqId),
      [
        { reqId: 'req-2', req: { method: 'GET', url: '/fail', remoteAddress: '127.0.0.1' } },
        { reqId: 'req-2', err: { message: 'handled', frames: { 0: Object } } },
        { level: 50, err: { type: 'TypeError', frames: { 0: Object } }, res: { statusCode: 500 } },
        { msg: 'request completed' },
      ],
    )
  },
)

t.test('pino-http takes it, and errors keep their frames', async (t) => {
  const { log, records } = recording()
  const logRequest = pinoHttp({ logger: log, customProps: () => ({ app: 'shop' }) })
  const server = http.createServer((request, response) => {
    logRequest(request, response)
    request.log.exception(Object.freeze(new Error('handled')))
    log.info(request)
    response.end()
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  await fetch(`http://127.0.0.1:${server.address().port}/a`, { headers: { cookie: 'sid=1' } })
  await once(server.close(), 'close')
  const req = { method: 'GET', url: '/a', headers: { cookie: '[Redacted]' } }
  matchAll(t, records, [
    { req, err: { frames: { 0: Object } } },
    { req },
    { req, app: 'shop', res: { statusCode: 200 } },
  ])
})

t.test('instrumentation can add a mixin or a stream later, as it does with pino', async (t) => {
  const { mixinSym, streamSym } = pino.symbols
  const mixed = recording()
  mixed.log[mixinSym] = () => ({ span: 'a1' })
  mixed.log.child({ id: 1 }).info('mixed')
  hasAll(t, mixed.records, [{ id: 1, span: 'a1', msg: 'mixed' }])

  const tapped = recording()
  const copies = []
  const original = tapped.log[streamSym]
  tapped.log[streamSym] = pino.multistream([original, { write: (line) => copies.push(line) }])
  tapped.log.warn('tapped')
  hasAll(t, tapped.records, [{ level: 40, msg: 'tapped' }])
  t.strictSame(copies, tapped.lines)
})
