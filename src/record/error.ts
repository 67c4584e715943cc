import { fingerprint } from '../traceback/fingerprint'
import { isError } from '../traceback/is-error'
import { withCustomFingerprint } from './custom-fingerprint'
import { fieldReader, members, ownFields } from './error-fields'
import { cutMarker, quote } from './json'
import { isLibraryError } from './library-error'
import {
  className,
  isEmptyObject,
  isObjectOrFunction,
  messageOf,
  tryGet,
  read,
  underscoredKey,
  unreadableMarker,
} from './read'
import { encodeSite } from './site-field'
import { encodeStack } from './stack'
import type { Walk } from './walk'

/** A fingerprint reads no more than this from each end of a message. */
const GROUPED_LENGTH = 4096
const CLASSES_SEARCHED = 32
/** How far a chain that was cut is followed, to say how much of it is missing. */
const COUNTED_CAUSES = 1_000_000

/** Any thrown value as the JSON of an ExceptionData. */
export function encodeThrown(thrown: unknown, walk: Walk): string {
  const isOutermost = walk.errorsLeft === walk.policy.limits.errors
  if (walk.errorsLeft-- <= 0 || walk.room <= 0)
    return quote(cutMarker(chainLength(thrown), 'error'))
  const real = isError(thrown)
  const { limits, masker } = walk.policy
  const type = walk.clean(typeOf(thrown, real), limits.stringLength)
  const rawMessage = real ? read(thrown, 'message') : messageOf(thrown)
  const text = typeof rawMessage === 'string' ? rawMessage : messageOf(rawMessage ?? '')
  // The message stands in the stack too, and the frames need room after both.
  const share = Math.min(limits.stringLength, Math.floor(walk.room / 3))
  let head = `{"type":${quote(walk.hidesPath('type') ? masker.textCensor : type)}`
  head += walk.hidesPath('message')
    ? walk.field('message', text)
    : walk.spend(`,"message":${quote(walk.clean(text, share))}`)
  const message = masker.textForGrouping(endsOf(text))

  const stack = encodeStack(thrown, real, text, share, walk)
  const site = stack.isPlaced ? undefined : encodeSite(thrown, isOutermost, walk)
  // The frames say what the stack says, so whoever hides the one does not want the other.
  const json = walk.hidesPath('stack')
    ? `${walk.field('stack', tryGet(thrown, 'stack'))},"frames":[]`
    : stack.json + (site?.json ?? '')
  // The site of a cause is known in some modes only, and must not regroup the error above it.
  const { frames } = site && isOutermost ? site : stack
  const isLibrarys =
    real && !walk.inLibraryError && isLibraryError(thrown, walk.policy, stack.frames)
  walk.inLibraryError ||= isLibrarys
  const code = real ? read(thrown, 'code') : undefined
  const readField = real ? fieldReader(thrown, walk) : undefined
  let rest = readField
    ? walk.field('code', code) + ownFields(thrown as Error, readField, walk)
    : `,"nonError":true${walk.link('value', thrown)}`
  if (real && isObjectOrFunction(rawMessage))
    rest += walk.field('message', rawMessage, underscoredKey('message', thrown))

  walk.fingerprint = undefined
  if (real && walk.policy.chain) rest += walk.link('cause', causeOf(thrown))
  const id = fingerprint({ type, message, code, frames, cause: walk.fingerprint, thrown })
  if (readField) rest += members(thrown as Error, readField, walk)
  walk.fingerprint = id
  let whole = `${head}${walk.spend(`,"fingerprint":"${id}"`)}${json}${rest}}`
  if (isOutermost || isLibrarys) whole = walk.finishError(whole, isLibrarys)
  return isOutermost ? withCustomFingerprint(whole, thrown, walk) : whole
}

const endsOf = (text: string): string =>
  text.length > 2 * GROUPED_LENGTH
    ? text.slice(0, GROUPED_LENGTH) + text.slice(-GROUPED_LENGTH)
    : text

/** The most specific class, unless `name` says something that no class in its line does. */
function typeOf(thrown: unknown, real: boolean): string {
  if (!isObjectOrFunction(thrown)) return thrown === null ? 'null' : typeof thrown
  const own = className(thrown)
  const name = tryGet(thrown, 'name')
  if (typeof name !== 'string' || name === '' || name === own) return own
  if (!real) return typeof tryGet(thrown, 'stack') === 'string' ? name : own
  if (own === 'Object') return name
  let ancestor = Object.getPrototypeOf(thrown) as object | null
  for (let step = 0; ancestor && step < CLASSES_SEARCHED; step++) {
    if (className(ancestor) === name) return own
    ancestor = Object.getPrototypeOf(ancestor) as object | null
  }
  return name
}

/** VError and its kin, which are older than `cause`, have a method of that name. */
function causeOf(error: Error): unknown {
  const cause = read(error, 'cause')
  // got gives an error that nothing caused an empty object.
  if (isEmptyObject(cause)) return undefined
  if (typeof cause !== 'function' || Object.hasOwn(error, 'cause')) return cause
  try {
    return cause.call(error) as unknown
  } catch (failure) {
    return unreadableMarker(failure)
  }
}

/** Follows plain properties only: a getter could make up causes for ever. */
function chainLength(first: unknown): number {
  const seen = new Set<unknown>()
  for (let link = first; isError(link) && !seen.has(link) && seen.size < COUNTED_CAUSES;) {
    seen.add(link)
    link = Object.getOwnPropertyDescriptor(link, 'cause')?.value
  }
  return Math.max(seen.size, 1)
}
