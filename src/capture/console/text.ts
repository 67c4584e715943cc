import { formatWithOptions, inspect } from 'node:util'
import { asText } from '../../logger/message'
import { Encoder } from '../../record/encoder'
import type { Policy } from '../../record/policy'
import { isObjectOrFunction, tryGet, unreadableMarker } from '../../record/read'
import { isError } from '../../traceback/is-error'

/** Objects are shown two levels deeper than by the console, and on one line. */
const LAYOUT = { depth: 4, breakLength: Infinity, compact: true }

/** What the console would print for these arguments, without their secrets. */
export function consoleText(args: unknown[], policy: Policy): string {
  try {
    const text = formatWithOptions(LAYOUT, ...args.map((value) => withoutSecrets(value, policy)))
    // The console also shows the fields that a toJSON() leaves out, which have not been masked yet.
    return args.some(isObjectOrFunction) ? policy.masker.maskText(text) : text
  } catch (error) {
    return unreadableMarker(error)
  }
}

/** An object with a secret becomes masked data. Any other stays, and prints as it would have. */
export function withoutSecrets(value: unknown, policy: Policy): unknown {
  if (isError(value)) return asText(value, policy)
  if (typeof value !== 'object' || value === null) return value
  const encoder = new Encoder(policy)
  encoder.room = policy.limits.stringLength
  const json = encoder.value(value)
  // A class that prints itself may hide more than the masking would.
  const printsItself = typeof tryGet(value, inspect.custom) === 'function'
  return json === undefined || !encoder.hasMasked || printsItself ? value : JSON.parse(json)
}
