import { once } from 'node:events'
import http from 'node:http'
import http2 from 'node:http2'
import net from 'node:net'
import { PassThrough, pipeline } from 'node:stream'
import { setImmediate as turn } from 'node:timers/promises'
import Fastify from 'fastify'
import { addContext, attempt, guard, when, withContext } from 'lastword'
import { errorHandler, requestContext } from 'lastword/express'
import { errorPlugin } from 'lastword/fastify'
import { handle } from 'lastword/http'
import t from 'tap'
import { hasAll } from '../support/match.mjs'
import { readRecords, runProgram } from '../support/process.mjs'
import { ask, EXPRESSES, listen, listenFastify, onEach, testLogger, throwing } from './support.mjs'

const ACCESS = { access: true }

/** Gives the records once there are `count`, and whatever would follow them has had its turn. */
async function settled({ logged }, count = 1) {
  const records = await logged(count)
  for (let turns = 0; turns < 5; turns++) await turn()
  return records
}

onEach(t, 'a finished request has one record, with its context', async (t, serve) => {
  const server = await serve((_request, response) => {
    withContext({ step: 1 }, () => addContext({ userId: 7 }))
    response.writeHead(201).end()
  }, ACCESS)
  await ask(`${server.url}/a?token=hunter2`)
  const records = await settled(server)
  const fields = { method: 'GET', url: '/a?token=[Redacted]', status: 201, userId: 7 }
  hasAll(t, records, [{ level: 30, origin: 'http', ...fields, step: undefined }])
  t.ok(records[0].durationMs >= 0)
})

onEach(t, 'a client that leaves gives one record', async (t, serve) => {
  for (const fails of [false, true]) {
    const server = await serve((incoming, response) => {
      request.destroy()
      const closed = once(response, 'close').then(turn).then(turn)
      if (fails) return closed.then(throwing(Object.assign(new Error(), { code: 'EPIPE' })))
    }, ACCESS)
    const request = http.get(server.url).on('error', () => {})
    hasAll(t, await settled(server), [{ level: 40, status: 499, aborted: true }])
  }
})

onEach(t, 'so does each request that waits on its connection', async (t, serve) => {
  let count = 0
  const server = await serve(() => void (++count === 2 && socket.destroy()), ACCESS)
  const socket = net.connect(new URL(server.url).port, '127.0.0.1')
  socket.write('GET / HTTP/1.1\r\nhost: x\r\n\r\n'.repeat(2))
  hasAll(t, await settled(server, 2), [{ aborted: true }, { aborted: true }])
})

onEach(t, 'a client that leaves during a long body has aborted', async (t, serve) => {
  const server = await serve(
    (_request, response) => void response.end(Buffer.alloc(2 ** 26)),
    ACCESS,
  )
  const [response] = await once(http.get(server.url), 'response')
  response.on('error', () => {}).socket.resetAndDestroy()
  hasAll(t, await settled(server), [{ status: 200, aborted: true, err: undefined }])
})

t.test('HTTP/2: a finished stream, one that is reset, and a lost connection', async (t) => {
  const log = testLogger()
  const route = (request, response) => (request.url === '/' ? response.end() : response.write('a'))
  const url = await listen(t, http2.createServer(handle(route, { ...ACCESS, logger: log.logger })))
  const session = http2.connect(url)
  const open = async (path) => {
    const stream = session.request({ ':path': path }).on('error', () => {})
    await once(stream.resume(), 'response')
    return stream
  }
  await open('/')
  await log.logged(1)
  ;(await open('/reset')).close(http2.constants.NGHTTP2_CANCEL)
  await log.logged(2)
  await open('/lost')
  session.destroy()
  hasAll(t, await settled(log, 3), [
    { url: '/', aborted: undefined },
    { url: '/reset', aborted: true, err: undefined },
    { url: '/lost', aborted: true, err: undefined },
  ])
})

onEach(t, 'a failure after the headers has one record', async (t, serve) => {
  const error = new Error('midway')
  const routes = [
    (_request, response) => (response.write('a'), Promise.reject(error)),
    (_request, response) => {
      const source = new PassThrough()
      response.write('a', () => source.destroy(error))
      pipeline(source, response, () => {})
    },
  ]
  for (const route of routes) {
    const server = await serve(route, ACCESS)
    await ask(server.url)
    const records = await settled(server)
    hasAll(t, records, [{ level: 50, status: 200, headersSent: true, err: { message: 'midway' } }])
    t.ok(records[0].durationMs >= 0)
  }
})

onEach(t, 'an error below the level leaves the access record', async (t, serve) => {
  const handlers = [when(Error, () => ({ status: 404 }), { level: 'debug' })]
  const server = await serve(throwing(new Error('x')), { ...ACCESS, handlers })
  await ask(server.url)
  hasAll(t, await settled(server), [{ level: 30, status: 404, err: undefined }])
})

onEach(t, "a guard's record is the one record of the request that it fails", async (t, serve) => {
  const server = await serve(async (request, response) => {
    const { logger } = server
    const load = guard(async () => Promise.reject(new Error('x')), { logger })
    try {
      await attempt(load, { logger })
    } catch (error) {
      await turn()
      if (request.url === '/fail') throw error
      response.end()
    }
  }, ACCESS)
  await ask(`${server.url}/fail`)
  await ask(`${server.url}/recover`)
  hasAll(t, await settled(server, 3), [
    { origin: 'guard', err: { message: 'x' }, method: 'GET', url: '/fail', status: 500 },
    { origin: 'guard', err: { message: 'x' }, status: undefined },
    { origin: 'http', url: '/recover', status: 200 },
  ])
})

for (const [ending, origins] of [
  ['process.exit(3)', ['guard']],
  ['setImmediate(() => { throw new Error() })', ['guard', 'uncaughtException']],
  ["process.kill(process.pid, 'SIGTERM')", ['guard', 'signal']],
  [
    "setInterval(() => fs.readFileSync('log').length && process.kill(process.pid, 'SIGKILL'), 50)",
    ['guard'],
  ],
]) {
  t.test(`a guard's record that waits is written before ${ending}`, async (t) => {
    const source = `import fs from 'node:fs'
      import http from 'node:http'
      import { attempt, captureExceptions, captureSignals } from 'lastword'
      import { handle } from 'lastword/http'
      captureExceptions()
      captureSignals()
      const server = http.createServer(handle(() => {
        try { attempt(() => { throw new Error('x') }) } catch { ${ending} }
      }, { access: true }))
      server.listen(0, '127.0.0.1', () => http.get({ host: '127.0.0.1', port: server.address().port }))`
    const { dir } = await runProgram(t, source, { env: { LOG_FILE: 'log' } })
    t.strictSame(
      readRecords(`${dir}/log`).map(({ origin }) => origin),
      origins,
    )
  })
}

for (const [name, express] of Object.entries(EXPRESSES)) {
  for (const places of [['context'], ['handler'], ['context', 'handler'], ['handler', 'alone']]) {
    t.test(`${name} has the route with its mount path, with access on ${places}`, async (t) => {
      const log = testLogger()
      const options = (place) => ({ logger: log.logger, access: places.includes(place) })
      const orders = express.Router({ mergeParams: true })
      orders.get('/', (_request, response) => response.end()).get('/:id', throwing(new Error('x')))
      const users = express().use('/:user/orders', orders)
      const app = express()
      if (!places.includes('alone')) app.use(requestContext(options('context')))
      const url = await listen(
        t,
        app.use('/v:version/users', users).use(errorHandler(options('handler'))),
      )
      for (const path of ['/v1/users/a%20b/orders', '/v1/users/1/orders/1', '/v1/users/1/none'])
        await ask(url + path)
      hasAll(t, await settled(log, 3), [
        { route: '/v:version/users/:user/orders', status: 200 },
        { route: '/v:version/users/:user/orders/:id', status: 500, url: '/v1/users/1/orders/1' },
        { route: undefined, status: 404 },
      ])
    })
  }
}

t.test("the record replaces Fastify's own lines, in the plugin's scope", async (t) => {
  const log = testLogger()
  const app = Fastify({ loggerInstance: log.logger })
  await app.register(errorPlugin, ACCESS)
  const routes = async (scope) => {
    scope.get('/ok/:id', async () => 'ok').get('/fail', throwing(new Error('x')))
    const own = (_error, _request, reply) => reply.code(502).send('mine')
    scope.get('/own', { errorHandler: own }, throwing(new Error('y')))
  }
  const url = await listenFastify(t, app.register(routes, { prefix: '/api' }))
  for (const path of ['/api/ok/1', '/api/fail', '/api/own', '/none']) await ask(url + path)
  await app.inject('/api/ok/2')
  hasAll(t, await settled(log, 5), [
    { route: '/api/ok/:id', status: 200 },
    { route: '/api/fail', status: 500, msg: 'x' },
    { route: '/api/own', status: 502, msg: 'y' },
    { route: undefined, status: 404 },
    { url: '/api/ok/2', status: 200 },
  ])

  const outside = testLogger()
  const scoped = Fastify({ loggerInstance: outside.logger }).get('/', async () => 'ok')
  await scoped.register(async (scope) => scope.register(errorPlugin, ACCESS)).inject('/')
  hasAll(t, outside.records, [{ msg: 'incoming request' }, { msg: 'request completed' }])
})

t.test('the option is checked', async (t) => {
  t.throws(() => requestContext({ access: 'yes' }), /"access" takes/)
  t.throws(() => errorHandler({ access: 1 }), /"access" takes/)
})
