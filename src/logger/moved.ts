// Where pino would drop a value or spread it, we keep it under another key. The user's paths and
// serializers were written for pino's layout, so they are applied before the value moves.
import { Encoder } from '../record/encoder'
import { encodeFields, withKeys } from '../record/fields'
import { callToJson } from '../record/hiding'
import { unreadableMarker } from '../record/read'
import type { Fields } from '../record/types'
import { fieldRules } from './encode'
import { type InternalLogger, POLICY, SERIALIZERS } from './internals'

/** What to log of a value that gets a key of ours, where in pino the paths would start at it. */
export function movedValue(logger: InternalLogger, value: unknown): unknown {
  const policy = logger[POLICY]
  if (!policy.masker.root.leadsOn) return value
  const encoder = new Encoder(policy)
  encoder.room = policy.limits.recordBytes
  const json = encoder.value(value)
  return encoder.hasMasked && json !== undefined ? JSON.parse(json) : value
}

/** What to log of the field `key`, which has to go by another name. */
export function renamedValue(logger: InternalLogger, key: string, value: unknown): unknown {
  const policy = logger[POLICY]
  const { isHidden, leadsOn } = policy.masker.root.at(key)
  if (!isHidden && !leadsOn && logger[SERIALIZERS][key] === undefined) return value
  const rules = fieldRules(logger, [])
  const { json } = encodeFields(withKeys({ [key]: value }), rules, policy.limits.recordBytes)
  return Object.values(JSON.parse(`{${json.slice(1)}}`) as Fields)[0]
}

/** A class may leave something out of its JSON on purpose. */
export function fieldsByToJson(logger: InternalLogger, value: object): object {
  const { root, textCensor } = logger[POLICY].masker
  try {
    const { toJSON } = value as Fields
    if (typeof toJSON !== 'function') return value
    const data = callToJson(value, toJSON as () => unknown, root, () => textCensor)
    const hasFields = typeof data === 'object' && data !== null && !Array.isArray(data)
    return hasFields ? data : { value: movedValue(logger, value) }
  } catch (error) {
    return { value: unreadableMarker(error) }
  }
}
