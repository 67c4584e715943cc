// The set-up of docs/nest.md under the checks that every host passes.
import { once } from 'node:events'
import http from 'node:http'
import { text } from 'node:stream/consumers'
import t from 'tap'
import { checkHost, setUpLines, WORK } from '../checks.mjs'
import { ADAPTERS, LISTEN, startNest } from './support.mjs'

const ROUTES = `
  import { Controller, ForbiddenException, Get, Logger, Param } from '@nestjs/common'
  import { addContext, AppError, createLogger, getLogger, onShutdown } from 'lastword'
  const log = getLogger('orders')
  const pause = () => new Promise((resolve) => setTimeout(resolve, 20))
  ${WORK}
  onShutdown(() => log.info('onShutdown'))

  @Controller()
  class Routes {
    @Get('ok/:id') ok() {}
    @Get('throw/:id') throws() { throw new Error('sync failure') }
    @Get('reject/:id') async rejects(@Param('id') id: string) {
      await pause()
      addContext({ userId: id })
      throw new Error('async failure')
    }
    @Get('expected/:id') expected() { throw new AppError('no such order', { status: 404, code: 'NO_ORDER' }) }
    @Get('own/:id') own() { throw new ForbiddenException('keep out') }
    @Get('context/:id') context(@Param('id') id: string) { return contextWork(id) }
    @Get('slow/:id') async slow() {
      await slowWork()
      // The connection is to be busy when Nest closes the idle ones.
      while (app.getHttpServer().listening) await pause()
    }

    async onModuleDestroy() { await pause(); Logger.log('onModuleDestroy', 'Hooks') }
    async beforeApplicationShutdown() { await pause(); Logger.log('beforeApplicationShutdown', 'Hooks') }
    async onApplicationShutdown() { await pause(); Logger.log('onApplicationShutdown', 'Hooks') }
  }`

/** As a proxy does, this client keeps each connection open, which must not hold the shutdown up. */
async function request(app, path) {
  const [, port] = await app.printed(/listening on (\d+)\n/, 'stderr')
  const agent = new http.Agent({ keepAlive: true })
  const [response] = await once(http.get({ host: '127.0.0.1', port, path, agent }), 'response')
  return { status: response.statusCode, text: await text(response) }
}

for (const [name, adapter] of Object.entries(ADAPTERS)) {
  t.test(name, async (t) => {
    const source = setUpLines(t, 'nest.md')
      .code.replace('@Module({', `${ROUTES}\n@Module({ controllers: [Routes],`)
      .replace('create(AppModule', `$&, ${adapter}`)
      .replace('captureProcess()', 'createLogger({ timeoutMs: 30_000 })\n$&')
      .replace('await app.listen(3000)', `app.getHttpServer().keepAliveTimeout = 120_000 ${LISTEN}`)
    const { records } = await checkHost(t, {
      start: (t) => startNest(t, source),
      request,
      problems: false,
      ending: { exitCode: null, signal: 'SIGTERM' },
    })
    const ending = records.slice(records.findIndex(({ origin }) => origin === 'signal'))
    t.strictSame(
      ending.filter(({ reqId }) => reqId === undefined).map(({ msg }) => msg),
      [
        'Received SIGTERM',
        'onModuleDestroy',
        'beforeApplicationShutdown',
        'onApplicationShutdown',
        'onShutdown',
      ],
      'every shutdown hook runs to its end',
    )
    t.hasStrict(records[0], { name: 'NestFactory', msg: 'Starting Nest application...' })
  })
}
