import { fingerprint } from '../traceback/fingerprint'
import { isError } from '../traceback/is-error'
import { withCustomFingerprint } from './custom-fingerprint'
import { cutField, cutMarker, quote } from './json'
import { className, isReference, messageOf, peek, read, spareKey, unreadable } from './read'
import { encodeSite } from './site-field'
import { encodeStack } from './stack'
import type { Walk } from './walk'

/** Fields that are written in a place of their own. */
const PLACED = new Set([
  'name',
  'message',
  'stack',
  'code',
  'cause',
  'errors',
  'suppressed',
  'error',
])
/** Fields of ours, which push an error's own field of that name aside. */
const OURS = new Set(['type', 'frames', 'framesOmitted', 'site', 'fingerprint', 'nonError'])

const CLASSES_SEARCHED = 32
/** How far a chain that was cut is followed, to say how much of it is missing. */
const COUNTED_CAUSES = 1_000_000

/** Any thrown value as the JSON of an ExceptionData. */
export function encodeThrown(thrown: unknown, walk: Walk): string {
  const isOutermost = walk.errorsLeft === walk.policy.limits.errors
  if (walk.errorsLeft-- <= 0 || walk.room <= 0)
    return quote(cutMarker(chainLength(thrown), 'error'))
  const real = isError(thrown)
  const { limits } = walk.policy
  const type = walk.clean(typeOf(thrown, real), limits.stringLength)
  const rawMessage = real ? read(thrown, 'message') : messageOf(thrown)
  const text = typeof rawMessage === 'string' ? rawMessage : messageOf(rawMessage ?? '')
  // The message stands in the stack too, and the frames need room after both.
  const share = Math.min(limits.stringLength, Math.floor(walk.room / 3))
  const message = walk.clean(text, share)
  let head = `{"type":${quote(type)}`
  head += walk.hidesPath('message')
    ? walk.field('message', text)
    : walk.spend(`,"message":${quote(message)}`)

  const stack = encodeStack(thrown, real, text, share, walk)
  const site = stack.isPlaced ? undefined : encodeSite(thrown, isOutermost, walk)
  const json = site ? stack.json + site.json : stack.json
  // The site of a cause is known in some modes only, and must not regroup the error above it.
  const { frames } = site && isOutermost ? site : stack
  const code = real ? read(thrown, 'code') : undefined
  let rest = real
    ? walk.field('code', code) + ownFields(thrown, walk)
    : `,"nonError":true${walk.field('value', thrown)}`
  if (real && isReference(rawMessage))
    rest += walk.field('message', rawMessage, spareKey('message', thrown))

  walk.fingerprint = undefined
  if (real && walk.policy.chain) rest += walk.link('cause', causeOf(thrown))
  const id = fingerprint({ type, message, code, frames, cause: walk.fingerprint, thrown })
  if (real) rest += members(thrown, walk)
  walk.fingerprint = id
  const whole = `${head}${walk.spend(`,"fingerprint":"${id}"`)}${json}${rest}}`
  return isOutermost ? withCustomFingerprint(whole, thrown, walk) : whole
}

/** The most specific class, unless `name` says something that no class in its line does. */
function typeOf(thrown: unknown, real: boolean): string {
  if (!isReference(thrown)) return thrown === null ? 'null' : typeof thrown
  const own = className(thrown)
  const name = peek(thrown, 'name')
  if (typeof name !== 'string' || name === '' || name === own) return own
  if (!real) return typeof peek(thrown, 'stack') === 'string' ? name : own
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
  if (typeof cause !== 'function' || Object.hasOwn(error, 'cause')) return cause
  try {
    return cause.call(error) as unknown
  } catch (failure) {
    return unreadable(failure)
  }
}

function ownFields(error: Error, walk: Walk): string {
  const keys = Object.keys(error)
  let json = ''
  for (const [index, key] of keys.entries()) {
    if (PLACED.has(key)) continue
    if (index >= walk.policy.limits.items || walk.room <= 0) {
      return json + cutField(error, keys.length - index)
    }
    // One large field must leave room for the next, and for the cause.
    const spare = Math.floor(walk.room / 2)
    walk.room -= spare
    json += walk.field(key, read(error, key), OURS.has(key) ? spareKey(key, error) : key)
    walk.room += spare
  }
  return json
}

/** AggregateError and SuppressedError hide these keys; other errors use them for plain data. */
function members(error: Error, walk: Walk): string {
  let json = ''
  for (const key of ['errors', 'error', 'suppressed']) {
    const value = read(error, key)
    if (value === undefined) continue
    const isData =
      Object.prototype.propertyIsEnumerable.call(error, key) &&
      !isError(value) &&
      !isError(peek(value, 0))
    if (isData) json += walk.field(key, value)
    else if (walk.policy.chain) json += walk.link(key, value)
  }
  return json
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
