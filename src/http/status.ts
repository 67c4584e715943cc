import { AppError } from '../capture/app-error'
import { isOfClass } from '../capture/handlers'
import { wholeNumber } from '../options/check'
import { isObjectOrFunction, tryGet, tryHas } from '../record/read'

const errorStatus = wholeNumber(400, 599)

/** An error with one of these headers describes a response that was received, not one to send. */
const RECEIVED_HEADERS = ['date', 'content-type', 'content-length']

/** The status that an error asks for. The status of a failed call to another service does not count. */
export function statusOfError(error: unknown): number | undefined {
  return isFromUpstream(error) ? undefined : statusProperty(error)
}

/** The status of the reply: the error's, or an error status that the route set before it threw, or 500. */
export function statusFor(error: unknown, current: number): number {
  // When a tracer listens, Fastify copies any error's status to the response, an upstream one too.
  const wasSet = errorStatus.accepts(current) && current !== statusProperty(error)
  return statusOfError(error) ?? (wasSet ? current : 500)
}

function statusProperty(error: unknown): number | undefined {
  const stated = [tryGet(error, 'status'), tryGet(error, 'statusCode')]
  return stated.find((status) => errorStatus.accepts(status)) as number | undefined
}

/** Recognises the errors of HTTP clients and SDKs by the response that they carry. */
function isFromUpstream(error: unknown): boolean {
  // An AppError is meant for the client, and so is an error of http-errors, which has `expose`.
  if (isOfClass(error, AppError) || typeof tryGet(error, 'expose') === 'boolean') return false
  const headers = tryGet(error, 'headers')
  return (
    tryGet(error, 'isAxiosError') === true ||
    isResponse(tryGet(error, 'response')) ||
    RECEIVED_HEADERS.some((name) => hasHeader(headers, name))
  )
}

/** NestJS keeps the body of its own reply under `response`, but with no `headers` or `status`. */
const isResponse = (value: unknown): boolean =>
  isObjectOrFunction(value) &&
  (tryHas(value, 'headers') || typeof tryGet(value, 'status') === 'number')

function hasHeader(headers: unknown, name: string): boolean {
  try {
    return (headers as Pick<Headers, 'has'>).has(name)
  } catch {
    // The headers are a plain object, or missing.
    return tryGet(headers, name) !== undefined
  }
}
