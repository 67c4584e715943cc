import { STATUS_CODES } from 'node:http'
import { AppError } from '../capture/app-error'
import { isOfClass } from '../capture/handlers'
import { tryGet } from '../record/read'
import { toJson } from './reply'
import { ownStatus } from './status'
import type { RequestId } from './request-scope'

/** With Ajv's `allErrors`, a client chooses how many complaints there are. */
const MAX_COMPLAINTS = 100

/** What a client may learn of an error. */
interface Shown {
  detail?: string
  code?: string
  details?: unknown
}

/** The body of an RFC 9457 problem. It has nothing of an error that was not made to be shown. */
export function problemJson(error: unknown, status: number, requestId: RequestId): string {
  const problem = { type: 'about:blank', title: titleOf(status), status }
  const shown = shownOf(error)
  try {
    return toJson({ ...problem, ...shown, requestId }) ?? ''
  } catch {
    // A getter or a toJSON() in the details has thrown. The record says which.
    return JSON.stringify({ ...problem, ...shown, details: undefined, requestId })
  }
}

export const titleOf = (status: number): string =>
  STATUS_CODES[status] ?? (status < 500 ? 'Client Error' : 'Server Error')

function shownOf(error: unknown): Shown {
  const said = { detail: textOf(error, 'message'), code: textOf(error, 'code') }
  if (isOfClass(error, AppError)) return { ...said, details: tryGet(error, 'details') }
  const status = ownStatus(error)
  const expose = tryGet(error, 'expose')
  if (status === undefined || expose === false) return {}
  if (expose === true) return said
  return status < 500 && isFastifys(error) ? { ...said, details: complaintsOf(error) } : {}
}

/** Fastify and its plugins have no `expose`, but write their 4xx errors for the client. */
function isFastifys(error: unknown): boolean {
  return (
    tryGet(error, 'name') === 'FastifyError' ||
    textOf(error, 'code')?.startsWith('FST_') === true ||
    textOf(error, 'validationContext') !== undefined
  )
}

/** Where a request failed its schema, and why. The schema itself is left out. */
function complaintsOf(error: unknown): object[] | undefined {
  const complaints = tryGet(error, 'validation')
  if (!Array.isArray(complaints)) return undefined
  return complaints.slice(0, MAX_COMPLAINTS).map((complaint) => ({
    in: textOf(error, 'validationContext'),
    pointer: textOf(complaint, 'instancePath') ?? '',
    detail: textOf(complaint, 'message'),
  }))
}

function textOf(value: unknown, key: string): string | undefined {
  const text = tryGet(value, key)
  return typeof text === 'string' && text !== '' ? text : undefined
}
