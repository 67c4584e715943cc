import http from 'node:http'
import { setImmediate as turn } from 'node:timers/promises'
import express from 'express'
import Fastify from 'fastify'
import { addContext, withContext } from 'lastword'
import { requestContext } from 'lastword/express'
import { errorPlugin } from 'lastword/fastify'
import t from 'tap'
import { hasAll } from '../support/match.mjs'
import { runProgram } from '../support/process.mjs'
import { ask, listen, listenFastify, onEach, testLogger } from './support.mjs'

t.test('outside a request it adds to the innermost context, and to those within', async (t) => {
  const { logger, records } = testLogger()
  await withContext({ worker: 1 }, async () => {
    const earlier = withContext({ job: 1 }, () => turn().then(() => logger.info('earlier')))
    withContext({ job: 2 }, () => (addContext({ own: true }), logger.info('job')))
    addContext({ version: 3, job: 0 })
    await earlier
    logger.info('worker')
  })
  hasAll(t, records, [
    { msg: 'job', own: true, version: undefined },
    { msg: 'earlier', job: 1, version: 3, own: undefined },
    { msg: 'worker', job: 0, own: undefined },
  ])
})

t.test('contexts that nest without end keep their fields', async (t) => {
  const { logger, records } = testLogger()
  const nest = (depth) =>
    depth === 100
      ? logger.info('deep')
      : withContext({ depth, [`at${depth}`]: true }, () => nest(depth + 1))
  nest(0)
  hasAll(t, records, [{ depth: 99, at0: true, at1: true, at50: true }])
})

t.test('outside any scope it warns once and adds nothing', async (t) => {
  const run = await runProgram(
    t,
    `import { addContext, createLogger } from 'lastword'
    addContext({ a: 1 })
    addContext({ a: 2 })
    createLogger().info('x')`,
  )
  t.equal(run.stderr.match(/LASTWORD_NO_CONTEXT/g).length, 1)
  hasAll(t, run.records, [{ a: undefined }])
  t.throws(() => addContext('user'), /"fields" takes/)
})

onEach(t, 'it reaches the whole request, and not the next on the connection', async (t, serve) => {
  const { url, logger, records } = await withContext({ service: 'a' }, () =>
    serve(async (request) => {
      const earlier = withContext({ step: 1 }, () => turn().then(() => logger.info('earlier')))
      if (request.url === '/first') withContext({ userId: 0 }, () => addContext({ userId: 7 }))
      await earlier
      throw new Error('x')
    }),
  )
  const agent = new http.Agent({ keepAlive: true, maxSockets: 1 })
  await ask(`${url}/first`, { agent })
  t.ok((await ask(`${url}/second`, { agent })).reused)
  t.strictSame(
    records.map(({ userId }) => userId),
    [7, 7, undefined, undefined],
  )
})

const fail = (id) => turn().then(() => (id === 2 ? Promise.reject(new Error('x')) : id))

onEach(t, 'an error has the fields of the withContext() that it came from', async (t, serve) => {
  const routes = [
    () => withContext({ userId: 2 }, () => JSON.parse('')),
    () => withContext({ userId: 2 }, async () => void (await fail(2))),
    () => withContext({ userId: 2 }, () => fail(2)),
    () => withContext({ userId: 0 }, async () => withContext({ userId: 2 }, () => fail(2))),
    () => Promise.all([1, 2, 3].map((userId) => withContext({ userId }, () => fail(userId)))),
    () => withContext({ userId: 1 }, () => fail(2)).catch(() => fail(2)),
  ]
  const { url, records } = await serve((request) => routes[request.url.slice(1)]())
  for (const index of routes.keys()) await ask(`${url}/${index}`)
  t.strictSame(
    records.map(({ userId }) => userId),
    [2, 2, 2, 2, 2, undefined],
  )
})

onEach(t, 'withContext() returns a promise that others hold as it is', async (t, serve) => {
  const shared = Promise.resolve()
  const { url } = await serve(
    (_request, response) => void response.end(`${withContext({}, () => shared) === shared}`),
  )
  t.equal((await ask(url)).text, 'true')
})

t.test(
  "in a timer that an earlier request started, req.log has its own request's fields",
  async (t) => {
    const warned = t.capture(process, 'emitWarning')
    for (const host of ['express', 'fastify']) {
      const { logger, records } = testLogger()
      const queue = []
      let timer
      t.teardown(() => clearInterval(timer))
      function route(request, response) {
        timer ??= setInterval(() => queue.shift()?.(), 1)
        addContext({ userId: request.url })
        queue.push(() => {
          if (request.url === '/b') addContext({ stray: true })
          request.log.warn('own')
          logger.warn('shared')
          response.send('ok')
        })
      }
      const url = await (host === 'express'
        ? listen(t, express().use(requestContext({ logger }), route))
        : listenFastify(
            t,
            (await Fastify({ loggerInstance: logger }).register(errorPlugin)).get('/:id', route),
          ))
      await ask(`${url}/a`)
      await ask(`${url}/b`)
      t.strictSame(
        records.filter(({ msg }) => msg === 'own').map(({ userId }) => userId),
        ['/a', '/b'],
      )
      t.notOk(
        records.some(({ stray }) => stray),
        'an answered request takes no more fields',
      )
    }
    t.equal(warned().length, 1)
  },
)
