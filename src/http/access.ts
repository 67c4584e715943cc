// `access: true`: one record for each request. If the request fails, its error's record is that one.
import { runInContext } from '../logger/context'
import { releaseReports } from '../logger/held-reports'
import { logReport } from '../logger/report'
import { setImmediate } from '../output/clock'
import {
  CLIENT_CLOSED,
  errorOfResponse,
  onceClosed,
  type Request,
  type Response,
} from './connection'
import { type LoggedRequest, loggerOf, logRequestError, requestFields } from './failed-request'
import {
  ACCESS,
  type Access,
  contextOfRequest,
  markLogged,
  type RequestHead,
} from './request-state'

/** Starts timing a request. Only the first call returns true, and its caller writes the access record. */
export function startAccess(
  request: RequestHead,
  route?: Access['route'],
  startedAt = performance.now(),
): boolean {
  const known = contextOfRequest(request)?.request
  if (known) known.awaitsRecord ??= true
  if (request[ACCESS]) {
    // A framework inside handle() knows the route, which handle() does not.
    request[ACCESS].route ??= route
    return false
  }
  request[ACCESS] = { startedAt, route }
  return true
}

/** Writes the access record, unless the request has its record or startAccess() was not called. */
export function logAccess(logged: LoggedRequest, status: number, aborted = false): void {
  const access = logged.request[ACCESS]
  if (!access || access.isLogged) return
  if (access.isWaiting) return void (access.resume = () => logAccess(logged, status, aborted))
  markLogged(logged.request)
  releaseReports(logged.state.context?.scope)
  runInContext(logged.state.context, () =>
    logReport(loggerOf(logged), {
      level: aborted || status >= 500 ? 'warn' : 'info',
      origin: 'http',
      message: aborted ? 'request aborted' : 'request completed',
      fields: { ...requestFields(logged, status), ...(aborted && { aborted }) },
    }),
  )
}

/**
 * Writes the access record when Node's response ends. `describe` is not called before, since a
 * request may get its id and its own logger on the way.
 */
export function watchAccess(
  request: RequestHead,
  response: Response,
  describe: () => LoggedRequest,
  route?: Access['route'],
): void {
  if (!startAccess(request, route)) return
  const incoming = response.req as Request | undefined
  const socket = incoming?.socket
  const onCutOff = (): void => {
    const error = errorOfResponse(response)
    const { headersSent, statusCode } = response
    if (error && !request[ACCESS]?.isLogged) {
      const details = headersSent ? { status: statusCode, headersSent } : { status: 500 }
      logRequestError(describe(), error, { ...details, level: 'error' })
    }
    logAccess(describe(), headersSent ? statusCode : CLIENT_CLOSED, true)
  }
  // The error that cut the response off may not have reached the error handler yet, so this waits a turn.
  const onClose = (): void => void (request[ACCESS]?.isLogged || setImmediate(onCutOff))
  onceClosed(response, onClose)
  response.once('finish', () => {
    // HTTP/2 says `finish` for a stream that was reset too, and HTTP/1 for a write that failed.
    if (response.writableEnded && !socket?.errored) logAccess(describe(), response.statusCode)
  })
  // A response that waits behind another on its connection is never closed.
  if (!response.socket) incoming?.once('close', () => socket?.destroyed && onClose())
}
