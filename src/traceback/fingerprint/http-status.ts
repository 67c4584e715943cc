import type * as Http from 'node:http'
import { getOnce } from '../../runtime/read-cache'
import type { Frame } from '../types'

/** What a fingerprint has of an error already. */
interface Known {
  type: string
  code: string
  shape: string
  frames: readonly Frame[]
}

const STATUS_LITERAL = /\b[345]\d\d\b/

const statusOfClass = new WeakMap<object, string | undefined>()

/**
 * The HTTP status of an error, where it tells one fault from another. `new NotFound()` has the same
 * status each time, which adds nothing.
 */
export function statusOf(error: object, known: Known): number | undefined {
  const status =
    statusIn(error) ??
    statusIn(getOnce(error, 'response')) ??
    // The AWS SDK's, and then Boom's.
    statusIn(getOnce(error, '$metadata')) ??
    statusIn(getOnce(error, 'output'))
  if (status === undefined) return undefined
  return isNamed(status, known) || String(status) === writtenStatus(error, known)
    ? undefined
    : status
}

function statusIn(answer: unknown): number | undefined {
  if (!answer) return undefined
  return (
    asStatus(getOnce(answer, 'status')) ??
    asStatus(getOnce(answer, 'statusCode')) ??
    asStatus(getOnce(answer, 'httpStatusCode'))
  )
}

/** The exit status of a child process goes by the same name, and is below 256. */
function asStatus(value: unknown): number | undefined {
  const status = typeof value === 'string' ? Number(value) : value
  return typeof status === 'number' && status >= 300 && status < 600 ? status : undefined
}

function isNamed(status: number, { type, code, shape }: Known): boolean {
  if (code === String(status)) return true
  const phrase = (require('node:http') as typeof Http).STATUS_CODES[status]
  return phrase !== undefined && lettersOf(type + code + shape).includes(lettersOf(phrase))
}

const lettersOf = (text: string): string => text.toLowerCase().replace(/[^a-z]/g, '')

/**
 * The first status that is spelled out in the throwing line, or else in the error's class. Since
 * only one status is left out this way, any two still give different fingerprints.
 */
function writtenStatus(error: object, { frames }: Known): string | undefined {
  const constructor = getOnce(error, 'constructor')
  const inLine = STATUS_LITERAL.exec(frames.at(-1)?.source ?? '')?.[0]
  if (inLine !== undefined || typeof constructor !== 'function') return inLine
  if (!statusOfClass.has(constructor)) {
    const source = Function.prototype.toString.call(constructor)
    statusOfClass.set(constructor, STATUS_LITERAL.exec(source)?.[0])
  }
  return statusOfClass.get(constructor)
}
