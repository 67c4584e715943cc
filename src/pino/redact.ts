import type { Redact, RedactOptions } from '../redaction/options'

/** Turns a `redact` option that pino has accepted into one that passes lastword's stricter checks. */
export function redactOptions(given: unknown): Redact {
  if (given === false) return false
  if (typeof given !== 'object' || given === null) return true
  const options = (Array.isArray(given) ? { paths: given } : given) as Record<string, unknown>
  const { paths, censor, remove } = options
  if (!Array.isArray(paths)) throw new Error('pino – redact must contain an array of strings')
  const isSupportedCensor = ['undefined', 'string', 'function'].includes(typeof censor)
  return {
    paths: paths as string[],
    censor: isSupportedCensor ? (censor as RedactOptions['censor']) : () => censor,
    remove: remove === undefined ? undefined : remove === true,
  }
}
