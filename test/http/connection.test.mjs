import { once } from 'node:events'
import http from 'node:http'
import http2 from 'node:http2'
import net from 'node:net'
import { PassThrough, Readable, Writable } from 'node:stream'
import { text } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import Fastify from 'fastify'
import { AppError } from 'lastword'
import { errorPlugin } from 'lastword/fastify'
import { handle } from 'lastword/http'
import t from 'tap'
import { hasAll } from '../support/match.mjs'
import { ask, listen, listenFastify, onEach, testLogger } from './support.mjs'

const closed = (stream) => new Promise((resolve) => stream.on('close', resolve))

function failMidway(_request, response) {
  response.writeHead(200).write('half')
  throw new AppError('midway', { status: 404 })
}

/** A promise, and the function that fulfils it. */
function deferred() {
  let fulfil
  return [new Promise((resolve) => (fulfil = resolve)), fulfil]
}

onEach(t, 'an error after the headers is logged, and the body is cut off', async (t, serve) => {
  const { url, records } = await serve(failMidway)
  t.hasStrict(await ask(url), { status: 200, text: 'half', complete: false })
  t.equal(records.length, 1)
  t.hasStrict(records[0], { level: 50, msg: 'midway', status: 200, headersSent: true })
})

onEach(t, 'an HTTP/1.0 client, as nginx is, can tell so too', async (t, serve) => {
  const [arrived, arrive] = deferred()
  const { url } = await serve(async (_request, response) => {
    response.write('half')
    await arrived
    throw new Error('midway')
  })
  const socket = net.connect(new URL(url).port, '127.0.0.1').on('data', arrive)
  socket.write('GET / HTTP/1.0\r\n\r\n')
  await t.rejects(once(socket, 'close'), { code: 'ECONNRESET' })
})

onEach(t, 'an error after a whole response is logged, and harms nothing', async (t, serve) => {
  const body = 'x'.repeat(4_000_000)
  const { url, records } = await serve(async (_request, response) => {
    response.end(body)
    throw new Error('afterwards')
  })
  t.equal((await ask(url)).text.length, body.length)
  t.ok((await ask(url)).reused)
  hasAll(t, records, Array(2).fill({ level: 50, msg: 'afterwards', headersSent: true }))
})

onEach(t, 'a client that hangs up during its upload is a warning', async (t, serve) => {
  const [reading, read] = deferred()
  const { url, logged } = await serve(async (request) => {
    read()
    await text(request)
  })
  const headers = { 'content-length': 99, 'content-type': 'text/plain' }
  const request = http.request(url, { method: 'POST', headers }).on('error', () => {})
  request.write('some')
  await reading
  request.destroy()
  hasAll(t, await logged(), [{ level: 40, status: 499, aborted: true, msg: 'The client hung up' }])
})

onEach(t, 'so is one that hangs up during a download', async (t, serve) => {
  const { url, logged } = await serve((_request, response) => {
    const endless = new Readable({ read: () => endless.push('x'.repeat(65536)) })
    return pipeline(endless, response)
  })
  const [response] = await once(http.get(url), 'response')
  response.destroy()
  hasAll(t, await logged(), [{ level: 40, status: 499, aborted: true }])
})

onEach(t, 'a real error is still an error when the client has left', async (t, serve) => {
  const [started, start] = deferred()
  const { url, logged } = await serve(async (_request, response) => {
    start()
    await closed(response)
    throw new TypeError('a bug')
  })
  const request = http.get(url).on('error', () => {})
  await started
  request.destroy()
  hasAll(t, await logged(), [{ level: 50, msg: 'a bug', status: 500, aborted: true }])
})

onEach(t, 'a reset by an upstream service is not taken for a hang-up', async (t, serve) => {
  const source = new PassThrough()
  const { url, logged } = await serve((_request, response) => pipeline(source, response))
  source.write('half')
  const [response] = await once(http.get(url), 'response')
  source.destroy(Object.assign(new Error('upstream'), { code: 'ECONNRESET' }))
  await closed(response.resume())
  hasAll(t, await logged(), [{ level: 50, msg: 'upstream', aborted: undefined }])
})

onEach(t, 'the record says so if the client got no reply at all', async (t, serve) => {
  const { url, logged } = await serve((_request, response) => {
    const source = new Readable({ read: () => source.destroy(new Error('at once')) })
    return pipeline(source, response)
  })
  await t.rejects(ask(url), { code: 'ECONNRESET' })
  hasAll(t, await logged(), [{ level: 50, msg: 'at once', status: 500, aborted: true }])
})

onEach(t, 'a body that was left half read does not block the connection', async (t, serve) => {
  const sockets = new Set()
  const { url } = await serve(async (request) => {
    sockets.add(request.socket)
    await new Promise((write) => request.pipe(new Writable({ write })))
    throw new AppError('Enough', { status: 413 })
  })
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 })
  const upload = { agent, method: 'POST', headers: { 'content-type': 'text/plain' } }
  const replies = [8_000_000, 1].map((size) => ask(url, { ...upload, body: Buffer.alloc(size) }))
  hasAll(t, await Promise.all(replies), [{ status: 413 }, { status: 413 }])
  t.equal(sockets.size, 1)
})

onEach(t, 'a stream that the route left piping does not crash the server', async (t, serve) => {
  const { url, records } = await serve((_request, response) => {
    Readable.from(['late']).pipe(response)
    throw new Error('first')
  })
  t.equal((await ask(url)).json.status, 500)
  // The late write may be logged too, with `headersSent`.
  hasAll(
    t,
    records.filter(({ headersSent }) => !headersSent),
    [{ msg: 'first' }],
  )
})

t.test('a write after the end is a record, not a crash', async (t) => {
  const { logger, logged } = testLogger()
  const url = await listen(
    t,
    handle((_request, response) => response.end('a').write('b'), { logger }),
  )
  t.equal((await ask(url)).text, 'a')
  hasAll(t, await logged(), [{ err: { code: 'ERR_STREAM_WRITE_AFTER_END' } }])
})

const OVER_HTTP2 = {
  'node:http2': (t, route, options) => listen(t, http2.createServer(handle(route, options))),
  async Fastify(t, route, options) {
    const app = await Fastify({ http2: true }).register(errorPlugin, options)
    app.get('*', (request, reply) => route(request.raw, reply.raw))
    return listenFastify(t, app)
  },
}

for (const [name, start] of Object.entries(OVER_HTTP2)) {
  t.test(`${name} answers, cuts off and sees hang-ups over HTTP/2`, async (t) => {
    const { logger, logged } = testLogger()
    const routes = {
      '/early': () => Promise.reject(new AppError('No', { status: 404 })),
      '/midway': failMidway,
      '/endless': (_request, response) => {
        const endless = new Readable({ read: () => endless.push('x'.repeat(65536)) })
        return pipeline(endless, response)
      },
    }
    const route = (request, response) => routes[request.url](request, response)
    const session = http2.connect(await start(t, route, { logger }))
    t.teardown(() => session.destroy())
    process.once('warning', t.threw)
    t.teardown(() => process.off('warning', t.threw))

    await t.rejects(text(session.request({ ':path': '/midway' })), /NGHTTP2_INTERNAL_ERROR/)
    const early = session.request({ ':path': '/early' })
    t.match((await once(early, 'response'))[0], { ':status': 404, 'x-request-id': /./ })
    t.match(JSON.parse(await text(early)), { detail: 'No' })
    const endless = session.request({ ':path': '/endless' })
    await once(endless, 'response')
    endless.close(http2.constants.NGHTTP2_CANCEL)
    hasAll(t, await logged(3), [{ headersSent: true }, { status: 404 }, { status: 499 }])
  })
}
