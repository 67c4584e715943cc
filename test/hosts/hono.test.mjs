import { spawnSync } from 'node:child_process'
import { once } from 'node:events'
import http from 'node:http'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { getRequestListener } from '@hono/node-server'
import { Hono } from 'hono'
import { cors } from 'hono/cors'
import { HTTPException } from 'hono/http-exception'
import t from 'tap'
import { ask, listen, testLogger, throwing } from '../http/support.mjs'
import { hasAll } from '../support/match.mjs'
import { node, start } from '../support/process.mjs'
import { checkHost, hostProject, load, setUpLines, startApp, typeErrors, WORK } from './checks.mjs'

const { addContext, guard, when, withContext } = load('lastword')
const { errorHandler, requestContext } = load('lastword/hono')
const { handle } = load('lastword/http')

const PACKAGES = { hono: 'hono', '@hono/node-server': '@hono/node-server' }

const ROUTES = `
  import { HTTPException } from 'hono/http-exception'
  import { addContext, AppError, captureProcess, getLogger } from 'lastword'
  const log = getLogger('app')
  captureProcess()
  ${WORK}
  app.get('/ok/:id', (c) => c.text('ok'))
  app.get('/throw/:id', () => { throw new Error('sync failure') })
  app.get('/reject/:id', async (c) => {
    await new Promise((resolve) => setTimeout(resolve, 1))
    addContext({ userId: c.req.param('id') })
    throw new Error('async failure')
  })
  app.get('/expected/:id', () => { throw new AppError('no such order', { status: 404, code: 'NO_ORDER' }) })
  app.get('/own/:id', () => { throw new HTTPException(403, { message: 'keep out' }) })
  app.get('/context/:id', (c) => contextWork(c.req.param('id')).then(() => c.text('ok')))
  app.get('/slow/:id', (c) => slowWork().then(() => c.text('ok')))
  const announce = ({ port }) => process.stderr.write('listening on ' + port + '\\n')
  const address = { hostname: '127.0.0.1', port: 0 }`

const RUNTIMES = {
  node: [
    [],
    `import { serve } from '@hono/node-server'
    const server = serve({ ...address, fetch: app.fetch }, announce)
    process.on('SIGTERM', () => server.close())`,
  ],
  bun: [
    ['--no-install'],
    `const server = Bun.serve({ ...address, fetch: app.fetch })
    process.on('SIGTERM', () => server.stop())
    announce(server)`,
  ],
  deno: [
    ['run', '--allow-all', '--node-modules-dir=manual'],
    `const server = Deno.serve({ ...address, onListen: announce }, app.fetch)
    process.on('SIGTERM', () => server.shutdown())`,
  ],
}

for (const [name, [flags, serve]] of Object.entries(RUNTIMES)) {
  const command = name === 'node' ? node : name
  const skip = spawnSync(command, ['--version']).status !== 0 && `needs ${name}`
  t.test(`the shared checks on ${name}`, { skip }, (t) => {
    const source = `${setUpLines(t, 'hono.md').code}${ROUTES}\n${serve}`
    const dependencies = { lastword: '*', hono: '*' }
    const cwd = hostProject(
      t,
      { 'app.mjs': source, 'package.json': JSON.stringify({ dependencies }) },
      PACKAGES,
    )
    const env = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' }
    return checkHost(t, { start: (t) => start(t, command, [...flags, 'app.mjs'], { cwd, env }) })
  })
}

function setUp(options, contextOptions = { access: true }) {
  const log = testLogger()
  const app = new Hono()
  app.use(requestContext({ logger: log.logger, ...contextOptions }))
  app.onError(errorHandler(options))
  return { app, ...log }
}

const serve = (t, app, wrap = (listener) => listener) =>
  listen(t, wrap(getRequestListener(app.fetch, { overrideGlobalObjects: false })))

t.test('an HTTPException keeps its response, with the headers of middleware', async (t) => {
  const { app, records } = setUp()
  const res = new Response('who?', { headers: { 'www-authenticate': 'Bearer' } })
  app.use(cors()).get('/', throwing(new HTTPException(401, { res })))
  const response = await app.request('/', { headers: { 'x-request-id': 'mine' } })
  t.strictSame([response.status, await response.text()], [401, 'who?'])
  t.hasStrict(Object.fromEntries(response.headers), {
    'www-authenticate': 'Bearer',
    'access-control-allow-origin': '*',
    'x-request-id': 'mine',
  })
  hasAll(t, records, [{ level: 40, status: 401, reqId: 'mine', route: '/' }])
})

t.test('a reply drops what described the old body, and keeps cookies and a status', async (t) => {
  const { app } = setUp()
  app.get('/', (c) => {
    c.header('etag', 'old')
    for (const cookie of ['a=1', 'b=2']) c.header('set-cookie', cookie, { append: true })
    c.status(409)
    throw new Error('private')
  })
  const response = await app.request('/')
  t.strictSame(
    [response.headers.get('etag'), response.headers.getSetCookie()],
    [null, ['a=1', 'b=2']],
  )
  t.hasStrict(await response.json(), { status: 409, detail: undefined })
})

t.test('handlers and the debug page', async (t) => {
  const handlers = [when(HTTPException, async () => ({ status: 418, body: { tea: true } }))]
  const { app, records } = setUp({ handlers, debug: true })
  app.get('/own', throwing(new HTTPException(400))).get('/bug', throwing(new Error('a bug')))
  t.strictSame(await (await app.request('/own')).json(), { tea: true })
  const page = await app.request('/bug', { headers: { accept: 'text/html' } })
  t.match(await page.text(), /<html[^]*a bug/)
  hasAll(t, records, [{ status: 418 }, { status: 500 }])
})

t.test('any thrown value, and a route that returns nothing, have one record', async (t) => {
  for (const route of [throwing('text'), throwing(undefined), throwing({ a: 1 }), () => {}]) {
    const { app, records } = setUp()
    const response = await app.get('/:id', route).request('/1')
    t.hasStrict(await response.json(), { status: 500 })
    hasAll(t, records, [{ level: 50, status: 500, route: '/:id' }])
  }
})

t.test('sub-apps: the whole route, one record, and an error handler of their own', async (t) => {
  const { app, records, logger } = setUp()
  const plain = new Hono().use(requestContext({ logger, access: true }))
  plain.get(
    '/:id',
    (_c, next) => next(),
    () => Response.redirect('http://localhost/'),
  )
  const own = new Hono().onError((_error, c) => c.text('mine', 502))
  app.route('/users/:user', plain).route('/own', own.get('/:id', throwing(new Error('x'))))
  t.ok((await app.request('/users/1/2')).headers.get('x-request-id'))
  t.equal(await (await app.request('/own/2')).text(), 'mine')
  await app.request('/nowhere')
  hasAll(t, records, [
    { route: '/users/:user/:id', status: 302 },
    { route: '/own/:id', status: 502, err: { message: 'x' } },
    { route: undefined, status: 404 },
  ])
})

t.test('a request that a route makes inherits nothing from it', async (t) => {
  const { app, records } = setUp()
  app.get('/inner', (c) => c.text('in'))
  app.get(
    '/outer',
    (c) => (addContext({ userId: 1 }), app.request('/inner').then(() => c.text('out'))),
  )
  await app.request('/outer')
  hasAll(t, records, [
    { url: '/inner', userId: undefined },
    { url: '/outer', userId: 1 },
  ])
})

t.test("a guard's record is the request's, with the fields of a nested context", async (t) => {
  const { app, records, logger } = setUp()
  const fail = guard(async () => Promise.reject(new Error('x')), { logger })
  await app.get('/', () => withContext({ userId: 1 }, fail)).request('/')
  hasAll(t, records, [{ origin: 'guard', userId: 1, route: '/', status: 500 }])
})

t.test('without access only errors are logged, and errorHandler() works alone', async (t) => {
  const { app, records, logger } = setUp({}, {})
  await app.get('/', (c) => c.text('ok')).request('/')
  const alone = new Hono().onError(errorHandler({ logger, access: true }))
  await alone.get('/:id', throwing(new Error('x'))).request('/1')
  hasAll(t, records, [{ status: 500, route: '/:id' }])
  t.throws(() => errorHandler()({}, () => {}), /app\.onError/)
})

t.test('a streamed body is logged when it ends, fails or is cancelled', async (t) => {
  const { app, records } = setUp()
  let controller
  app.get('/', () => new Response(new ReadableStream({ start: (given) => (controller = given) })))
  const whole = await app.request('/')
  t.equal(records.length, 0)
  controller.close()
  await whole.text()
  const broken = await app.request('/')
  controller.error(new Error('midway'))
  await t.rejects(broken.text())
  await (await app.request('/')).body.cancel()
  await app.request('/', { signal: AbortSignal.abort() })
  hasAll(t, records, [
    { level: 30, status: 200 },
    { level: 50, headersSent: true, err: { message: 'midway' } },
    { status: 200, aborted: true },
    { status: 499, aborted: true },
  ])
})

t.test('on Node, a body that fails after the headers has one record', async (t) => {
  const printed = t.capture(console, 'error')
  const { app, logged } = setUp()
  let controller
  app.get('/', () => new Response(new ReadableStream({ start: (given) => (controller = given) })))
  const url = await serve(
    t,
    app.get('/last', (c) => c.text('ok')),
  )
  const response = await fetch(url)
  controller.error(new Error('midway'))
  await t.rejects(response.text())
  await logged(1)
  await ask(`${url}/last`)
  hasAll(t, await logged(2), [
    { headersSent: true, err: { message: 'midway' } },
    { route: '/last' },
  ])
  t.strictSame(printed(), [])
})

/** A body that logs each row, and adds to the context at its end. */
async function* rows(logger) {
  for (let row = 0; row < 4; row++) {
    await nextTurn()
    logger.info('row')
    yield Buffer.from('x')
  }
  addContext({ rows: 4 })
}

t.test("a body stream is read in the request's context", async (t) => {
  const headers = { 'x-request-id': 'mine' }
  for (const read of [
    async (app) => (await app.request('/', { headers })).text(),
    async (app) => ask(await serve(t, app), { headers }),
  ]) {
    const { app, logger, logged } = setUp()
    await read(app.get('/', (c) => c.body(ReadableStream.from(rows(logger)))))
    hasAll(t, await logged(5), [
      ...Array(4).fill({ msg: 'row', reqId: 'mine' }),
      { status: 200, rows: 4 },
    ])
  }
})

t.test("so it is with the Response of Hono's server, whatever its type", async (t) => {
  const source = `import { serve } from '@hono/node-server'
    import { getLogger } from 'lastword'
    ${setUpLines(t, 'hono.md').code}
    async function* rows() {
      yield Buffer.from('x')
      getLogger('app').info('row')
      throw new Error('midway')
    }
    app.get('/', (c) => c.body(ReadableStream.from(rows()), 200, { 'content-type': 'text/csv' }))
    const server = serve({ fetch: app.fetch, hostname: '127.0.0.1', port: 0 }, ({ port }) =>
      fetch('http://127.0.0.1:' + port, { headers: { 'x-request-id': 'mine' } })
        .then((response) => response.text()).catch(() => server.close()))`
  const { records, stderr } = await startApp(t, source, PACKAGES).ended
  hasAll(t, records, [
    { msg: 'row', reqId: 'mine' },
    { msg: 'midway', reqId: 'mine' },
  ])
  t.equal(stderr, '')
})

t.test("the listeners of Node's request have the context", async (t) => {
  const { app, logger, logged } = setUp()
  app.post('/', async (c) => {
    c.env.incoming.resume().on('end', () => logger.info('read'))
    logger.info('begun')
    await once(c.env.incoming, 'end')
    return c.text('ok')
  })
  const headers = { 'x-request-id': 'mine' }
  const request = http.request(await serve(t, app), { method: 'POST', headers })
  request.on('response', (response) => response.resume()).write('first')
  await logged(1)
  request.end('second')
  hasAll(t, await logged(3), [{ msg: 'begun' }, { msg: 'read', reqId: 'mine' }, { status: 200 }])
})

t.test('inside handle(), a throw has one record', async (t) => {
  const { app, records, logger } = setUp({}, {})
  app.get('/:id', throwing(new Error('x')))
  const url = await serve(t, app, (listener) => handle(listener, { logger, access: true }))
  const { json, headers } = await ask(`${url}/1`)
  t.equal(headers['x-request-id'], json.requestId)
  hasAll(t, records, [{ status: 500, route: '/:id', reqId: json.requestId }])
})

t.test('so it has without lastword/hono', async (t) => {
  const source = `import http from 'node:http'
    import { getRequestListener } from '@hono/node-server'
    import { Hono } from 'hono'
    import { handle } from 'lastword/http'
    const app = new Hono().get('/', () => { console.error('mine'); throw new RangeError('x') })
    const server = http.createServer(handle(getRequestListener(app.fetch), { access: true }))
    server.listen(0, '127.0.0.1', () =>
      fetch('http://127.0.0.1:' + server.address().port).then(() => server.close()))`
  const { records, stderr } = await startApp(t, source, PACKAGES).ended
  hasAll(t, records, [{ level: 50, status: 500, err: { type: 'RangeError', message: 'x' } }])
  t.equal(stderr, 'mine\n')
})

t.test("the guide's lines fit Hono's types", async (t) => {
  const typed = `new Hono<{ Variables: { user: string } }>().use('*', requestContext()).onError(errorHandler())`
  t.equal(typeErrors(t, `${setUpLines(t, 'hono.md').code}\n${typed}`, PACKAGES), '')
})
