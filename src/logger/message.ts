import { Encoder } from '../record/encoder'
import type { Policy } from '../record/policy'
import { callMethod, isObjectOrFunction, messageOf, tryGet, unreadableMarker } from '../record/read'
import type { KnownSecrets } from '../redaction/known-secrets'
import type { Position } from '../redaction/paths'
import { isError } from '../traceback/is-error'

const PLACEHOLDER = /%[sdifjoO%]/g
const NUMERIC = /[dif]/

/** Fills pino's placeholders from the front of `args`, and leaves the rest of them there. */
export function interpolate(template: string, args: unknown[], policy: Policy): string {
  if (args.length === 0 || !template.includes('%')) return template
  const masked: KnownSecrets[] = []
  const message = template.replace(PLACEHOLDER, (placeholder) => {
    if (placeholder === '%%') return '%'
    // In a percent-encoded URL, %d0 is no placeholder, and the object after it holds fields.
    if (args.length === 0 || (NUMERIC.test(placeholder) && !isNumeric(args[0]))) return placeholder
    const value = args.shift()
    try {
      return fill(placeholder, value, policy, masked)
    } catch (error) {
      return unreadableMarker(error)
    }
  })
  // What is masked in one argument may also stand in another.
  return masked.reduce((text, known) => known.maskIn(text, policy.masker.textCensor), message)
}

function isNumeric(value: unknown): boolean {
  try {
    return !isObjectOrFunction(value) || !Number.isNaN(Number(value))
  } catch {
    return false
  }
}

function fill(placeholder: string, value: unknown, policy: Policy, masked: KnownSecrets[]): string {
  if (placeholder === '%s') return asText(value, policy, masked)
  if (placeholder === '%i') return String(Math.floor(Number(value)))
  if (placeholder === '%d' || placeholder === '%f')
    return String(typeof value === 'bigint' ? value : Number(value))
  return typeof value === 'string' ? `'${value}'` : asJson(value, policy, masked)
}

/** Any value as part of a message. An object is shown, masked, where pino has "[object Object]". */
export function asText(value: unknown, policy: Policy, masked?: KnownSecrets[]): string {
  if (!isObjectOrFunction(value)) return String(value)
  if (isError(value))
    return policy.masker.maskText(
      `${messageOf(tryGet(value, 'name'))}: ${messageOf(value)}`,
      'error',
    )
  const text = isList(value) ? undefined : ownText(value)
  return text === undefined ? asJson(value, policy, masked) : policy.masker.maskText(text)
}

/** The same for a thrown value that is no error, which a record has at `position`. */
export function asErrorText(value: unknown, policy: Policy, position: Position): string {
  const text = isObjectOrFunction(value) && !isList(value) ? ownText(value) : undefined
  if (!isObjectOrFunction(value) || text !== undefined) return text ?? String(value)
  const encoder = new Encoder(policy)
  encoder.room = policy.limits.stringLength
  encoder.inError = encoder.scanTextForSecrets = true
  encoder.position = position.asThrown(policy.masker.root)
  return encoder.value(value) ?? 'undefined'
}

function isList(value: object): boolean {
  return typeof tryGet(value, 'length') === 'number' && !Buffer.isBuffer(value)
}

function ownText(value: object): string | undefined {
  try {
    const text = callMethod(value, tryGet(value, 'toString'))
    return typeof text === 'string' && !text.startsWith('[object ') ? text : undefined
  } catch {
    return undefined
  }
}

function asJson(value: unknown, policy: Policy, masked?: KnownSecrets[]): string {
  const encoder = new Encoder(policy)
  encoder.room = policy.limits.stringLength
  const json = encoder.value(value) ?? 'undefined'
  if (encoder.known) masked?.push(encoder.known)
  return json
}
