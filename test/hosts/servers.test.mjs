// Express, Fastify and node:http under the shared checks, each set up by the lines of docs/http.md.
import path from 'node:path'
import t from 'tap'
import { root } from '../support/process.mjs'
import { checkHost, setUpLines, startApp, WORK } from './checks.mjs'

/** Each route takes the id. Its host answers 200 once it has returned. */
const ROUTES = `
  import { addContext, AppError, captureProcess, getLogger } from 'lastword'
  import createError from 'http-errors'
  const log = getLogger('app')
  captureProcess()
  ${WORK}
  const routes = {
    ok() {},
    throw() { throw new Error('sync failure') },
    async reject(id) {
      await new Promise((resolve) => setTimeout(resolve, 1))
      addContext({ userId: id })
      throw new Error('async failure')
    },
    expected() { throw new AppError('no such order', { status: 404, code: 'NO_ORDER' }) },
    own() { throw createError(403, 'keep out') },
    context: (id) => contextWork(id),
    slow: slowWork,
  }
  function serve(server) {
    server.listen(0, '127.0.0.1', () => console.error('listening on ' + server.address().port))
    process.on('SIGTERM', () => server.close())
  }`

for (const name of ['express4', 'express']) {
  t.test(name, (t) => {
    const { code } = setUpLines(t, 'http.md', 'Express 4 or 5:')
    const routes = `for (const [name, route] of Object.entries(routes))
      app.get('/' + name + '/:id', (request, response, next) =>
        Promise.resolve(route(request.params.id)).then(() => response.end(), next))`
    const source = `${ROUTES}
      import http from 'node:http'
      ${code.replace('// the routes', routes)}
      serve(http.createServer(app))`
    const express = path.join(root, 'node_modules', name)
    return checkHost(t, { start: (t) => startApp(t, source, { express }) })
  })
}

t.test('Fastify', (t) => {
  const source = `${setUpLines(t, 'http.md', 'Fastify 5:').code}
    ${ROUTES}
    for (const [name, route] of Object.entries(routes))
      app.get('/' + name + '/:id', (request) => route(request.params.id)?.then(() => 'ok') ?? 'ok')
    serve((await app.ready()).server)`
  return checkHost(t, { start: (t) => startApp(t, source) })
})

t.test('node:http', (t) => {
  const { imports, setUp } = setUpLines(t, 'http.md', '`node:http`, `node:https`')
  const source = `${ROUTES}
    function listener(request, response) {
      const [, name, id] = request.url.split(/[/?]/)
      return Promise.resolve(routes[name](id)).then(() => response.end())
    }
    ${[...imports, ...setUp].join('\n').replace(', type RequestListener', '')}
    serve(server)`
  return checkHost(t, { start: (t) => startApp(t, source), route: () => undefined })
})
