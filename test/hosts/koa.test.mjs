import { once } from 'node:events'
import http from 'node:http'
import { PassThrough, Readable } from 'node:stream'
import { setImmediate as nextTurn } from 'node:timers/promises'
import Router from '@koa/router'
import Koa3 from 'koa'
import mount from 'koa-mount'
import Koa2 from 'koa2'
import t from 'tap'
import { ask, listen, testLogger, throwing } from '../http/support.mjs'
import { hasAll } from '../support/match.mjs'
import { checkHost, load, setUpLines, startApp, typeErrors, WORK } from './checks.mjs'

const { addContext, when, withContext } = load('lastword')
const { handle } = load('lastword/http')
const { errorHandler, requestContext } = load('lastword/koa')

const ROUTES = `
  import Router from '@koa/router'
  import { addContext, AppError, captureProcess, getLogger } from 'lastword'
  const log = getLogger('app')
  captureProcess()
  ${WORK}
  const router = new Router()
  router.get('/ok/:id', (ctx) => (ctx.body = 'ok'))
  router.get('/throw/:id', () => { throw new Error('sync failure') })
  router.get('/reject/:id', async (ctx) => {
    await new Promise((resolve) => setTimeout(resolve, 1))
    addContext({ userId: ctx.params.id })
    throw new Error('async failure')
  })
  router.get('/expected/:id', () => { throw new AppError('no such order', { status: 404, code: 'NO_ORDER' }) })
  router.get('/own/:id', (ctx) => ctx.throw(403, 'keep out'))
  router.get('/context/:id', (ctx) => contextWork(ctx.params.id).then(() => (ctx.body = 'ok')))
  router.get('/slow/:id', (ctx) => slowWork().then(() => (ctx.body = 'ok')))
  const server = app.use(router.routes()).listen(0, '127.0.0.1', () =>
    console.error('listening on ' + server.address().port))
  process.on('SIGTERM', () => server.close())`

/** A body that logs each row, and adds to the context at its end. */
async function* rows(logger) {
  for (let row = 0; row < 4; row++) {
    await nextTurn()
    logger.info('row')
    yield Buffer.from('x')
  }
  addContext({ rows: 4 })
}

for (const [koa, Koa] of Object.entries({ koa2: Koa2, koa: Koa3 })) {
  async function serve(t, route, { before = (_ctx, next) => next(), wrap, ...options } = {}) {
    const log = testLogger()
    const printed = t.capture(console, 'error')
    const app = new Koa().use(requestContext({ logger: log.logger, access: !wrap }))
    app
      .use(before)
      .use(errorHandler({ logger: log.logger, ...options }))
      .use(route)
    const url = await listen(t, wrap?.(app.callback(), log) ?? app.callback())
    return { app, url, printed, ...log }
  }

  t.test(`${koa}: the shared checks`, (t) => {
    const source = setUpLines(t, 'koa.md').code + ROUTES
    return checkHost(t, {
      start: (t) => startApp(t, source, { koa, '@koa/router': '@koa/router' }),
    })
  })

  t.test(
    `${koa}: ctx.throw() keeps its status and headers, and earlier middleware goes on`,
    async (t) => {
      const before = (ctx, next) => next().then(() => ctx.set('x-seen', ctx.status))
      const route = (ctx) => ctx.throw(429, 'slow down', { headers: { 'retry-after': 3 } })
      const { url, records } = await serve(t, route, { before })
      t.hasStrict(await ask(url, { headers: { 'x-request-id': 'mine' } }), {
        status: 429,
        headers: { 'retry-after': '3', 'x-seen': '429', 'x-request-id': 'mine' },
        json: { detail: 'slow down' },
      })
      hasAll(t, records, [{ level: 40, status: 429, reqId: 'mine' }])
    },
  )

  t.test(`${koa}: each failure has one record and one event, and nothing is printed`, async (t) => {
    const late = (_ctx, next) => next().then(throwing(new Error('earlier middleware')))
    for (const [route, options] of [
      [throwing('text')],
      [throwing(undefined)],
      [(ctx) => (ctx.body = { big: 1n })],
      [() => {}, { before: late }],
    ]) {
      const { app, url, records, printed } = await serve(t, route, options)
      const events = []
      app.on('error', (error) => events.push(error instanceof Error))
      t.hasStrict(await ask(url), { status: 500, json: { status: 500 } })
      hasAll(t, records, [{ level: 50, status: 500 }])
      t.strictSame([events, printed()], [[true], []])
    }
  })

  t.test(`${koa}: an error that the application emits is logged`, async (t) => {
    const { app, url, records, printed } = await serve(t, (ctx) => {
      ctx.status = 502
      ctx.app.emit('error', new Error('caught'), ctx)
    })
    t.equal((await ask(url)).text, 'Bad Gateway')
    app.emit('error', new Error('alone'))
    hasAll(t, records, [{ status: 502, msg: 'caught' }, { msg: 'alone' }])
    t.strictSame(printed(), [])
  })

  t.test(`${koa}: handlers and the debug page`, async (t) => {
    const later = () => new Promise((resolve) => setImmediate(resolve, { status: 416, body: 'no' }))
    const route = (ctx) => Promise.reject(ctx.path === '/' ? new RangeError() : new Error('a bug'))
    const { url, records } = await serve(t, route, {
      handlers: [when(RangeError, later)],
      debug: true,
    })
    t.hasStrict(await ask(url), { status: 416, text: 'no' })
    t.match((await ask(`${url}/bug`, { headers: { accept: 'text/html' } })).text, /<html[^]*a bug/)
    hasAll(t, records, [{ status: 416 }, { status: 500 }])
  })

  t.test(`${koa}: a body stream that fails, or whose client leaves, has one record`, async (t) => {
    let body
    const { url, logged, printed } = await serve(t, (ctx) => {
      if (ctx.path !== '/last') (ctx.body = body = new PassThrough()).write('begun')
    })
    const [broken] = await once(http.get(url), 'response')
    body.destroy(new Error('midway'))
    await t.rejects(broken.toArray())
    await logged(1)
    const [left] = await once(http.get(url), 'response')
    left.on('error', () => {}).socket.resetAndDestroy()
    await logged(2)
    await ask(`${url}/last`)
    hasAll(t, await logged(3), [
      { level: 50, status: 200, headersSent: true, err: { message: 'midway' } },
      { level: 40, aborted: true },
      { url: '/last', status: 404, route: undefined },
    ])
    t.strictSame(printed(), [])
  })

  t.test(
    `${koa}: the route has its prefix and mount path, and the error its context`,
    async (t) => {
      const router = new Router({ prefix: '/orders' })
      router.use((_ctx, next) => withContext({ userId: 1 }, next))
      router.get('/:id', throwing(new Error('x')))
      const { url, records } = await serve(t, mount('/api', router.routes()))
      await ask(`${url}/api/orders/7`)
      hasAll(t, records, [{ route: '/api/orders/:id', url: '/api/orders/7', userId: 1 }])
    },
  )

  t.test(`${koa}: a body stream is read in the request's context`, async (t) => {
    for (const Stream of Koa === Koa3 ? [Readable, ReadableStream] : [Readable]) {
      const { url, logger, logged } = await serve(
        t,
        (ctx) => (ctx.body = Stream.from(rows(logger))),
      )
      await ask(url, { headers: { 'x-request-id': 'mine' } })
      hasAll(t, await logged(5), [
        ...Array(4).fill({ msg: 'row', reqId: 'mine' }),
        { status: 200, rows: 4 },
      ])
    }
  })

  t.test(`${koa}: inside handle(), a throw has one record`, async (t) => {
    const wrap = (listener, { logger }) => handle(listener, { logger, access: true })
    const router = new Router().get('/:id', throwing(new Error('x')))
    const { url, records } = await serve(t, router.routes(), { wrap })
    const { json } = await ask(`${url}/1`)
    hasAll(t, records, [{ status: 500, route: '/:id', reqId: json.requestId }])
  })

  t.test(`${koa}: so it has without lastword/koa`, async (t) => {
    const source = `import http from 'node:http'
      import Koa from 'koa'
      import { handle } from 'lastword/http'
      const app = new Koa().use(() => { console.error('mine'); throw new RangeError('a: b') })
      const server = http.createServer(handle(app.callback()))
      server.listen(0, '127.0.0.1', () =>
        fetch('http://127.0.0.1:' + server.address().port).then(() => server.close()))`
    const { records, stderr } = await startApp(t, source, { koa }).ended
    hasAll(t, records, [{ level: 50, status: 500, err: { type: 'RangeError', message: 'a: b' } }])
    t.match(records[0].err.frames.at(-1).source, 'throw new RangeError')
    t.equal(stderr, 'mine\n')
  })
}

t.test("the guide's lines fit Koa's types", async (t) => {
  t.equal(typeErrors(t, setUpLines(t, 'koa.md').code, { '@types/koa': '@types/koa' }), '')
})
