import { AppError } from '../capture/app-error'
import { isOfClass } from '../capture/handlers'
import { wholeNumber } from '../options/check'
import { tryHas, isObjectOrFunction, tryGet } from '../record/read'

const errorStatus = wholeNumber(400, 599)

/** Headers that a response which was received has, and that an error would not ask to send. */
const RECEIVED_HEADERS = ['date', 'content-type', 'content-length']

/** The status that an error asks for. That of a call to another service is not this request's. */
export function ownStatus(error: unknown): number | undefined {
  return isFromUpstream(error) ? undefined : statedStatus(error)
}

/** The status of the reply. `current` counts where a route has set it, and then thrown. */
export function statusFor(error: unknown, current: number): number {
  // Fastify copies an error's status to the response when a tracer listens, whoever's it is.
  const wasSet = errorStatus.accepts(current) && current !== statedStatus(error)
  return ownStatus(error) ?? (wasSet ? current : 500)
}

function statedStatus(error: unknown): number | undefined {
  const stated = [tryGet(error, 'status'), tryGet(error, 'statusCode')]
  return stated.find((status) => errorStatus.accepts(status)) as number | undefined
}

/** The errors of HTTP clients and SDKs are told by the response that they carry. */
function isFromUpstream(error: unknown): boolean {
  // These were made to be answered with. http-errors marks its own by `expose`.
  if (isOfClass(error, AppError) || typeof tryGet(error, 'expose') === 'boolean') return false
  const headers = tryGet(error, 'headers')
  return (
    tryGet(error, 'isAxiosError') === true ||
    isResponse(tryGet(error, 'response')) ||
    RECEIVED_HEADERS.some((name) => hasHeader(headers, name))
  )
}

/** NestJS keeps the body of its own reply under `response`, and that has neither. */
const isResponse = (value: unknown): boolean =>
  isObjectOrFunction(value) &&
  (tryHas(value, 'headers') || typeof tryGet(value, 'status') === 'number')

function hasHeader(headers: unknown, name: string): boolean {
  try {
    return (headers as Pick<Headers, 'has'>).has(name)
  } catch {
    // A plain object, or nothing.
    return tryGet(headers, name) !== undefined
  }
}
