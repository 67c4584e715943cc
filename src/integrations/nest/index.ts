// The main entry point provides the logger that is used until the application creates one.
import '../../index'
import { checkHttpOptions, type HttpOptions } from '../../http/options'
import { isLastwordLogger } from '../../logger/internals'
import type { AnyLogger } from '../../logger/types'
import { patch } from '../../runtime/patch'
import { watchErrors } from './errors'
import { type AdapterHost, loadNest, type Nest } from './load'
import { createLoggerService } from './logger'
import { addRequestContext } from './requests'

export type { HttpOptions, HttpReply } from '../../http/options'

const OPTIONS = Symbol('LastwordModule.forRoot()')

let nest: Nest | undefined

/**
 * Makes records of the calls of Nest's Logger, gives each request a context and breadcrumbs of its
 * own, and logs the error of a failed request once.
 *
 * @example
 * const imports = [LastwordModule.forRoot()] // those of the root module
 */
export class LastwordModule {
  /** @internal */
  constructor(
    /** @internal */
    private readonly host: AdapterHost,
    /** @internal */
    private readonly options: HttpOptions | undefined,
  ) {
    if (!options)
      throw new TypeError('LastwordModule makes the module: import LastwordModule.forRoot().')
    // Doing this now puts the request context ahead of any middleware that main.ts adds.
    this.configure()
  }

  /**
   * Makes the module. It replaces Nest's logger at once, so that a failed start is logged too.
   *
   * @example
   * const imports = [LastwordModule.forRoot({ logger: log, access: true })]
   */
  static forRoot(options: HttpOptions = {}): { module: typeof LastwordModule } {
    checkHttpOptions('LastwordModule.forRoot', options)
    nest ??= install(loadNest())
    nest.Logger.overrideLogger(createLoggerService(options.logger))
    // Nest 10 would turn a `useValue` into JSON, logger and all, to tell one module from another.
    const providers = [{ provide: OPTIONS, useFactory: () => options }]
    const definition = { module: LastwordModule, global: true, providers }
    return definition
  }

  /**
   * Nest calls this before it adds the routes. In a testing module there is no adapter until then.
   *
   * @internal
   */
  configure(): void {
    if (this.host.httpAdapter && this.options)
      addRequestContext(this.host.httpAdapter, this.options)
  }

  /**
   * Nest is about to close the server and wait for its connections. One that is busy now would be
   * kept alive after its response, past the deadline of the ending, and the last hooks would not run.
   *
   * @internal
   */
  beforeApplicationShutdown(): void {
    const server = this.host.httpAdapter?.getHttpServer()
    if (server) server.keepAliveTimeout = 1
  }
}

/** Does what is needed once in a process, however many applications it has. */
function install(loaded: Nest): Nest {
  const { HttpAdapterHost, Inject, Logger } = loaded
  Inject(HttpAdapterHost)(LastwordModule, undefined, 0)
  Inject(OPTIONS)(LastwordModule, undefined, 1)
  watchErrors(loaded)
  // With `{ logger: log }` or useLogger(log), a context would be taken for text, and fatal() would exit.
  patch(
    Logger,
    'overrideLogger',
    (override) =>
      function (given) {
        const isOwn = isLastwordLogger(given)
        return override.call(
          this,
          isOwn ? createLoggerService(given as unknown as AnyLogger) : given,
        )
      },
  )
  // Under `bufferLogs`, Nest would lose what it holds if the process ends before it listens.
  process.on('exit', () => Logger.flush())
  return loaded
}
