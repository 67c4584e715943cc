import { boolean, checkOptions, integer, object, type Rules } from '../options/check'
import { isError } from '../traceback/is-error'
import { isExceptionData } from '../traceback/render/chain'
import { renderTraceback } from '../traceback/render/text'
import type { ExceptionData, FormatOptions, TracebackOptions } from '../traceback/types'
import { encodeFields, withKeys } from './fields'
import { redactRule } from '../redaction/options'
import { withReadCache } from '../runtime/read-cache'
import { type Policy, policyFor, type PolicyOptions, TRACEBACK_RULES } from './policy'
import { Thrown } from './types'

export interface SerializeOptions extends TracebackOptions, Omit<PolicyOptions, 'traceback'> {}

const SERIALIZE_RULES: Rules<SerializeOptions> = {
  ...TRACEBACK_RULES,
  redact: redactRule,
  limits: object,
}
const FORMAT_RULES: Rules<FormatOptions> = { limit: integer, chain: boolean, colors: boolean }

/**
 * Turns any thrown value into the plain, masked data that a record holds under `err`.
 *
 * @example
 * const data = serializeException(new RangeError('no price'), { limit: 5 })
 * console.log(data.type, data.fingerprint, data.frames.at(-1)?.line)
 */
export function serializeException(thrown: unknown, options: SerializeOptions = {}): ExceptionData {
  checkOptions('serializeException', options, SERIALIZE_RULES)
  const { redact, limits, ...traceback } = options
  return exceptionData(thrown, policyFor('serializeException', { redact, limits, traceback }))
}

/**
 * Formats a thrown value, or an `err` read back from a log, as a traceback in Python's manner.
 *
 * @example
 * const error = new Error('order failed', { cause: new RangeError('no price') })
 * console.error(formatException(error, { colors: true }))
 */
export function formatException(thrown: unknown, options: FormatOptions = {}): string {
  checkOptions('formatException', options, FORMAT_RULES)
  const isData = !isError(thrown) && isExceptionData(thrown)
  return renderTraceback(isData ? thrown : serializeException(thrown), options)
}

/** serializeException() for the settings of a logger. */
export function exceptionData(thrown: unknown, policy: Policy, errorKey = 'err'): ExceptionData {
  const rules = { policy, serializers: {}, errorKey, reserved: [] }
  const { json } = withReadCache(() =>
    encodeFields(withKeys({ [errorKey]: new Thrown(thrown) }), rules, policy.limits.recordBytes),
  )
  const [err] = Object.values(JSON.parse(`{${json.slice(1)}}`) as Record<string, unknown>)
  // Only a marker is left of an error that cannot be read at all, or that `redact` hides whole.
  return isExceptionData(err)
    ? err
    : { type: 'Error', message: typeof err === 'string' ? err : '', frames: [] }
}
