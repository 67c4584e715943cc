import { isError } from '../traceback/is-error'
import { Shortened, describeBuiltIn } from './built-ins'
import { encodeThrown } from './error'
import { cut, cutField, cutMarker, needsEscape, primitiveJson, quote } from './json'
import type { Key } from './keys'
import { summarize, summarizeAxios } from './network'
import type { Policy } from './policy'
import { peek, unreadable } from './read'
import type { Fields } from './types'
import { Thrown, type Walk } from './walk'

/** Text this short is kept even when the record is full: a marker would be no shorter. */
const SHORT_TEXT = 40
/** Masking looks this far past a cut, so that a secret is not missed for having lost its end. */
const MASK_MARGIN = 1024
const SUMMARY_LENGTH = 2048

/**
 * Turns any value into JSON in one pass that reads each property once, changes nothing and never
 * throws. One encoder serves one record, because a getter may log while it runs.
 */
export class Encoder implements Walk {
  room = 0
  errorsLeft = 0
  fingerprint: string | undefined
  /** Whether text is searched for secrets, as it is within an error. */
  scanTextForSecrets = false
  /** Whether a value has been hidden for its key or its path. */
  hasMasked = false
  private depth = 0
  private inError = false
  private readonly ancestors: object[] = []
  private readonly path: string[] = []

  constructor(readonly policy: Policy) {}

  field(key: string, value: unknown, name = key): string {
    const { keys } = this.policy
    const known = keys.get(key)
    const json = this.valueUnder(key, known, value)
    return json === undefined ? '' : (name === key ? known : keys.get(name)).prefix + json
  }

  private valueUnder(key: string, known: Key, value: unknown): string | undefined {
    if (value === undefined) return undefined
    const { masker } = this.policy
    this.room -= known.prefix.length
    if (known.isOrdinary && !masker.needsPath) return this.value(value)
    const { scanTextForSecrets } = this
    this.scanTextForSecrets ||= known.holdsUrl && typeof value === 'string'
    this.path.push(key)
    const json = masker.hides(known, value, this.path) ? this.censored(value) : this.value(value)
    this.path.pop()
    this.scanTextForSecrets = scanTextForSecrets
    return json
  }

  link(key: string, value: unknown): string {
    // An error adds a level, and so does the list of a group.
    const levels = key === 'errors' ? 2 : 1
    this.depth -= levels
    const json = this.field(key, value)
    this.depth += levels
    return json
  }

  hidesPath(key: string): boolean {
    return this.policy.masker.needsPath && this.policy.masker.hidesPath([...this.path, key])
  }

  clean(text: string, length: number): string {
    const { masker, limits } = this.policy
    const most = Math.min(Math.max(length, SHORT_TEXT), limits.stringLength)
    if (!this.scanTextForSecrets && !masker.hasPatterns) return cut(text, most)
    const start = text.slice(0, most + MASK_MARGIN)
    const masked = this.scanTextForSecrets ? masker.maskText(start) : masker.maskPatterns(start)
    const fullLength = masked.length + text.length - start.length
    return cut(
      masked,
      start.length < text.length ? Math.min(most, masked.length) : most,
      fullLength,
    )
  }

  /** Undefined for a value that JSON leaves out. */
  value(value: unknown): string | undefined {
    if (typeof value === 'string')
      return this.spend(quote(this.needsNoCleaning(value) ? value : this.clean(value, this.room)))
    const json = primitiveJson(value, 0)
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

  private needsNoCleaning({ length }: string): boolean {
    const { masker, limits } = this.policy
    return (
      length <= this.room &&
      length <= limits.stringLength &&
      !this.scanTextForSecrets &&
      !masker.hasPatterns
    )
  }

  private isPlainText(value: unknown): value is string {
    return typeof value === 'string' && this.needsNoCleaning(value) && !needsEscape(value)
  }

  private censored(value: unknown): string | undefined {
    this.hasMasked = true
    const shown = this.policy.masker.censor(value, this.path)
    return typeof shown === 'string' ? this.spend(quote(shown)) : this.value(shown)
  }

  private object(value: object): string | undefined {
    const { ancestors, path, depth, scanTextForSecrets, inError } = this
    if (ancestors.includes(value)) return this.spend('"[Circular]"')
    const steps = path.length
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
      path.length = steps
      return this.spend(quote(this.unreadable(error)))
    } finally {
      ancestors.pop()
      this.depth = depth
      this.scanTextForSecrets = scanTextForSecrets
      this.inError = inError
    }
  }

  private instance(value: object): string | undefined {
    const { items } = this.policy.limits
    if (value instanceof Thrown)
      return isError(value.value) ? this.inPlace(value.value) : this.thrown(value.value)
    if (isError(value)) return this.thrown(value)
    const simple = describeBuiltIn(value, items)
    if (simple instanceof Shortened) return this.contents(simple.contents, Infinity)
    if (simple !== undefined) return this.inPlace(simple)
    const summary = summarize(value) ?? summarizeAxios(value)
    if (summary !== undefined) return this.summary(summary)
    const { toJSON } = value as Fields
    if (typeof toJSON !== 'function') return this.fields(value, items)
    // A URL has its credentials in it.
    this.scanTextForSecrets ||= peek(value, Symbol.toStringTag) === 'URL'
    const data: unknown = toJSON.call(value)
    const goesOn = data === value || typeof peek(data, 'toJSON') === 'function'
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
    if (!this.inError) this.errorsLeft = this.policy.limits.errors
    this.inError = this.scanTextForSecrets = true
    if (this.depth > this.policy.limits.depth) return this.spend(quote(cutMarker(1, 'error')))
    return encodeThrown(value, this)
  }

  private summary(summary: Fields | string): string | undefined {
    const spare = Math.max(0, this.room - SUMMARY_LENGTH)
    this.scanTextForSecrets = true
    this.room -= spare
    const json = this.inPlace(summary)
    this.room += spare
    return json
  }

  private contents(value: object, items: number): string {
    return Array.isArray(value) ? this.list(value, items) : this.fields(value, items)
  }

  private list(list: unknown[], items: number): string {
    const { length } = list
    const { needsPath } = this.policy.masker
    const most = this.depth > this.policy.limits.depth ? 0 : items
    let json = '['
    for (let index = 0; index < length; index++) {
      if (index > 0) json += ','
      const item = this.read(list, index)
      if (
        index >= most ||
        this.room-- <= 0 ||
        (this.inError && this.errorsLeft <= 0 && isError(item))
      ) {
        return `${json}${this.spend(`"${cutMarker(length - index, isError(item) ? 'error' : 'item')}"`)}]`
      }
      json += (needsPath ? this.itemOnPath(item, index) : this.value(item)) ?? this.spend('null')
    }
    return `${json}]`
  }

  private itemOnPath(item: unknown, index: number): string | undefined {
    this.path.push(String(index))
    const json = this.policy.masker.hidesPath(this.path) ? this.censored(item) : this.value(item)
    this.path.pop()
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
      if (json !== '' && known.isOrdinary && this.isPlainText(item)) {
        // Joining pieces is most of the cost of a large object, and this way has one join less.
        this.room -= known.textPrefix.length + item.length + 1
        json = json + known.textPrefix + item + '"'
        continue
      }
      const part = this.valueUnder(key, known, item)
      if (part !== undefined) json = (json === '' ? known.opening : json + known.prefix) + part
    }
    return json === '' ? '{}' : `${json}}`
  }

  read(value: object, key: string | number): unknown {
    try {
      return (value as Fields)[key]
    } catch (error) {
      return this.unreadable(error)
    }
  }

  /** What a getter throws can quote a secret, so it is masked like any error. */
  private unreadable(error: unknown): string {
    return this.policy.masker.maskText(unreadable(error))
  }
}

function functionMarker(value: object): string {
  const name = peek(value, 'name')
  return typeof name === 'string' && name !== '' ? `[Function: ${name}]` : '[Function]'
}
