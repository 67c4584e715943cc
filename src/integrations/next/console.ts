// What Next prints with console.error(): each error once more, the errors that it does not pass to
// onRequestError(), and the lines of edge.ts.
import { stripVTControlCharacters } from 'node:util'
import { reprintChecks } from '../../capture/console'
import { lastException } from '../../capture/exceptions/listeners'
import { setImmediate } from '../../output/clock'
import { messageOf } from '../../record/read'
import { patch } from '../../runtime/patch'
import { isError } from '../../traceback/is-error'
import { EDGE_RECORD_START, type EdgeRecord } from './edge'
import { reportError } from './errors'
import { postpone } from './postpone'
import { currentRequest, type NextRequest } from './requests'

/** Next begins its messages of failures with this. */
const ERROR_MARK = '⨯'

export function watchConsole(): void {
  if (reprintChecks.has(isReprint)) return
  reprintChecks.add(isReprint)
  patch(
    console,
    'error',
    (print) =>
      function (...args) {
        if (takeEdgeRecord(args)) return
        // Without captureConsole(), what Next prints stays as it is.
        const request = currentRequest()
        if (request && looksLikeNext(args)) settleSoon(request, args, () => {})
        return print.apply(this, args)
      },
  )
}

/** Keeps captureConsole() from making a second record of an error. */
function isReprint(args: unknown[], method: string, log: () => void): boolean {
  if (method !== 'error') return false
  if (takeEdgeRecord(args)) return true
  if (!looksLikeNext(args)) return false
  const request = currentRequest()
  const error = args.find(isError)
  // Next listens for crashes, and prints them.
  if (error && error === lastException()?.error && !request?.errors.includes(error)) return true
  if (request) settleSoon(request, args, log)
  return request !== undefined
}

/** Next prints an error alone or after its mark. From the edge runtime it comes as text. */
function looksLikeNext([first, ...others]: unknown[]): boolean {
  if (typeof first !== 'string') return others.length === 0 && isError(first)
  const text = stripVTControlCharacters(first).trimStart()
  return text.startsWith(ERROR_MARK) || (others.length === 0 && text.includes('\n    at '))
}

/** Next prints an error just before it reports it, so what the print is for is known a turn later. */
function settleSoon(request: NextRequest, args: unknown[], log: () => void): void {
  const { response, errors } = request
  const settle = postpone(() => {
    response?.off('finish', settle)
    if (errors.some((error) => isPrintOf(error, args))) return
    const error = args.find(isError)
    const isOnlySign = error && errors.length === 0 && (response?.statusCode ?? 0) >= 500
    if (isOnlySign) reportError(request, error)
    else log()
  })
  setImmediate(settle)
  // This goes before the access record, which an error's record replaces.
  response?.prependListener('finish', settle)
}

/** An error from the edge runtime is another object here, so the messages are compared. */
function isPrintOf(error: unknown, args: unknown[]): boolean {
  const message = messageOf(error)
  return args.some((printed) =>
    typeof printed === 'string'
      ? message !== '' && printed.includes(message)
      : printed === error || (isError(printed) && messageOf(printed) === message),
  )
}

/** The edge runtime runs on this thread, so its line comes in the context of its request. */
function takeEdgeRecord([line, ...others]: unknown[]): boolean {
  if (typeof line !== 'string' || others.length > 0 || !line.startsWith(EDGE_RECORD_START))
    return false
  const request = currentRequest()
  if (!request) return false
  try {
    const { err, digest, route, routeType } = JSON.parse(line) as EdgeRecord
    const error = Object.defineProperty(new Error(err.message), 'name', { value: err.type })
    Object.assign(error, { stack: err.stack }, digest !== undefined && { digest })
    reportError(request, error, { routePath: route, routeType })
    return true
  } catch {
    // The line only begins like one of edge.ts.
    return false
  }
}
