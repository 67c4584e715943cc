import type { ServerResponse } from 'node:http'
import { loggerOf, logRequestError } from '../../http/failed-request'
import { withOwnFields } from '../../logger/child'
import { currentContext, runInContext } from '../../logger/context'
import type { AnyLogger } from '../../logger/types'
import { setTimeout } from '../../output/clock'
import { tryGet } from '../../record/read'
import { patch } from '../../runtime/patch'
import { postpone } from './postpone'
import type { NextRequest } from './requests'
import type { ErrorContext } from './types'

/** How long the record of a page's error waits to learn the status. */
const STATUS_WAIT_MS = 1000

/** Writes the one record of an error. Without `context`, Next has only printed the error. */
export function reportError(failed: NextRequest, error: unknown, context?: ErrorContext): void {
  const { response } = failed
  const thrownIn = currentContext()
  const fields = { routeType: context?.routeType, digest: tryGet(error, 'digest') }
  const logger = withOwnFields(loggerOf(failed), fields) as unknown as AnyLogger
  failed.errors.push(error)
  failed.knownRoute ??= failed.route?.() ?? context?.routePath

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
  let status = 500
  const finish = postpone(() => write(status))
  setTimeout(finish, STATUS_WAIT_MS).unref()
  response.once('close', finish)
  patch(
    response,
    'writeHead',
    (writeHead) =>
      function (...args) {
        status = Number(args[0])
        finish()
        return writeHead.apply(this, args)
      },
  )
}
