// Compiled by types.test.mjs, and never run.
import Fastify from 'fastify'
import {
  attempt,
  captureExceptions,
  createLogger,
  getLogger,
  guard,
  guarded,
  type Logger,
  when,
} from 'lastword'
import { memory } from 'lastword/transports'
import type pino from 'pino'
import { pinoHttp } from 'pino-http'
import { withLambda } from 'lastword/lambda'

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false
declare function exactly<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void

const log: Logger = createLogger({
  transports: [memory(), process.stdout, { write: (line) => line.length }],
})

export const asPino: pino.Logger[] = [log, log.child({ a: 1 }), getLogger('db')]
pinoHttp({ logger: log })
Fastify({ loggerInstance: log }).get('/', (request) => request.log.exception(new Error()))

log.info('done', { id: 1 })
log.error('failed', new Error())
log.child({}).exception('text', { id: 1 })
createLogger({ customLevels: { audit: 35 } })
  .child({})
  .audit('custom')
captureExceptions({ logger: createLogger({ customLevels: { audit: 35 } }) })
exactly<Promise<void>>()(log.flush())
exactly<void>()(createLogger({ exitOnFatal: false }).child({}).fatal('goes on'))

export function narrows(port: number | undefined): number {
  if (port === undefined) log.fatal({ exitCode: 78 }, 'no port')
  return port
}

// @ts-expect-error -- no such option
createLogger({ levle: 'info' })

const identity = <T>(value: T): T => value
exactly<typeof identity>()(guard(identity, { level: 'warn' }))
exactly<(text: string) => number | null>()(guard((text: string) => text.length, { fallback: null }))
exactly<Promise<number | string>>()(attempt(async () => 1, { fallback: (error) => String(error) }))
exactly<number | string>()(
  attempt(() => 1, { handlers: [when(TypeError, (error) => error.message)] }),
)
exactly<Generator<number, void, unknown>>()(
  attempt(function* (): Generator<number, void, unknown> {
    yield 1
  }),
)

@guarded()
export class Orders {
  constructor(readonly url: string) {}

  @guarded({ fallback: 0 })
  count(since: Date): number {
    return since.getTime()
  }
}
exactly<typeof Orders>()(guard(Orders))

type OrderHandler = (event: { id: string }, context: object, done: (error?: Error) => void) => void
declare const orderHandler: OrderHandler
exactly<OrderHandler>()(withLambda(orderHandler))
exactly<(event: string) => Promise<number>>()(withLambda(async (event: string) => event.length))
withLambda<OrderHandler>((event) => void exactly<string>()(event.id))
