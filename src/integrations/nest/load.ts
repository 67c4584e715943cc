// What is used of Nest. These types are written out, so that lastword compiles without it.
import type { Method } from '../../logger/internals'

export interface ArgumentsHost {
  getArgs(): unknown[]
}

export interface HttpAdapter {
  getType(): string
  getInstance(): unknown
  getHttpServer(): { keepAliveTimeout?: number } | undefined
  use(middleware: unknown): unknown
}

export interface AdapterHost {
  httpAdapter?: HttpAdapter | null
}

type Class<Instance = unknown> = { new (...args: never[]): Instance; prototype: Instance }

interface Common {
  HttpException: Class<{ getStatus(): number }>
  Inject: (token: unknown) => (target: object, key: undefined, index: number) => void
  Logger: { overrideLogger(logger: unknown): void; flush(): void }
}

interface Core {
  BaseExceptionFilter: Class<{ catch: Method; handleUnknownError: Method }> & {
    logger: { error: Method }
  }
  HttpAdapterHost: Class<AdapterHost>
}

interface Router {
  RouterExceptionFilters: Class<{ create: Method }>
}

export type Nest = Common & Core & Router

/**
 * Loads the application's Nest, which is a peer dependency. Nest 12 is an ES module, and require()
 * gives the same instance of that as import does.
 */
export function loadNest(): Nest {
  const { HttpException, Inject, Logger } = require('@nestjs/common') as Common
  const { BaseExceptionFilter, HttpAdapterHost } = require('@nestjs/core') as Core
  const { RouterExceptionFilters } =
    require('@nestjs/core/router/router-exception-filters') as Router
  return {
    HttpException,
    Inject,
    Logger,
    BaseExceptionFilter,
    HttpAdapterHost,
    RouterExceptionFilters,
  }
}
