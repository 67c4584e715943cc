import { EventEmitter, once } from 'node:events'
import http from 'node:http'
import express5 from 'express'
import express4 from 'express4'
import Fastify from 'fastify'
import { createLogger } from 'lastword'
import { errorHandler, requestContext } from 'lastword/express'
import { errorPlugin } from 'lastword/fastify'
import { handle } from 'lastword/http'

export const EXPRESSES = { 'Express 4': express4, 'Express 5': express5 }

/** A logger, its records, and `logged(n)`, which waits until there are n of them. */
export function testLogger(options) {
  const records = []
  const events = new EventEmitter()
  const write = (line) => {
    records.push(JSON.parse(line))
    events.emit('record')
  }
  async function logged(count = 1) {
    while (records.length < count) await once(events, 'record')
    return records
  }
  return { logger: createLogger({ transports: [{ write }], ...options }), records, logged }
}

/** Listens on loopback for the length of a test, and gives the URL. */
export async function listen(t, server) {
  if (typeof server === 'function') server = http.createServer(server)
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => {
    server.close()
    server.closeAllConnections?.()
  })
  return `http://127.0.0.1:${server.address().port}`
}

export async function listenFastify(t, app) {
  await app.ready()
  return listen(t, app.server)
}

/** One request. `complete` says whether the body arrived whole. */
export async function ask(url, { body, ...options } = {}) {
  const request = http.request(url, options).end(body)
  const [response] = await once(request, 'response')
  request.on('error', () => {})
  let text = ''
  response.setEncoding('utf8').on('data', (chunk) => (text += chunk))
  await new Promise((resolve) => response.on('close', resolve))
  const { statusCode: status, statusMessage, headers, complete } = response
  const json = text && /json/.test(headers['content-type']) ? JSON.parse(text) : undefined
  return { status, statusMessage, headers, text, json, complete, reused: request.reusedSocket }
}

export const postJson = (url, body, options) =>
  ask(url, { method: 'POST', headers: { 'content-type': 'application/json' }, body, ...options })

export const throwing = (error) => () => {
  throw error
}

const onExpress = (express) => (t, route, options) => {
  const app = express().use(requestContext())
  // Express 4 does not look at what a route returns.
  const passOn = (request, response, next) => route(request, response)?.catch?.(next)
  return listen(t, app.use(express === express4 ? passOn : route).use(errorHandler(options)))
}

const STARTERS = {
  'node:http': (t, route, options) => listen(t, handle(route, options)),
  'Express 4': onExpress(express4),
  'Express 5': onExpress(express5),
  async Fastify(t, route, options) {
    const app = await Fastify().register(errorPlugin, options)
    app.removeAllContentTypeParsers()
    app.addContentTypeParser('*', (_request, _body, done) => done())
    app.all('*', (request, reply) => route(request.raw, reply.raw))
    return listenFastify(t, app)
  },
}

/**
 * Runs a test on each framework. Its `serve(route, options, loggerOptions)` starts a server whose
 * one route takes Node's own request and response.
 */
export function onEach(t, title, test) {
  t.test(title, async (t) => {
    for (const [name, start] of Object.entries(STARTERS)) {
      await t.test(name, (t) =>
        test(t, async (route, options, loggerOptions) => {
          const log = testLogger(loggerOptions)
          return { ...log, url: await start(t, route, { logger: log.logger, ...options }) }
        }),
      )
    }
  })
}
