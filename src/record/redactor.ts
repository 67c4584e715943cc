import { KnownSecrets } from '../redaction/known-secrets'
import { secretsInList } from '../redaction/named-values'
import type { Position } from '../redaction/paths'
import type { SecretCollector } from '../redaction/types'
import { collectFromJson, collectSecrets, noteHidden } from './collect-secrets'
import type { Reason } from './hiding'
import { cut } from './json'
import { isPlainText } from './plain-text'
import type { Policy } from './policy'
import { unreadableMarker } from './read'
import type { Fields } from './types'

/** Text this short is kept even when the record is full: a marker would be no shorter. */
const SHORT_TEXT = 40
/** Masking looks this far past a cut, so that a secret is not missed for having lost its end. */
const MASK_MARGIN = 1024
/** A list that is longer than this is data, and no command line or list of headers. */
const LONGEST_NAMED_LIST = 4096

/** The part of the encoder that masks values, and remembers them for the rest of the record. */
export class Redactor implements SecretCollector {
  /** Whether text is searched for all that may be a secret, as in an error, or only for what surely is. */
  scanTextForSecrets = false
  /** Whether a value has been hidden for its key, its name or its path. */
  hasMasked = false
  /** The values masked so far. Most records have none. */
  known: KnownSecrets | undefined

  /** Where the present value stands. Outside errors it skips the keys that nothing depends on. */
  position: Position
  /** About how many more characters the value may take. */
  room = 0
  /** The longest text that may be written without a closer look. */
  private readonly longestPlain: number
  private readonly plainText: RegExp

  constructor(readonly policy: Policy) {
    const { masker, keys, limits } = policy
    this.position = masker.root
    this.longestPlain = masker.hasPatterns ? -1 : limits.stringLength
    this.plainText = keys.plainText
  }

  read(value: object, key: string | number): unknown {
    try {
      return (value as Fields)[key]
    } catch (error) {
      return this.unreadable(error)
    }
  }

  hidesPath(key: string): boolean {
    return this.policy.masker.needsPath && this.position.at(key).isHidden
  }

  /** Whether `value` is text that needs no mask, cut or escape. */
  protected isPlain(value: unknown): value is string {
    if (typeof value !== 'string' || this.scanTextForSecrets) return false
    const { length } = value
    return length <= this.room && length <= this.longestPlain && isPlainText(value, this.plainText)
  }

  /** Masks text and cuts it to `length`. */
  clean(text: string, length: number): string {
    const { masker, limits } = this.policy
    const most = Math.min(Math.max(length, SHORT_TEXT), limits.stringLength)
    const start = text.slice(0, most + MASK_MARGIN)
    if (this.scanTextForSecrets && masker.enabled && text.includes('"'))
      collectFromJson(text, masker, this)
    const masked = masker.maskText(start, this.scanTextForSecrets ? 'error' : 'any', this)
    const fullLength = masked.length + text.length - start.length
    return cut(
      masked,
      start.length < text.length ? Math.min(most, masked.length) : most,
      fullLength,
    )
  }

  add(secret: unknown): void {
    if (this.policy.masker.enabled) (this.known ??= new KnownSecrets()).add(secret)
  }

  addQueryValue(value: unknown): void {
    ;(this.known ??= new KnownSecrets()).addQueryValue(value)
  }

  /** Notes the secrets in a value that is not written as it is. */
  collectSecrets(value: unknown): void {
    if (this.policy.masker.enabled) collectSecrets(value, this.policy.masker, this)
  }

  /** What to show in place of a value. */
  protected hide(value: unknown, reason: Reason): unknown {
    this.hasMasked = true
    noteHidden(value, reason, this.policy.masker, this)
    const shown = this.policy.masker.censor(value, this.position)
    if (reason !== 'command' || shown === undefined) return shown
    return [this.read(value as unknown[], 0), shown].slice(0, (value as unknown[]).length)
  }

  /** For a value that a path hides before code of the user's, or a summary, can move it. */
  protected hideEarly(value: unknown): string {
    return this.hideText(value, 'path')
  }

  /** The items of a list that hold a secret which an item beside them names, masked, by index. */
  protected maskedItems(list: unknown[], program: unknown, isEntry: boolean): Map<number, string> {
    const items = list.slice(0, LONGEST_NAMED_LIST)
    const settings = { program: typeof program === 'string' ? program : '', isEntry }
    const masked = new Map<number, string>()
    for (const [index, start] of secretsInList(items, this.policy.masker.isSecret, settings)) {
      const item = items[index]
      if (typeof item !== 'string' && typeof item !== 'number') continue
      const text = String(item)
      masked.set(index, text.slice(0, start) + this.hideText(text.slice(start), 'secret'))
    }
    return masked
  }

  /** What a getter throws can quote a secret, so it is masked like any error. */
  protected unreadable(error: unknown): string {
    return this.policy.masker.maskText(unreadableMarker(error))
  }

  private hideText(value: unknown, reason: Reason): string {
    this.hasMasked = true
    noteHidden(value, reason, this.policy.masker, this)
    return this.policy.masker.textCensor
  }
}
