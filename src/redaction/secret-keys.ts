/**
 * `text` is for keys such as `pass` and `tokens`, which hold a count as often as a secret. `cursor`
 * is for tokens that open nothing, such as `nextPageToken`: they are shown, but group no errors.
 */
export type Secrecy = 'always' | 'text' | 'cursor' | 'never'

/** Words that leave a secret a secret: `passwordHash`, but not `passwordLength`. */
const STILL_SECRET =
  /(?:hash|digest|confirm|confirmation|value|header|string|pem|base|b|plain|raw)$/

const SECRET_ENDING =
  /(?:token|storepass|keypass|(?:password|passwd|passphrase|secret|authorization|cookie|credential)s?|(?:api|private|secret|access|account|signing|encryption)keys?)$/

const CURSOR_WORDS = new Set(
  'page next prev previous continuation pagination paging cursor sync resume cancel cancellation idempotency'.split(
    ' ',
  ),
)

const DOUBTFUL_WORDS = new Set(['pass', 'pwd', 'auth', 'jwt', 'tokens'])

/** Every secret key has one of these in it, so text without any needs no closer look. */
export const SECRET_HINTS = 'pass|pwd|secret|token|auth|cookie|credential|key|jwt'

/** A longer key is judged by its end, which is where the telling word stands. */
const JUDGED_LENGTH = 128

/** `X-Api-Key`, `xApiKey` and `X_API_KEY` all give x, api, key. */
function wordsOf(key: string): string[] {
  const end = key.slice(-JUDGED_LENGTH)
  // The patterns below take a millisecond to compile, and the keys of a first record need none.
  if (/^[a-z]+$/.test(end)) return [end]
  return end
    .replace(/(\p{Ll}|\d)(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll})/gu, '$1$3 $2$4')
    .toLowerCase()
    .split(/[^\p{L}\d]+/u)
    .filter(Boolean)
}

/** Judges a key by its last words, so `authToken` is a secret and `tokenCount` is not. */
export function secrecyOf(key: string, extra: readonly (string | RegExp)[]): Secrecy {
  const words = wordsOf(key)
  if (
    extra.some((one) =>
      typeof one === 'string' ? endsWithName(words, one) : key.search(one) !== -1,
    )
  ) {
    return 'always'
  }
  if (words.at(-1) === 'token' && CURSOR_WORDS.has(words.at(-2) ?? '')) return 'cursor'
  const stem = words.join('').replace(/\d+$/, '').replace(STILL_SECRET, '')
  if (SECRET_ENDING.test(stem)) return 'always'
  return DOUBTFUL_WORDS.has(words.at(-1) ?? '') ? 'text' : 'never'
}

function endsWithName(words: string[], name: string): boolean {
  const wanted = wordsOf(name).join('')
  return words.some((_, start) => words.slice(start).join('') === wanted)
}

/** Whether a value reads as a word of a sentence or the name of a field, such as `created_at`. */
export const isPlainWord = (value: string): boolean =>
  /^[A-Za-z][a-z]{0,13}(?:_[a-z]{1,4})?\.?$/.test(value)
