import { STATUS_CODES } from 'node:http'
import { AppError } from '../capture/app-error'
import { isOfClass } from '../capture/handlers'
import { tryGet } from '../record/read'
import { toJson } from './reply'
import type { RequestId } from './request-state'
import { statusOfError } from './status'

/** With Ajv's `allErrors`, a client controls how many validation errors there are. */
const MAX_VALIDATION_ERRORS = 100

/** What a client may learn of an error. */
interface PublicFields {
  detail?: string
  code?: string
  details?: unknown
}

/** Makes an RFC 9457 problem. It shows an error's message only if that was written for the client. */
export function problemJson(error: unknown, status: number, requestId: RequestId): string {
  const problem = { type: 'about:blank', title: titleOf(status), status }
  const fields = publicFields(error)
  try {
    return toJson({ ...problem, ...fields, requestId }) ?? ''
  } catch {
    // A getter or a toJSON() in the details has thrown. The record says which.
    return JSON.stringify({ ...problem, ...fields, details: undefined, requestId })
  }
}

export const titleOf = (status: number): string =>
  STATUS_CODES[status] ?? (status < 500 ? 'Client Error' : 'Server Error')

function publicFields(error: unknown): PublicFields {
  const basic = { detail: stringProperty(error, 'message'), code: stringProperty(error, 'code') }
  if (isOfClass(error, AppError)) return { ...basic, details: tryGet(error, 'details') }
  const status = statusOfError(error)
  const expose = tryGet(error, 'expose')
  if (status === undefined || expose === false) return {}
  if (expose === true) return basic
  return status < 500 && isFastifyError(error) ? { ...basic, details: validationErrors(error) } : {}
}

/** Fastify and its plugins have no `expose`, but write their 4xx errors for the client. */
function isFastifyError(error: unknown): boolean {
  return (
    tryGet(error, 'name') === 'FastifyError' ||
    stringProperty(error, 'code')?.startsWith('FST_') === true ||
    stringProperty(error, 'validationContext') !== undefined
  )
}

/** Where a request failed its schema, and why. The schema itself is left out. */
function validationErrors(error: unknown): object[] | undefined {
  const problems = tryGet(error, 'validation')
  if (!Array.isArray(problems)) return undefined
  return problems.slice(0, MAX_VALIDATION_ERRORS).map((problem) => ({
    in: stringProperty(error, 'validationContext'),
    pointer: stringProperty(problem, 'instancePath') ?? '',
    detail: stringProperty(problem, 'message'),
  }))
}

function stringProperty(value: unknown, key: string): string | undefined {
  const text = tryGet(value, key)
  return typeof text === 'string' && text !== '' ? text : undefined
}
