import type { ServerResponse } from 'node:http'
import { loggerOf, logRequestError } from '../../http/failed-request'
import { withOwnFields } from '../../logger/child'
import { currentContext, runInContext } from '../../logger/context'
import type { AnyLogger } from '../../logger/types'
import { clearTimeout, setTimeout } from '../../output/clock'
import { tryGet } from '../../record/read'
import { patch } from '../../runtime/patch'
import type { NextRequest } from './requests'
import type { ErrorContext } from './types'

/** How long the record of a page's error waits to learn the status. */
const STATUS_WAIT_MS = 1000

/** The records that wait, which an exit must not lose. */
const waiting = new Set<() => void>()

const writeWaiting = (): void => waiting.forEach((write) => write())

/** Writes the one record of an error. Without `context`, Next has only printed the error. */
export function reportError(failed: NextRequest, error: unknown, context?: ErrorContext): void {
  const { response } = failed
  const thrownIn = currentContext()
  const fields = { routeType: context?.routeType, digest: tryGet(error, 'digest') }
  const logger = withOwnFields(loggerOf(failed), fields) as unknown as AnyLogger
  failed.errors.push(error)
  failed.knownRoute ??= context?.routePath

  function write(status: number): void {
    const headersSent = (context && response?.headersSent) || undefined
    const details = { status, level: 'error', headersSent } as const
    runInContext(thrownIn, () =>
      logRequestError({ ...failed, options: { logger } }, error, details),
    )
  }

  if (response?.headersSent) write(response.statusCode)
  // A page is still answered with 200 if the error is inside a Suspense boundary.
  else if (response && context?.routeType === 'render') beforeHead(response, write)
  else write(500)
}

/** Calls `write` once: with the status that is about to be sent, or with 500 if none comes in time. */
function beforeHead(response: ServerResponse, write: (status: number) => void): void {
  function finish(status: number): void {
    if (!waiting.delete(giveUp)) return
    if (waiting.size === 0) process.off('exit', writeWaiting)
    clearTimeout(timer)
    write(status)
  }
  const giveUp = (): void => finish(500)
  const timer = setTimeout(giveUp, STATUS_WAIT_MS).unref()
  if (waiting.size === 0) process.on('exit', writeWaiting)
  waiting.add(giveUp)
  response.once('close', giveUp)
  patch(
    response,
    'writeHead',
    (writeHead) =>
      function (...args) {
        finish(Number(args[0]))
        return writeHead.apply(this, args)
      },
  )
}
