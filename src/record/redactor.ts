import { KnownSecrets } from '../redaction/known-secrets'
import { secretsInList } from '../redaction/named-values'
import type { Position } from '../redaction/paths'
import type { SecretCollector } from '../redaction/scan'
import { itemsOnce } from '../runtime/read-cache'
import { collectFromJson, collectSecrets, collectHidden } from './collect-secrets'
import type { HideReason } from './hiding'
import { cut } from './json'
import { isPlainText } from './plain-text'
import type { Policy } from './policy'
import { unreadableMarker } from './read'

/** Text this short is kept even when the record is full: a marker would be no shorter. */
const SHORT_TEXT = 40
/** Masking looks this far past a cut, so that a secret is not missed for having lost its end. */
const MASK_MARGIN = 1024
/** A list that is longer than this is data, and no command line or list of headers. */
const MAX_NAMED_LIST_LENGTH = 4096

/** The lowest layer of the encoder. It masks values, and remembers them for the rest of the record. */
export class Redactor implements SecretCollector {
  /** Whether text is searched for all that may be a secret, as in an error, or only for what surely is. */
  scanTextForSecrets = false
  /** Whether a value has been hidden for its key, its name or its path. */
  hasMasked = false
  /** The values masked so far. Most records have none. */
  known: KnownSecrets | undefined

  /** The path to the current value. Outside errors it skips the keys that no rule depends on. */
  position: Position
  /** About how many more characters the value may take. */
  room = 0
  /** The longest text that isPlain() accepts. With patterns of the user's, it accepts none. */
  private readonly maxPlainLength: number
  private readonly plainText: RegExp

  constructor(readonly policy: Policy) {
    const { masker, keys, limits } = policy
    this.position = masker.root
    this.maxPlainLength = masker.hasPatterns ? -1 : limits.stringLength
    this.plainText = keys.plainText
  }

  /** Whether one of the user's paths hides this field of the current value. */
  hidesPath(key: string): boolean {
    return this.policy.masker.needsPath && this.position.at(key).isHidden
  }

  /** Whether `value` is text that needs no mask, cut or escape. */
  protected isPlain(value: unknown): value is string {
    if (typeof value !== 'string' || this.scanTextForSecrets) return false
    const { length } = value
    return (
      length <= this.room && length <= this.maxPlainLength && isPlainText(value, this.plainText)
    )
  }

  /** Masks text and cuts it to `length`. */
  maskAndCut(text: string, length: number): string {
    const { masker, limits } = this.policy
    const maxLength = Math.min(Math.max(length, SHORT_TEXT), limits.stringLength)
    const start = text.slice(0, maxLength + MASK_MARGIN)
    if (this.scanTextForSecrets && masker.enabled && text.includes('"'))
      collectFromJson(text, masker, this)
    const masked = masker.maskText(start, this.scanTextForSecrets ? 'error' : 'any', this)
    const fullLength = masked.length + text.length - start.length
    return cut(
      masked,
      start.length < text.length ? Math.min(maxLength, masked.length) : maxLength,
      fullLength,
    )
  }

  add(secret: unknown): void {
    if (this.policy.masker.enabled) (this.known ??= new KnownSecrets()).add(secret)
  }

  addQueryValue(value: unknown): void {
    ;(this.known ??= new KnownSecrets()).addQueryValue(value)
  }

  /** Remembers the secrets in a value that is left out, or written in another form. */
  collectSecrets(value: unknown): void {
    if (this.policy.masker.enabled) collectSecrets(value, this.policy.masker, this)
  }

  /** Remembers the secrets in a value that is hidden, and returns what to show in its place. */
  protected hide(value: unknown, reason: HideReason): unknown {
    const { masker } = this.policy
    const shown = masker.censor(value, this.position)
    // A `censor` function may keep the whole value of a path, which is then no secret.
    const isKept =
      reason === 'path' &&
      typeof masker.options.censor === 'function' &&
      typeof value === 'string' &&
      typeof shown === 'string' &&
      shown.includes(value)
    if (isKept) this.hasMasked = true
    else this.hideText(value, reason)
    return shown
  }

  /** Like hide(), where only text can be shown. It does not call the user's `censor` function. */
  protected hideText(value: unknown, reason: HideReason): string {
    this.hasMasked = true
    collectHidden(value, reason, this.policy.masker, this)
    return this.policy.masker.textCensor
  }

  /** Masks the items that the item before them names, as in `['--password', x]`. Gives them by index. */
  protected maskedItems(list: unknown[], program: unknown, isEntry: boolean): Map<number, string> {
    const items = itemsOnce(list, MAX_NAMED_LIST_LENGTH)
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

  /** The marker for a getter that threw. Its error can quote a secret, so it is masked. */
  protected unreadable(error: unknown): string {
    return this.policy.masker.maskText(unreadableMarker(error))
  }
}
