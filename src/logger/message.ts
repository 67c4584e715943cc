import { Encoder } from '../record/encoder'
import type { Policy } from '../record/policy'
import { callMethod, isObjectOrFunction, messageOf, tryGet, unreadableMarker } from '../record/read'
import type { KnownSecrets } from '../redaction/known-secrets'
import { callOnce } from '../runtime/read-cache'
import { isError } from '../traceback/is-error'

const PLACEHOLDER = /%[sdifjoO%]/g
const NUMERIC_PLACEHOLDER = /[dif]/

/** Fills pino's placeholders. It removes the values that it uses from the front of `args`. */
export function interpolate(template: string, args: unknown[], policy: Policy): string {
  if (args.length === 0 || !template.includes('%')) return template
  const secrets: KnownSecrets[] = []
  const message = template.replace(PLACEHOLDER, (placeholder) => {
    if (placeholder === '%%') return '%'
    if (args.length === 0) return placeholder
    // In a percent-encoded URL, %d0 is no placeholder, and the object after it holds fields.
    if (NUMERIC_PLACEHOLDER.test(placeholder) && !isNumeric(args[0])) return placeholder
    const value = args.shift()
    try {
      if (placeholder === '%s') return asText(value, policy, secrets)
      if (placeholder === '%i') return String(Math.floor(toNumber(value)))
      if (placeholder === '%d' || placeholder === '%f')
        return String(typeof value === 'bigint' ? value : toNumber(value))
      return typeof value === 'string' ? `'${value}'` : maskedJson(value, policy, secrets)
    } catch (error) {
      return unreadableMarker(error)
    }
  })
  // A secret that was masked in one argument may also appear in another.
  return secrets.reduce((text, known) => known.maskIn(text, policy.masker.textCensor), message)
}

/** An object's valueOf() runs once, though it is asked both whether and what number it is. */
const toNumber = (value: unknown): number =>
  isObjectOrFunction(value) ? callOnce(Number, value, () => Number(value)) : Number(value)

function isNumeric(value: unknown): boolean {
  try {
    return !isObjectOrFunction(value) || !Number.isNaN(toNumber(value))
  } catch {
    return false
  }
}

/**
 * Formats any value as part of a message. Where pino writes "[object Object]", this gives masked
 * JSON, and adds the values that it has masked to `secrets`.
 */
export function asText(value: unknown, policy: Policy, secrets?: KnownSecrets[]): string {
  if (!isObjectOrFunction(value)) return String(value)
  if (isError(value))
    return policy.masker.maskText(
      `${messageOf(tryGet(value, 'name'))}: ${messageOf(value)}`,
      'error',
    )
  const text = customText(value)
  return text === undefined ? maskedJson(value, policy, secrets) : policy.masker.maskText(text)
}

/** Makes the message for a thrown value that is no error. It is masked as the field `errorKey` is. */
export function thrownAsText(thrown: unknown, policy: Policy, errorKey: string): string {
  if (typeof tryGet(thrown, 'message') === 'string') return messageOf(thrown)
  const { root, textCensor } = policy.masker
  const position = root.at(errorKey)
  if (position.isHidden) return textCensor
  const text = isObjectOrFunction(thrown) ? customText(thrown) : String(thrown)
  if (text !== undefined) return text
  const encoder = new Encoder(policy)
  encoder.room = policy.limits.stringLength
  encoder.inError = encoder.scanTextForSecrets = true
  encoder.position = position.asThrown(root)
  return encoder.value(thrown) ?? 'undefined'
}

/** Gives the result of toString(), unless that is the default one of an object or a list. */
function customText(value: object): string | undefined {
  if (typeof tryGet(value, 'length') === 'number' && !Buffer.isBuffer(value)) return undefined
  try {
    const text = callMethod(value, tryGet(value, 'toString'))
    return typeof text === 'string' && !text.startsWith('[object ') ? text : undefined
  } catch {
    return undefined
  }
}

function maskedJson(value: unknown, policy: Policy, secrets?: KnownSecrets[]): string {
  const encoder = new Encoder(policy)
  encoder.room = policy.limits.stringLength
  const json = encoder.value(value) ?? 'undefined'
  if (encoder.known) secrets?.push(encoder.known)
  return json
}
