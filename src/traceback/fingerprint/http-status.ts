import type * as Http from 'node:http'
import { getOnce } from '../../runtime/read-cache'
import type { Frame } from '../types'

/** The parts of an error that its fingerprint already depends on. */
interface HashedParts {
  type: string
  code: string
  shape: string
  frames: readonly Frame[]
}

const STATUS_LITERAL = /\b[345]\d\d\b/

const statusOfClass = new WeakMap<object, string | undefined>()

/**
 * Returns the HTTP status of an error, unless the rest of the fingerprint implies it. For example,
 * `new NotFound()` has the same status each time.
 */
export function distinguishingStatus(error: object, hashed: HashedParts): number | undefined {
  const status =
    statusIn(error) ??
    statusIn(getOnce(error, 'response')) ??
    // The AWS SDK sets `$metadata`, and Boom sets `output`.
    statusIn(getOnce(error, '$metadata')) ??
    statusIn(getOnce(error, 'output'))
  if (status === undefined) return undefined
  return isImpliedByText(status, hashed) || String(status) === statusInSource(error, hashed)
    ? undefined
    : status
}

function statusIn(holder: unknown): number | undefined {
  if (!holder) return undefined
  return (
    asStatus(getOnce(holder, 'status')) ??
    asStatus(getOnce(holder, 'statusCode')) ??
    asStatus(getOnce(holder, 'httpStatusCode'))
  )
}

/** Accepts 300 to 599. The error of a child process also has a `status`, which is below 256. */
function asStatus(value: unknown): number | undefined {
  const status = typeof value === 'string' ? Number(value) : value
  return typeof status === 'number' && status >= 300 && status < 600 ? status : undefined
}

/** Whether the code is the status, or the type, code or message has its phrase ("Not Found"). */
function isImpliedByText(status: number, { type, code, shape }: HashedParts): boolean {
  if (code === String(status)) return true
  const phrase = (require('node:http') as typeof Http).STATUS_CODES[status]
  return phrase !== undefined && lettersOf(type + code + shape).includes(lettersOf(phrase))
}

const lettersOf = (text: string): string => text.toLowerCase().replace(/[^a-z]/g, '')

/**
 * Returns the first status literal in the throwing line, or else in the error's class. Only that
 * one status is left out of the fingerprint, so any two statuses still give different ones.
 */
function statusInSource(error: object, { frames }: HashedParts): string | undefined {
  const constructor = getOnce(error, 'constructor')
  const inLine = STATUS_LITERAL.exec(frames.at(-1)?.source ?? '')?.[0]
  if (inLine !== undefined || typeof constructor !== 'function') return inLine
  if (!statusOfClass.has(constructor)) {
    const source = Function.prototype.toString.call(constructor)
    statusOfClass.set(constructor, STATUS_LITERAL.exec(source)?.[0])
  }
  return statusOfClass.get(constructor)
}
