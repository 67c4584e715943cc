// The main entry point provides the logger that is used until the application creates one.
import '../index'
import type { IncomingMessage, ServerResponse } from 'node:http'
import { functionPlace } from '../capture/function-place'
import { watchAccess } from '../http/access'
import type { Request, Response } from '../http/connection'
import { type FailedRequest, fromNodeRequest } from '../http/failed-request'
import { handleError } from '../http/handle-error'
import { checkHttpOptions, type HttpOptions } from '../http/options'
import { takePrintedErrors, watchPrintsOf } from '../http/printed-errors'
import { enterRequest } from '../http/request-state'
import { checkValue, func } from '../options/check'
import { tryGet } from '../record/read'

export type { HttpOptions, HttpReply } from '../http/options'

/**
 * Wraps a request listener, sync or async. Each request gets an id and breadcrumbs of its own, and
 * an error is logged once and answered with problem+json.
 *
 * @example
 * declare const server: import('node:http').Server
 * server.on('request', handle(async (request, response) => response.end(request.url)))
 */
export function handle<In extends Request = IncomingMessage, Out extends Response = ServerResponse>(
  listener: (request: In, response: Out) => unknown,
  options: HttpOptions = {},
): (request: In, response: Out) => void {
  checkValue('handle', 'listener', listener, func)
  checkHttpOptions('handle', options)
  const printsErrors = watchPrintsOf(listener)
  const place = (): string => functionPlace(listener)
  return function handled(this: unknown, request, response) {
    const describe = (): FailedRequest => fromNodeRequest(request, response, options, place)
    const onError = (error: unknown): void => handleError(describe(), error)
    // A write after the end would otherwise be an uncaught exception.
    response.on('error', onError)
    enterRequest(request, response, () => {
      if (options.access) watchAccess(request, response, describe)
      if (printsErrors) takePrintedErrors(describe)
      try {
        const result = listener.call(this, request, response)
        if (typeof tryGet(result, 'then') === 'function') Promise.resolve(result).catch(onError)
      } catch (error) {
        onError(error)
      }
    })
  }
}
