// How values become JSON. encodeFields(), in fields.ts, runs the serializers and gives each field of
// a record to one Encoder, which is built in three layers:
//   Redactor (redactor.ts)           masks and cuts text, and remembers the values that it has masked
//   ValueEncoder (value-encoder.ts)  walks objects and lists, and calls error() when it meets an error
//   Encoder (this file)              writes errors, with the help of stack.ts and error-fields.ts
// An error's fields and its cause go back through ValueEncoder, which is how a chain is written.
import { callOnce } from '../runtime/read-cache'
import { fingerprint, fingerprintFromField, fingerprintFromName } from '../traceback/fingerprint'
import { isError } from '../traceback/is-error'
import type { ExceptionData } from '../traceback/types'
import { causeOf, encodeMembers, encodeOwnFields, fieldReader, typeOf } from './error-fields'
import { ErrorLocations } from './error-locations'
import { cutMarker, quote } from './json'
import { isLibraryError, shortenError } from './library-error'
import { maskKnownSecrets } from './mask-known'
import { isObjectOrFunction, messageOf, ownValue, read, tryGet, underscoredKey } from './read'
import { encodeSite, encodeStack } from './stack'
import { ValueEncoder } from './value-encoder'

/** The bytes left for the rest of a record around a library's error, if the caller does not say. */
const USUAL_RECORD_BYTES = 512
/** A fingerprint reads no more than this from each end of a message. */
const MAX_GROUPED_LENGTH = 4096
/** How far a chain that was cut is followed, to say how much of it is missing. */
const MAX_COUNTED_CAUSES = 1_000_000

/** An error that `traceback.fingerprint` logs must not call that function again. */
let isChoosingFingerprint = false

/**
 * Turns any value into masked JSON. It changes nothing and never throws. One encoder serves one
 * record, because a getter may log while it runs.
 */
export class Encoder extends ValueEncoder {
  /** The bytes that each error of a library may take, and the most that one has taken. */
  libraryErrorRoom = this.policy.limits.libraryErrorBytes - USUAL_RECORD_BYTES
  largestLibraryError = 0
  /** How many more errors the current chain or group may show. */
  private errorsLeft = 0
  /** The fingerprint of the error that was encoded last. That of its wrapper includes it. */
  private fingerprint: string | undefined
  /** Set while an error is encoded. */
  private locations: ErrorLocations | undefined

  protected isAtErrorLimit(): boolean {
    return this.locations !== undefined && this.errorsLeft <= 0
  }

  /** Any thrown value as the JSON of an ExceptionData, or as a marker if it is cut or a repeat. */
  protected error(thrown: unknown): string {
    const { limits, chain, masker } = this.policy
    const { inError, inLibraryError, position, locations: outer } = this
    if (!outer) this.errorsLeft = limits.errors
    if (this.depth > limits.depth) return this.counted(quote(cutMarker(1, 'error')))
    if (this.errorsLeft <= 0) return cutChainMarker(thrown)
    const locations = outer ?? new ErrorLocations(position, chain ? limits.errors : 0)
    const { location, isElsewhere } = locations.locate(thrown, position)
    if (isElsewhere) {
      this.fingerprint = location.fingerprint
      return this.counted(quote(`[Same as ${location.path}]`))
    }
    this.errorsLeft--
    this.locations = locations
    this.inError = this.scanTextForSecrets = true
    this.position = isError(thrown) ? position.asError() : position.asThrown(masker.root)
    try {
      const json = this.room > 0 ? this.errorObject(thrown, !outer) : cutChainMarker(thrown)
      location.fingerprint = this.fingerprint
      return json
    } finally {
      this.locations = outer
      this.inError = inError
      this.inLibraryError = inLibraryError
      this.position = position
    }
  }

  private errorObject(thrown: unknown, isOutermost: boolean): string {
    const { policy } = this
    const { limits, masker } = policy
    const error = isError(thrown) ? thrown : undefined

    const type = this.maskAndCut(typeOf(thrown), limits.stringLength)
    const rawMessage = error ? read(error, 'message') : messageOf(thrown)
    const text = typeof rawMessage === 'string' ? rawMessage : messageOf(rawMessage ?? '')
    // The message stands in the stack too, and the frames need room after both.
    const textRoom = Math.min(limits.stringLength, Math.floor(this.room / 3))
    let head = `{"type":${quote(this.hidesPath('type') ? masker.textCensor : type)}`
    head += this.hidesPath('message')
      ? this.field('message', text)
      : this.counted(`,"message":${quote(this.maskAndCut(text, textRoom))}`)

    const stack = encodeStack(thrown, error !== undefined, text, textRoom, this)
    const site = stack.hasAppFrame ? undefined : encodeSite(thrown, isOutermost, this)
    // The frames say what the stack says, so a path that hides the stack hides them too.
    let rest = this.hidesPath('stack')
      ? `${this.field('stack', tryGet(thrown, 'stack'))},"frames":[]`
      : stack.json + (site?.json ?? '')

    const isFromLibrary =
      error !== undefined && !this.inLibraryError && isLibraryError(error, policy, stack.frames)
    this.inLibraryError ||= isFromLibrary
    const code = error && read(error, 'code')
    const readField = error && fieldReader(error, this)
    if (error && readField) {
      rest += this.field('code', code) + encodeOwnFields(error, readField, this)
      if (isObjectOrFunction(rawMessage))
        rest += this.field('message', rawMessage, underscoredKey('message', error))
    } else rest += `,"nonError":true${this.chainField('value', thrown)}`

    this.fingerprint = undefined
    if (error && policy.chain) rest += this.chainField('cause', causeOf(error))
    // The site of a cause is known in some modes only, and must not regroup the error above it.
    const { frames } = site && isOutermost ? site : stack
    const message = masker.textForGrouping(endsOf(text))
    const id = fingerprint({ type, message, code, frames, cause: this.fingerprint, thrown })
    if (error && readField) rest += encodeMembers(error, readField, this)
    this.fingerprint = id

    let json = `${head}${this.counted(fingerprintField(id))}${rest}}`
    if (this.known && (isOutermost || isFromLibrary))
      json = maskKnownSecrets(json, this.known, masker.textCensor, true)
    if (isFromLibrary) {
      const short = shortenError(json, this.libraryErrorRoom)
      this.room += json.length - short.length
      this.largestLibraryError = Math.max(this.largestLibraryError, Buffer.byteLength(short))
      json = short
    }
    return isOutermost ? this.withCustomFingerprint(json, thrown, id) : json
  }

  /**
   * Puts the fingerprint that `traceback.fingerprint` chooses in place of the `usual` one. That
   * function gets a parsed copy, so it sees only what is masked and can change nothing.
   */
  private withCustomFingerprint(json: string, thrown: unknown, usual: string): string {
    const { fingerprint: choose } = this.policy
    if (!choose || isChoosingFingerprint) return json
    let reason: string
    isChoosingFingerprint = true
    try {
      if (fingerprintFromField(thrown, usual) !== undefined) return json
      const name = callOnce<unknown>(choose, thrown, () =>
        choose(JSON.parse(json) as ExceptionData),
      )
      if (name === undefined || name === null || name === '') return json
      const chosen = fingerprintFromName(name, usual)
      if (chosen) return json.replace(fingerprintField(usual), fingerprintField(chosen))
      // A rejection that nobody handles would end the process.
      if (typeof tryGet(name, 'then') === 'function') Promise.resolve(name).catch(() => {})
      reason = `it returned a value of type ${typeof name}, not a string`
    } catch (failure) {
      reason = messageOf(failure)
    } finally {
      isChoosingFingerprint = false
    }
    const failure = this.field('fingerprintError', `traceback.fingerprint failed: ${reason}`)
    return `${json.slice(0, -1)}${failure}}`
  }
}

const fingerprintField = (id: string): string => `,"fingerprint":"${id}"`

const endsOf = (text: string): string =>
  text.length > 2 * MAX_GROUPED_LENGTH
    ? text.slice(0, MAX_GROUPED_LENGTH) + text.slice(-MAX_GROUPED_LENGTH)
    : text

/** The marker for an error and its causes. It runs no getter, which could make up causes for ever. */
function cutChainMarker(first: unknown): string {
  const seen = new Set<unknown>()
  for (let link = first; isError(link) && !seen.has(link) && seen.size < MAX_COUNTED_CAUSES;) {
    seen.add(link)
    link = ownValue(link, 'cause')
  }
  return quote(cutMarker(Math.max(seen.size, 1), 'error'))
}
