import { type Handler, handlersRule } from '../capture/handlers'
import { loggerRule } from '../logger/default'
import { loggerOrDefault } from '../logger/report'
import type { AnyLogger } from '../logger/types'
import { boolean, checkOptions, type Rule, type Rules } from '../options/check'

/** What one of `handlers` returns. Whatever it leaves out is as it would be without the handler. */
export interface HttpReply {
  /** From 200 to 599. */
  status?: number
  /** Text and bytes are sent as they are, and anything else as JSON. */
  body?: unknown
  headers?: Record<string, string | number | string[] | undefined>
}

export interface HttpOptions {
  /** By default `req.log` where that is a lastword logger, and else the default logger. */
  logger?: AnyLogger
  /** Replies for the errors that are expected, each made by `when()`. */
  handlers?: readonly Handler<HttpReply | PromiseLike<HttpReply>>[]
  /** Shows browsers the traceback, with source code. Never for production. Default false. */
  debug?: boolean
  /** Writes one record for each request, with its route, status and duration. Default false. */
  access?: boolean
}

export interface RequestContextOptions {
  /** Gives each request a child of this logger as its own, unless it has one. */
  logger?: AnyLogger
  /** Writes one record for each request, with its route, status and duration. Default false. */
  access?: boolean
}

const RULES: Rules<HttpOptions> = {
  logger: loggerRule,
  handlers: handlersRule,
  debug: boolean,
  access: boolean,
}

export function checkHttpOptions(
  owner: string,
  options: HttpOptions,
  more: Record<string, Rule> = {},
): void {
  checkOptions(owner, options, { ...RULES, ...more })
  // This creates the default logger now, so that a bad LOG_FILE throws at set-up and not in a request.
  loggerOrDefault(options.logger)
}

export function checkContextOptions(options: RequestContextOptions): void {
  checkOptions('requestContext', options, { logger: loggerRule, access: boolean })
  if (options.access) loggerOrDefault(options.logger)
}
