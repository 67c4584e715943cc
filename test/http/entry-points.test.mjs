import path from 'node:path'
import t from 'tap'
import { hasAll } from '../support/match.mjs'
import { project, runProgram } from '../support/process.mjs'
import { compile, complaints } from '../support/typescript.mjs'

/** For each entry point, a program that makes `server` from `route` and imports nothing else of ours. */
const SERVERS = {
  http: `import { handle } from 'lastword/http'
    const server = http.createServer(handle(route))`,
  express: `import express from 'express'
    import { errorHandler, requestContext } from 'lastword/express'
    const server = http.createServer(express().use(requestContext(), route, errorHandler()))`,
  fastify: `import Fastify from 'fastify'
    import { errorPlugin } from 'lastword/fastify'
    const app = await Fastify({ requestIdHeader: 'x-request-id' }).register(errorPlugin)
    const { server } = await app.get('/', route).ready()`,
}

const program = (server, route) => `import http from 'node:http'
  ${route}
  ${server}
  server.listen(0, '127.0.0.1', () => {
    const options = { host: '127.0.0.1', port: server.address().port, agent: false }
    http.get({ ...options, headers: { 'x-request-id': 'mine' } }, (response) => {
      response.resume()
      server.close()
    })
  })`

const capturing = (route) => `import { captureExceptions } from 'lastword'
  captureExceptions()
  const route = ${route}`

for (const [name, server] of Object.entries(SERVERS)) {
  t.test(`lastword/${name} works when it is all that is imported`, async (t) => {
    const run = await runProgram(t, program(server, `function route() { throw new Error('x') }`))
    t.match(run, { exitCode: 0, stderr: /^$/ })
    hasAll(t, run.records, [{ level: 50, origin: 'http', reqId: 'mine' }])
  })

  t.test(`under lastword/${name}, a crash record names the request`, async (t) => {
    const route = capturing(`() => void setTimeout(() => { throw new Error('stray') })`)
    const run = await runProgram(t, program(server, route))
    t.equal(run.exitCode, 1)
    hasAll(t, run.records, [{ level: 60, origin: 'uncaughtException', reqId: 'mine' }])
  })
}

t.test(
  'an async route of Express 4 is an unhandled rejection that names the request',
  async (t) => {
    const server = SERVERS.express.replace("'express'", "'express4'")
    const run = await runProgram(t, program(server, capturing(`async () => { throw new Error() }`)))
    t.equal(run.exitCode, 1)
    hasAll(t, run.records, [
      { level: 60, origin: 'unhandledRejection', reqId: 'mine', method: 'GET', url: '/' },
    ])
  },
)

t.test('an entry point loads neither a framework nor the debug page', async (t) => {
  const source = `for (const name of ['http', 'express', 'fastify', 'hono', 'koa']) require('lastword/' + name)
    console.log(Object.keys(require.cache).join('\\n'))`
  const { stdout } = await runProgram(t, source, { name: 'app.cjs' })
  t.match(stdout, /http.handle-error\.js/)
  t.notMatch(stdout, /node_modules.(express|fastify)\b|traceback.html/)
})

/** Asserts that `source` compiles, and gives the names of the files that it took. */
function typeCheck(t, source) {
  const file = path.join(project(t, { 'app.mts': source }), 'app.mts')
  const program = compile([file], { module: 'node16' })
  t.equal(complaints(program), '')
  const files = program
    .getSourceFiles()
    .map(({ fileName }) => fileName)
    .join('\n')
  t.match(files, /dist.src.http/)
  return files
}

t.test("the types fit Express's and Node's, and need none of Fastify's", async (t) => {
  const files = typeCheck(
    t,
    `import http from 'node:http'
    import http2 from 'node:http2'
    import express, { type ErrorRequestHandler, type RequestHandler } from 'express'
    import { AppError, createLogger, when } from 'lastword'
    import { errorHandler, requestContext } from 'lastword/express'
    import { handle } from 'lastword/http'
    const logger = createLogger()
    const handlers = [
      when(AppError, (error) => ({ status: 400, body: error.details })),
      when(RangeError, async () => ({ status: 416 })),
    ]
    const first: RequestHandler = requestContext({ logger })
    const last: ErrorRequestHandler = errorHandler({ logger, handlers, debug: true })
    express().use(requestContext()).use('/api', errorHandler()).use(first, last)
    http.createServer(handle(async (request, response) => response.end(request.url), { handlers }))
    const alone = handle((_request, response) => response.shouldKeepAlive)
    http.createServer(alone)
    http2.createServer(handle((request, response) => response.end(request.authority)))
    // @ts-expect-error: an exit code is no reply
    errorHandler({ handlers: [when(Error, () => 1)] })`,
  )
  t.notMatch(files, /node_modules.fastify/)
})

t.test("the types fit Fastify's, and need none of Express's", async (t) => {
  const files = typeCheck(
    t,
    `import Fastify from 'fastify'
    import { createLogger, when } from 'lastword'
    import { errorPlugin } from 'lastword/fastify'
    const logger = createLogger()
    const handlers = [when(RangeError, () => ({ status: 416 }))]
    await Fastify().register(errorPlugin)
    await Fastify({ loggerInstance: logger }).register(errorPlugin, { handlers, context: false })
    await Fastify({ http2: true }).register(errorPlugin, { logger, debug: true })
    await Fastify({ https: {} }).register(errorPlugin, { logger })
    // @ts-expect-error: debug is true or false
    await Fastify().register(errorPlugin, { debug: 'yes' })`,
  )
  t.notMatch(files, /@types.express/)
})
