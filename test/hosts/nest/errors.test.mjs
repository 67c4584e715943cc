import http from 'node:http'
import t from 'tap'
import { hasAll } from '../../support/match.mjs'
import { ADAPTERS, LISTEN, request, sourceOf, startNest, stop } from './support.mjs'

/** An application that fails in many ways. `imports` are those of its root module. */
const application = (adapter, imports, setUp = '') => `
  import { readFile } from 'node:fs/promises'
  import * as nest from '@nestjs/common'
  import { Body, Catch, Controller, Get, Logger, Module, Post, Res, UseFilters, UseGuards } from '@nestjs/common'
  import { APP_FILTER, BaseExceptionFilter, HttpAdapterHost, NestFactory } from '@nestjs/core'
  import { IsInt } from 'class-validator'
  import { AppError, captureProcess, createLogger, when } from 'lastword'
  import { LastwordModule } from 'lastword/nest'
  const log = createLogger({ timeoutMs: 30_000 })
  captureProcess()

  class QuotaError extends Error {}
  class LockedError extends Error {}
  class Order { @IsInt() count: number }
  const answer = (host, status) => app.getHttpAdapter().reply(host.getArgByIndex(1), { own: true }, status)

  @Catch(LockedError) class GlobalFilter { catch(error, host) { answer(host, 423) } }
  @Catch() class AsyncFilter { async catch(error, host) { await readFile(import.meta.filename); answer(host, 502) } }
  @Catch() class LoggingFilter {
    catch(error, host) { Logger.error('seen', error.stack, 'Filter'); answer(host, 503) }
  }
  @Catch() class ExtendingFilter extends BaseExceptionFilter { catch(error, host) { super.catch(error, host) } }

  @Controller()
  class Routes {
    @Post('orders') create(@Body() order: Order) { Logger.log('created', 'Orders') }
    @Get('guarded') @UseGuards({ canActivate: () => false }) guarded() {}
    @Get('custom') custom() { throw new nest.HttpException({ status: 409, reason: 'taken' }, 409) }
    @Get('redirect') redirect() { throw new nest.HttpException('moved', 302) }
    @Get('unavailable') unavailable() { throw new nest.ServiceUnavailableException() }
    @Get('bug/:id') bug() { throw new TypeError('a secret reason') }
    @Get('text') text() { throw 'only text' }
    @Get('library') library() { return readFile('/no/such/file') }
    @Get('global') global() { throw new LockedError('locked') }
    @Get('async') @UseFilters(AsyncFilter) async() { throw new Error('for the async filter') }
    @Get('logging') @UseFilters(LoggingFilter) logging() { throw new Error('for the logging filter') }
    @Get('extending') @UseFilters(ExtendingFilter) extending() { throw new Error('for super') }

    @Get('expected') expected() { throw new AppError('no such order', { status: 404, code: 'NO_ORDER' }) }
    @Get('quota') quota() { throw new QuotaError('too many') }
    @Get('gone/:code') async gone(@Res() response, @nest.Param('code') code: string) {
      const closed = new Promise((resolve) => (response.raw ?? response).once('close', resolve))
      console.error('waiting for ' + code)
      await closed
      throw Object.assign(new Error('after the hang-up'), { code })
    }
    @Get('late') late(@Res() response) {
      (response.raw ?? response).write('half')
      throw new Error('too late')
    }
  }
  @Controller({ path: 'scoped', scope: nest.Scope.REQUEST })
  class Scoped {
    constructor() { throw new Error('in a constructor') }
    @Get() get() {}
  }

  @Module({
    imports: [${imports}],
    controllers: [Routes, Scoped],
    providers: [{ provide: APP_FILTER, useClass: GlobalFilter }],
  })
  class App {
    configure(consumer) {
      consumer.apply(() => { throw new Error('in middleware') }).forRoutes('middleware')
      consumer.apply(() => { throw new AppError('no key', { status: 401 }) }).forRoutes('keyed')
    }
  }
  const app = await NestFactory.create(App, ${adapter}, { forceCloseConnections: true })
  app.useGlobalPipes(new nest.ValidationPipe()).enableShutdownHooks()
  app.use((request, response, next) => (log.info('first middleware'), next()))
  ${setUp}
  ${LISTEN}`

const MODULE = `LastwordModule.forRoot({
  debug: true,
  handlers: [when(QuotaError, async () => ({ status: 429, body: 'slow down' }), { level: 'info' })],
})`

const post = (body) => ({ method: 'POST', headers: { 'content-type': 'application/json' }, body })
const BROWSER = { headers: { accept: 'text/html' } }

/** The requests whose replies the module must not change, and the one record of each. */
const UNCHANGED = [
  ['/orders', { level: 40, status: 400, route: '/orders' }, post('{"count":"x"}')],
  ['/orders', { level: 40, status: 400 }, post('{')],
  ['/nowhere', { level: 40, status: 404, route: undefined }],
  ['/guarded', { level: 40, status: 403, err: { type: 'ForbiddenException' } }, BROWSER],
  ['/custom', { level: 40, status: 409 }],
  ['/redirect', { level: 30, status: 302 }],
  ['/unavailable', { level: 50, status: 503 }],
  ['/bug/7', { level: 50, status: 500, route: '/bug/:id', msg: 'a secret reason' }],
  ['/text', { level: 50, status: 500, msg: 'only text' }],
  ['/library', { level: 50, status: 500, err: { code: 'ENOENT' } }],
  ['/scoped', { level: 50, status: 500, msg: 'in a constructor' }],
  ['/middleware', { level: 50, status: 500, msg: 'in middleware' }],
  ['/global', { level: 40, status: 423, msg: 'locked' }],
  ['/async', { level: 50, status: 502, msg: 'for the async filter' }],
  ['/logging', { level: 50, name: 'Filter', err: { message: 'for the logging filter' } }],
  ['/extending', { level: 50, status: 500, msg: 'for super' }],
]

async function requestAll(app) {
  const replies = []
  for (const [path, , init] of UNCHANGED) replies.push(await request(app, path, init))
  return replies
}

/** Leaves while the route is at work, and waits for the record of its error. */
async function hangUp(app, code) {
  // After an abort, fetch() opens a spare connection, which the server would wait for when it closes.
  const [, port] = await app.printed(/listening on (\d+)\n/, 'stderr')
  const client = http.get({ host: '127.0.0.1', port, path: `/gone/${code}`, agent: false })
  await app.printed(new RegExp(`waiting for ${code}`), 'stderr')
  client.on('error', () => {}).destroy()
  await app.printed(new RegExp(`/gone/${code}.*\\n`))
}

const withoutId = ({ id: _, ...reply }) => reply

for (const [name, adapter] of Object.entries(ADAPTERS)) {
  t.test(name, async (t) => {
    const plain = startNest(t, application(adapter, ''))
    const app = startNest(t, application(adapter, MODULE))
    const [plainReplies, replies] = await Promise.all([requestAll(plain), requestAll(app)])
    const created = await request(app, '/orders', post('{"count":1}'))
    const expected = await request(app, '/expected')
    const keyed = await request(app, '/keyed')
    const quota = await request(app, '/quota')
    const page = await request(app, '/bug/8', BROWSER)
    const late = await request(app, '/late')
    for (const code of ['EPIPE', 'OTHER']) await hangUp(app, code)
    const { records, stderr } = await stop(app)
    const recordsOf = ({ id }) =>
      records.filter(({ reqId, msg }) => reqId === id && msg !== 'first middleware')
    const recordAt = (url) => records.find((record) => record.url === url)

    t.strictSame(replies.map(withoutId), plainReplies.map(withoutId), "the replies are Nest's own")
    UNCHANGED.forEach(([path, record], index) =>
      hasAll(t, recordsOf(replies[index]), [record], `${path} has one record`),
    )
    t.match(JSON.stringify(recordAt('/orders').err), 'count must be an integer')
    t.match(sourceOf(recordAt('/bug/7')), "throw new TypeError('a secret reason')")
    t.match(sourceOf(recordAt('/library')), "@Get('library')", 'the site is the method')
    t.match(sourceOf(recordAt('/text')), "@Get('text')")

    hasAll(
      t,
      records.filter(({ reqId }) => reqId === created.id),
      [{ msg: 'first middleware' }, { name: 'Orders', msg: 'created' }],
      'the context begins before any middleware, and outlasts the body parser',
    )

    t.match(expected, { status: 404, type: /^application\/problem\+json/ })
    t.hasStrict(JSON.parse(expected.text), { code: 'NO_ORDER', requestId: expected.id })
    hasAll(t, recordsOf(expected), [{ level: 40, status: 404 }])
    t.hasStrict(JSON.parse(keyed.text), { status: 401, detail: 'no key' })
    hasAll(t, recordsOf(keyed), [{ level: 40, status: 401 }])
    t.hasStrict(quota, { status: 429, text: 'slow down' })
    hasAll(t, recordsOf(quota), [{ level: 30, status: 429 }])
    t.match(page, { status: 500, type: /^text\/html/, text: /a secret reason/ })
    hasAll(t, recordsOf(page), [{ level: 50, status: 500 }])
    t.hasStrict(late, { status: 200, text: 'cut off' })
    hasAll(t, recordsOf(late), [{ level: 50, headersSent: true, msg: 'too late' }])

    hasAll(
      t,
      records.filter(({ route }) => route === '/gone/:code'),
      [
        { level: 40, status: 499, aborted: true },
        { level: 50, status: 500, aborted: true },
      ],
    )

    const outside = records.filter(({ reqId, level }) => reqId === undefined && level > 30)
    hasAll(t, outside, [{ origin: 'signal' }])
    t.equal(stderr.replace(/^(listening on|waiting for) .*\n/gm, ''), '')
  })

  t.test(`with nestjs-pino on ${name}, a 500 has one record`, async (t) => {
    const imports = 'LastwordModule.forRoot(), LoggerModule.forRoot({ pinoHttp: { logger: log } })'
    const app = startNest(
      t,
      `import { Logger as PinoLogger, LoggerModule } from 'nestjs-pino'
      ${application(adapter, imports, 'app.useLogger(app.get(PinoLogger))')}`,
    )
    await request(app, '/bug/7')
    await request(app, '/orders', post('{"count":1}'))
    const { records } = await stop(app)
    const ofRequests = records.filter(({ reqId, req }) => reqId ?? req)
    hasAll(t, ofRequests, [
      { msg: 'first middleware' },
      { level: 50, status: 500, err: { message: 'a secret reason' } },
      { msg: 'first middleware' },
      { msg: 'created' },
      { msg: 'request completed' },
    ])
  })
}

t.test('microservices and WebSockets answer their errors as without the module', async (t) => {
  const source = (imports) => `
    import { once } from 'node:events'
    import { Controller, Module } from '@nestjs/common'
    import { ExternalContextCreator, NestFactory } from '@nestjs/core'
    import { ClientProxyFactory, MessagePattern, RpcException, Transport } from '@nestjs/microservices'
    import { WsAdapter } from '@nestjs/platform-ws'
    import { SubscribeMessage, WebSocketGateway } from '@nestjs/websockets'
    import { LastwordModule } from 'lastword/nest'
    import { firstValueFrom } from 'rxjs'
    import WebSocket from 'ws'

    @Controller() class Messages {
      @MessagePattern('bug') bug() { throw new Error('in a message') }
      @MessagePattern('refuse') refuse() { throw new RpcException('refused') }
      resolve() { throw new Error('in a resolver') }
    }
    @WebSocketGateway() class Gateway {
      @SubscribeMessage('bug') bug(client) {
        setImmediate(() => client.send('still open'))
        throw new Error('in a gateway')
      }
    }
    @Module({ imports: [${imports}], controllers: [Messages], providers: [Gateway] }) class App {}

    const app = await NestFactory.create(App)
    app.useWebSocketAdapter(new WsAdapter(app))
    const host = '127.0.0.1'
    const options = { transport: Transport.TCP, options: { host, port: 0 } }
    const service = app.connectMicroservice(options, { inheritAppConfig: true })
    await app.startAllMicroservices()
    await app.listen(0, host)

    const answers = []
    const { port } = (service.serverInstance ?? service.server).server.address()
    const client = ClientProxyFactory.create({ ...options, options: { host, port } })
    for (const pattern of ['bug', 'refuse'])
      await firstValueFrom(client.send(pattern, {})).catch((error) => answers.push(error))

    const socket = new WebSocket('ws://' + host + ':' + app.getHttpServer().address().port)
    await once(socket, 'open')
    socket.send(JSON.stringify({ event: 'bug' }))
    answers.push(String((await once(socket, 'message'))[0]))

    // This is how @nestjs/graphql calls a resolver.
    const messages = app.get(Messages)
    const resolve = app.get(ExternalContextCreator).create(messages, messages.resolve, 'resolve')
    await resolve().catch((error) => answers.push(error.message))
    console.error('answers ' + JSON.stringify(answers))
    process.exit()`
  const [plain, run] = await Promise.all(
    ['', 'LastwordModule.forRoot()'].map((imports) => startNest(t, source(imports)).ended),
  )
  const answersOf = ({ stderr }) => JSON.parse(/^answers (.*)/m.exec(stderr)[1])
  t.equal(answersOf(run).length, 4)
  t.strictSame(answersOf(run), answersOf(plain))
  hasAll(
    t,
    run.records.filter(({ level }) => level > 30),
    [
      { name: 'RpcExceptionsHandler', err: { message: 'in a message' } },
      { name: 'WsExceptionsHandler', err: { message: 'in a gateway' } },
      { name: 'ExceptionsHandler', err: { message: 'in a resolver' } },
    ],
  )
})
