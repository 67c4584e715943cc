import { KnownSecrets, type MaskedList, SECRETS } from '../redaction/known-secrets'
import { mayNameNextItem } from '../redaction/named-values'
import { isError } from '../traceback/is-error'
import { describeBuiltIn, functionMarker, Shortened } from './built-ins'
import { encodeThrown } from './error'
import { callToJson, isQuery, type Reason, reasonToHide, withPathsHidden } from './hiding'
import { cutField, cutMarker, primitiveJson, quote } from './json'
import type { Key } from './keys'
import { nameIfLive } from './live-objects'
import { maskKnownSecrets } from './mask-known'
import { summarize, summarizeAxios, summarizeSettings } from './network'
import { ownValue, tryGet } from './read'
import { Redactor } from './redactor'
import { Repeats } from './repeats'
import { shortenError } from './shorten-error'
import { type Fields, Thrown } from './types'
import type { Walk } from './walk'

const SUMMARY_LENGTH = 2048
/** What the rest of a record takes as a rule, where that is not known. */
const USUAL_REST = 512

/**
 * Turns any value into JSON in one pass that reads each property once, changes nothing and never
 * throws. One encoder serves one record, because a getter may log while it runs.
 */
export class Encoder extends Redactor implements Walk {
  errorsLeft = 0
  fingerprint: string | undefined
  /** Whether the present value is within an error, or within what a record has in place of one. */
  inError = false
  inLibraryError = false
  /** The room for each error that a library made, and the most that one has taken. */
  libraryErrorRoom = this.policy.limits.libraryErrorBytes - USUAL_REST
  largestLibraryError = 0
  private depth = 0
  private readonly ancestors: object[] = []
  private repeats: Repeats | undefined

  field(key: string, value: unknown, name = key, owner?: object): string {
    const { keys } = this.policy
    const known = keys.get(key)
    const json = this.valueUnder(key, known, value, owner)
    return json === undefined ? '' : (name === key ? known : keys.get(name)).prefix + json
  }

  private valueUnder(
    key: string,
    facts: Key,
    value: unknown,
    owner: object | undefined,
  ): string | undefined {
    if (value === undefined) return undefined
    this.room -= facts.prefix.length
    const isOrdinary = facts.isOrdinary && !this.inError && !this.policy.masker.needsPath
    return isOrdinary ? this.value(value) : this.valueIfShown(key, facts, value, owner, false)
  }

  private valueIfShown(
    key: string,
    facts: Key,
    value: unknown,
    owner: object | undefined,
    isLink: boolean,
  ): string | undefined {
    const { masker } = this.policy
    const { scanTextForSecrets, inError, position: outer } = this
    const position = (this.position = isLink ? outer.at(key).asError() : outer.at(key))
    this.scanTextForSecrets ||=
      typeof value === 'string' && (facts.holdsQuotedCall || (facts.ofQuery && isQuery(position)))
    const reason = reasonToHide(
      { facts, value, owner, position, inError, inLibraryError: this.inLibraryError },
      masker,
    )
    const json = reason ? this.censored(value, reason) : this.value(value)
    this.position = outer
    this.scanTextForSecrets = scanTextForSecrets
    return json
  }

  link(key: string, value: unknown): string {
    if (value === undefined) return ''
    const known = this.policy.keys.get(key)
    this.room -= known.prefix.length
    // An error adds a level, and so does the list of a group.
    const levels = key === 'errors' ? 2 : 1
    this.depth -= levels
    const json = this.valueIfShown(key, known, value, undefined, key !== 'errors')
    this.depth += levels
    return json === undefined ? '' : known.prefix + json
  }

  finishError(json: string, isLibrarys: boolean): string {
    if (this.known) json = maskKnownSecrets(json, this.known, this.policy.masker.textCensor, true)
    if (!isLibrarys) return json
    const short = shortenError(json, this.libraryErrorRoom)
    this.room += json.length - short.length
    this.largestLibraryError = Math.max(this.largestLibraryError, Buffer.byteLength(short))
    return short
  }

  /** Undefined for a value that JSON leaves out. */
  value(value: unknown): string | undefined {
    if (typeof value === 'string')
      return this.spend(this.isPlain(value) ? `"${value}"` : quote(this.clean(value, this.room)))
    const json = primitiveJson(value)
    if (json !== undefined) return this.spend(json)
    if (typeof value === 'object') return this.object(value as object)
    if (typeof value === 'function') return this.value(functionMarker(value))
    // As a number, a BigInt would lose digits in whatever parses the log.
    return value === undefined ? undefined : this.value((value as bigint | symbol).toString())
  }

  spend(json: string): string {
    this.room -= json.length
    return json
  }

  private censored(value: unknown, reason: Reason): string | undefined {
    const shown = this.hide(value, reason)
    return typeof shown === 'string' ? this.spend(quote(shown)) : this.value(shown)
  }

  private object(value: object): string | undefined {
    const { ancestors, position, depth, scanTextForSecrets } = this
    if (ancestors.includes(value)) return this.spend('"[Circular]"')
    ancestors.push(value)
    this.depth++
    this.room -= 2
    try {
      if (Array.isArray(value)) return this.list(value, this.policy.limits.items)
      const isPlain = Object.getPrototypeOf(value) === Object.prototype && !('toJSON' in value)
      return isPlain && !scanTextForSecrets
        ? this.fields(value, this.policy.limits.items)
        : this.instance(value)
    } catch (error) {
      this.position = position
      return this.spend(quote(this.unreadable(error)))
    } finally {
      ancestors.pop()
      this.depth = depth
      this.scanTextForSecrets = scanTextForSecrets
    }
  }

  private instance(value: object): string | undefined {
    const { items } = this.policy.limits
    const { inError, position } = this
    if (value instanceof Thrown)
      return isError(value.value) ? this.inPlace(value.value) : this.thrown(value.value)
    if (isError(value)) return this.thrown(value)
    const simple = describeBuiltIn(value, items)
    if (simple instanceof Shortened) return this.contents(simple.contents, Infinity)
    if (simple !== undefined) return this.inPlace(simple)
    const summary = summarize(value, inError) ?? summarizeAxios(value)
    if (summary !== undefined) return this.summary(summary, value)
    const settings = this.inLibraryError ? summarizeSettings(value, position.key) : undefined
    if (settings) return this.summary(settings, value)
    const name = inError ? nameIfLive(value) : undefined
    if (name !== undefined) return this.inPlace(name)
    const { toJSON } = value as Fields
    if (typeof toJSON !== 'function') return this.fields(value, items)
    // A URL has its credentials in it.
    this.scanTextForSecrets ||= tryGet(value, Symbol.toStringTag) === 'URL'
    const data = callToJson(value, toJSON as () => unknown, position, (item) =>
      this.hideEarly(item),
    )
    const goesOn = data === value || typeof tryGet(data, 'toJSON') === 'function'
    return goesOn && describeBuiltIn(data as object, 0) === undefined
      ? this.contents(data as object, items)
      : this.inPlace(data)
  }

  /** Encodes what stands for the present value, at the same depth. */
  private inPlace(value: unknown): string | undefined {
    this.depth--
    return this.value(value)
  }

  private thrown(value: unknown): string {
    const { limits, chain, masker } = this.policy
    const { inError, inLibraryError, position, repeats: outer } = this
    if (!outer) this.errorsLeft = limits.errors
    if (this.depth > limits.depth) return this.spend(quote(cutMarker(1, 'error')))
    // Past the limit there is only a marker, which needs no place.
    if (this.errorsLeft <= 0) return encodeThrown(value, this)
    const repeats = outer ?? new Repeats(position, chain ? limits.errors : 0)
    const { place, isElsewhere } = repeats.placeOf(value, position)
    if (isElsewhere) {
      this.fingerprint = place.fingerprint
      return this.spend(quote(`[Same as ${place.path}]`))
    }
    this.repeats = repeats
    this.inError = this.scanTextForSecrets = true
    this.position = isError(value) ? position.asError() : position.asThrown(masker.root)
    try {
      const json = encodeThrown(value, this)
      place.fingerprint = this.fingerprint
      return json
    } finally {
      this.repeats = outer
      this.inError = inError
      this.inLibraryError = inLibraryError
      this.position = position
    }
  }

  private summary(summary: Fields | string, of: object): string | undefined {
    if (typeof summary === 'string') return this.inPlace(summary)
    // What the summary leaves out, or has under another name, must not be quoted by what it shows.
    withPathsHidden(of, this.position, (item) => this.hideEarly(item), summary)
    if (this.inError) this.collectSecrets([of, tryGet(of, 'headers'), tryGet(of, '_header')])
    const spare = Math.max(0, this.room - SUMMARY_LENGTH)
    this.scanTextForSecrets = true
    this.room -= spare
    const json = this.fields(summary, Infinity)
    this.room += spare
    return json
  }

  private contents(value: object, items: number): string {
    return Array.isArray(value) ? this.list(value, items) : this.fields(value, items)
  }

  private list(list: MaskedList, items: number): string {
    if (list[SECRETS] instanceof KnownSecrets)
      this.known = KnownSecrets.join(this.known, list[SECRETS])
    const { length } = list
    const { masker } = this.policy
    const needsPath = masker.needsPath || this.inError
    const most = this.depth > this.policy.limits.depth ? 0 : items
    let masked: Map<number, string> | undefined
    let json = '['
    for (let index = 0; index < length; index++) {
      if (index > 0) json += ','
      let item = this.read(list, index)
      if (
        index >= most ||
        this.room-- <= 0 ||
        (this.repeats && this.errorsLeft <= 0 && isError(item))
      ) {
        return `${json}${this.spend(`"${cutMarker(length - index, isError(item) ? 'error' : 'item')}"`)}]`
      }
      if (!masked && typeof item === 'string' && mayNameNextItem(item, index, masker)) {
        const owner = this.ancestors.at(-2) ?? {}
        // Node gives the program apart from its arguments.
        masked = this.maskedItems(list, ownValue(owner, 'path'), Array.isArray(owner))
      }
      if (masked) item = masked.get(index) ?? item
      if (!needsPath && this.isPlain(item)) {
        this.room -= item.length + 2
        json = json + '"' + item + '"'
      } else
        json += (needsPath ? this.itemOnPath(item, index) : this.value(item)) ?? this.spend('null')
    }
    return `${json}]`
  }

  private itemOnPath(item: unknown, index: number): string | undefined {
    const { position } = this
    this.position = position.at(String(index))
    const json = this.position.isHidden ? this.censored(item, 'path') : this.value(item)
    this.position = position
    return json
  }

  private fields(value: object, items: number): string {
    const most = this.depth > this.policy.limits.depth ? 0 : items
    let json = ''
    let count = 0
    // V8 reads the values of a for-in without a look-up, if that is done right here and not in read().
    for (const key in value) {
      if (!Object.prototype.hasOwnProperty.call(value, key)) continue
      if (count >= most || this.room <= 0) {
        const marker = this.spend(cutField(value, Object.keys(value).length - count))
        return `${json === '' ? `{${marker.slice(1)}` : json + marker}}`
      }
      count++
      const known = this.policy.keys.get(key)
      let item: unknown
      try {
        item = (value as Fields)[key]
      } catch (error) {
        item = this.unreadable(error)
      }
      if (known.isOrdinary && this.isPlain(item)) {
        // Joining pieces is most of the cost of a large object, and this way has one join less.
        this.room -= known.textPrefix.length + item.length + 1
        json = (json === '' ? known.textOpening : json + known.textPrefix) + item + '"'
        continue
      }
      const part = this.valueUnder(key, known, item, value)
      if (part !== undefined) json = (json === '' ? known.opening : json + known.prefix) + part
    }
    return json === '' ? '{}' : `${json}}`
  }
}
