import { KnownSecrets, type MaskedList, SECRETS } from '../redaction/known-secrets'
import { mayNameNextItem } from '../redaction/named-values'
import { cacheForPass, FailedRead, getOnce } from '../runtime/read-cache'
import { isError } from '../traceback/is-error'
import { describeBuiltIn, functionMarker, LimitedItems } from './built-ins'
import { callToJson, type HideReason, isUrlQuery, reasonToHide, withPathsHidden } from './hiding'
import { cutField, cutMarker, primitiveJson, quote } from './json'
import type { EncodedKey } from './keys'
import { nameIfLive } from './live-objects'
import { summarize, summarizeAxios, summarizeSettings } from './network'
import { ownValue, tryGet } from './read'
import { Redactor } from './redactor'
import { type Fields, Thrown } from './types'

const MAX_SUMMARY_LENGTH = 2048

/** Turns every value but an error into JSON. Encoder, in encoder.ts, adds the errors. */
export abstract class ValueEncoder extends Redactor {
  /** Whether the current value is within an error, or under the key for a record's error. */
  inError = false
  /** Whether the current value is, or is within, an error that a library made. */
  inLibraryError = false
  protected depth = 0
  private readonly ancestors: object[] = []
  private cache = cacheForPass()

  protected abstract error(thrown: unknown): string
  /** Whether the current chain or group has shown as many errors as it may. */
  protected abstract isAtErrorLimit(): boolean

  /** Call this before values are encoded again, so that their getters do not run again. */
  startPass(): void {
    this.cache = cacheForPass()
  }

  /** A property, or a marker if its getter throws. */
  read(owner: object, key: string | number): unknown {
    if (this.cache.getters?.has(owner)) return this.readCached(owner, key)
    try {
      const value = (owner as Fields)[key]
      this.cache.add(owner, key, value)
      return value
    } catch (error) {
      return this.failedRead(owner, key, error)
    }
  }

  /** `,"name":json`, or '' for a value that JSON leaves out. `owner` has the fields beside it. */
  field(key: string, value: unknown, name = key, owner?: object): string {
    const { keys } = this.policy
    const info = keys.get(key)
    const json = this.fieldValue(key, info, value, owner)
    return json === undefined ? '' : (name === key ? info : keys.get(name)).prefix + json
  }

  /** Like field(), for a cause or a group: those count towards `limits.errors`, and not the depth. */
  chainField(key: string, value: unknown): string {
    if (value === undefined) return ''
    const info = this.policy.keys.get(key)
    this.room -= info.prefix.length
    // An error adds a level, and so does the list of a group.
    const levels = key === 'errors' ? 2 : 1
    this.depth -= levels
    const json = this.valueOrCensor(key, info, value, undefined, key !== 'errors')
    this.depth += levels
    return json === undefined ? '' : info.prefix + json
  }

  /** The JSON of a value, or undefined for one that JSON leaves out. */
  value(value: unknown): string | undefined {
    if (typeof value === 'string') {
      const json = this.isPlain(value) ? `"${value}"` : quote(this.maskAndCut(value, this.room))
      return this.counted(json)
    }
    const json = primitiveJson(value)
    if (json !== undefined) return this.counted(json)
    if (typeof value === 'object') return this.object(value as object)
    if (typeof value === 'function') return this.value(functionMarker(value))
    // As a number, a BigInt would lose digits in whatever parses the log.
    return value === undefined ? undefined : this.value((value as bigint | symbol).toString())
  }

  /** Takes the length of `json` off `room`, and returns `json`. */
  counted(json: string): string {
    this.room -= json.length
    return json
  }

  private fieldValue(
    key: string,
    info: EncodedKey,
    value: unknown,
    owner: object | undefined,
  ): string | undefined {
    if (value === undefined) return undefined
    this.room -= info.prefix.length
    const isOrdinary = info.isOrdinary && !this.inError && !this.policy.masker.needsPath
    return isOrdinary ? this.value(value) : this.valueOrCensor(key, info, value, owner, false)
  }

  private valueOrCensor(
    key: string,
    info: EncodedKey,
    value: unknown,
    owner: object | undefined,
    isChained: boolean,
  ): string | undefined {
    const { scanTextForSecrets, inError, inLibraryError, position: outer } = this
    const position = (this.position = isChained ? outer.at(key).asError() : outer.at(key))
    this.scanTextForSecrets ||=
      typeof value === 'string' &&
      (info.holdsUrlOrStack || (info.inUrlQuery && isUrlQuery(position)))
    const field = { info, value, owner, position, inError, inLibraryError }
    const reason = reasonToHide(field, this.policy.masker)
    const json = reason ? this.censored(value, reason) : this.value(value)
    this.position = outer
    this.scanTextForSecrets = scanTextForSecrets
    return json
  }

  private censored(value: unknown, reason: HideReason): string | undefined {
    let shown = this.hide(value, reason)
    if (reason === 'command' && shown !== undefined) {
      const args = value as unknown[]
      shown = [this.readCached(args, 0), shown].slice(0, getOnce(args, 'length') as number)
    }
    return typeof shown === 'string' ? this.counted(quote(shown)) : this.value(shown)
  }

  private object(value: object): string | undefined {
    const { ancestors, position, depth, scanTextForSecrets } = this
    const { items } = this.policy.limits
    if (ancestors.includes(value)) return this.counted('"[Circular]"')
    ancestors.push(value)
    this.depth++
    this.room -= 2
    try {
      if (Array.isArray(value)) return this.list(value, items)
      const isPlain = Object.getPrototypeOf(value) === Object.prototype && !('toJSON' in value)
      return isPlain && !scanTextForSecrets ? this.fields(value, items) : this.instance(value)
    } catch (error) {
      this.position = position
      return this.counted(quote(this.unreadable(error)))
    } finally {
      ancestors.pop()
      this.depth = depth
      this.scanTextForSecrets = scanTextForSecrets
    }
  }

  /** Encodes an object that may be more than its fields: an error, a built-in, a request, a client. */
  private instance(value: object): string | undefined {
    const { items } = this.policy.limits
    const { inError, position } = this
    if (value instanceof Thrown)
      return isError(value.value) ? this.replacement(value.value) : this.error(value.value)
    if (isError(value)) return this.error(value)
    const builtIn = describeBuiltIn(value, items)
    if (builtIn instanceof LimitedItems) return this.listOrFields(builtIn.contents, Infinity)
    if (builtIn !== undefined) return this.replacement(builtIn)
    const summary =
      summarize(value, inError) ??
      summarizeAxios(value) ??
      (this.inLibraryError ? summarizeSettings(value, position.key) : undefined) ??
      (inError ? nameIfLive(value) : undefined)
    if (typeof summary === 'string') return this.replacement(summary)
    if (summary) return this.summary(summary, value)
    const toJSON = getOnce(value, 'toJSON')
    if (typeof toJSON !== 'function') return this.fields(value, items)
    // A URL has its credentials in it.
    this.scanTextForSecrets ||= tryGet(value, Symbol.toStringTag) === 'URL'
    const data = callToJson(value, toJSON, position, (item) => this.hideText(item, 'path'))
    // As in JSON.stringify(), the toJSON() of a result is not called.
    const hasToJson = data === value || typeof tryGet(data, 'toJSON') === 'function'
    return hasToJson && describeBuiltIn(data as object, 0) === undefined
      ? this.listOrFields(data as object, items)
      : this.replacement(data)
  }

  /** Encodes a value that is shown in place of the current one, and so at the same depth. */
  private replacement(value: unknown): string | undefined {
    this.depth--
    return this.value(value)
  }

  private summary(summary: Fields, original: object): string {
    // The summary may quote a secret from a field that it leaves out, or has under another name.
    withPathsHidden(original, this.position, (item) => this.hideText(item, 'path'), summary)
    if (this.inError)
      this.collectSecrets([original, tryGet(original, 'headers'), tryGet(original, '_header')])
    const reserved = Math.max(0, this.room - MAX_SUMMARY_LENGTH)
    this.scanTextForSecrets = true
    this.room -= reserved
    const json = this.fields(summary, Infinity)
    this.room += reserved
    return json
  }

  private listOrFields(value: object, limit: number): string {
    return Array.isArray(value) ? this.list(value, limit) : this.fields(value, limit)
  }

  private list(list: MaskedList, limit: number): string {
    const secrets = SECRETS in list && list[SECRETS]
    if (secrets instanceof KnownSecrets) this.known = KnownSecrets.join(this.known, secrets)
    const { cache } = this
    const length = cache.getters?.has(list) ? (getOnce(list, 'length') as number) : list.length
    cache.add(list, 'length', length)
    const { masker } = this.policy
    const { position } = this
    const needsPath = masker.needsPath || this.inError
    const maxItems = this.depth > this.policy.limits.depth ? 0 : limit
    let masked: Map<number, string> | undefined
    let json = '['
    for (let index = 0; index < length; index++) {
      if (index > 0) json += ','
      // This repeats read(), so that V8 sees only lists at this look-up.
      let item: unknown
      try {
        if (cache.getters?.has(list)) item = this.readCached(list, index)
        else cache.add(list, index, (item = list[index]))
      } catch (error) {
        item = this.failedRead(list, index, error)
      }
      if (index >= maxItems || this.room-- <= 0 || (this.isAtErrorLimit() && isError(item))) {
        const marker = cutMarker(length - index, isError(item) ? 'error' : 'item')
        return `${json}${this.counted(`"${marker}"`)}]`
      }
      if (!masked && typeof item === 'string' && mayNameNextItem(item, index, masker)) {
        const owner = this.ancestors.at(-2) ?? {}
        // The error of a child process has the program in `path`, apart from its arguments.
        masked = this.maskedItems(list, ownValue(owner, 'path'), Array.isArray(owner))
      }
      if (masked) item = masked.get(index) ?? item
      if (needsPath) {
        this.position = position.at(String(index))
        const shown = this.position.isHidden ? this.censored(item, 'path') : this.value(item)
        json += shown ?? this.counted('null')
        this.position = position
      } else if (this.isPlain(item)) {
        this.room -= item.length + 2
        json = json + '"' + item + '"'
      } else json += this.value(item) ?? this.counted('null')
    }
    return `${json}]`
  }

  private fields(value: object, limit: number): string {
    const maxKeys = this.depth > this.policy.limits.depth ? 0 : limit
    const { cache } = this
    const { keys } = this.policy
    const isCached = cache.getters?.has(value)
    let json = ''
    let count = 0
    for (const key in value) {
      if (!Object.prototype.hasOwnProperty.call(value, key)) continue
      if (count >= maxKeys || this.room <= 0) {
        const marker = this.counted(cutField(value, Object.keys(value).length - count))
        return `${json === '' ? `{${marker.slice(1)}` : json + marker}}`
      }
      count++
      const info = keys.get(key)
      // This repeats read(), because V8 needs no look-up for a value that a for-in reads itself.
      let item: unknown
      try {
        if (isCached) item = this.readCached(value, key)
        else cache.add(value, key, (item = (value as Fields)[key]))
      } catch (error) {
        item = this.failedRead(value, key, error)
      }
      if (info.isOrdinary && this.isPlain(item)) {
        // Joining pieces is most of the cost of a large object, and this way has one join less.
        this.room -= info.textPrefix.length + item.length + 1
        json = (json === '' ? info.textOpening : json + info.textPrefix) + item + '"'
        continue
      }
      let part = info.isOrdinary && !this.inError ? primitiveJson(item) : undefined
      if (part === undefined) part = this.fieldValue(key, info, item, value)
      else this.room -= info.prefix.length + part.length
      if (part !== undefined) json = (json === '' ? info.opening : json + info.prefix) + part
    }
    return json === '' ? '{}' : `${json}}`
  }

  private readCached(owner: object, key: string | number): unknown {
    try {
      return getOnce(owner, key)
    } catch (error) {
      return this.unreadable(error)
    }
  }

  private failedRead(owner: object, key: string | number, error: unknown): string {
    this.cache.add(owner, key, new FailedRead(error))
    return this.unreadable(error)
  }
}
