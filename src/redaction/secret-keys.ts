// Which names are those of secrets: keys, names in text, and the parameters of a URL.

/**
 * `text` is for keys such as `pass` and `tokens`, which hold a count as often as a secret. `cursor`
 * is for tokens that give no access, such as `nextPageToken`: they are shown, but group no errors.
 */
export type Secrecy = 'always' | 'text' | 'cursor' | 'never'

/** Suffixes after which a key is still secret: `passwordHash`, but not `passwordLength`. */
const STILL_SECRET =
  /(?:hash|digest|confirm|confirmation|value|header|string|pem|base|b|plain|raw)$/

const SECRET_ENDING =
  /(?:token|storepass|keypass|(?:password|passwd|passphrase|secret|authorization|cookie|credential)s?|(?:api|private|secret|access|account|signing|encryption)keys?)$/

const CURSOR_WORDS = new Set(
  'page next prev previous continuation pagination paging cursor sync resume cancel cancellation idempotency'.split(
    ' ',
  ),
)

const AMBIGUOUS_WORDS = new Set(['pass', 'pwd', 'auth', 'jwt', 'tokens'])

/** Every secret key has one of these in it, so text without any needs no search. */
export const SECRET_HINTS = 'pass|pwd|secret|token|auth|cookie|credential|key|jwt'

/** Only the end of a longer key is read, since its last words decide. */
const MAX_READ_LENGTH = 128

/** `X-Api-Key`, `xApiKey` and `X_API_KEY` all give x, api, key. */
function wordsOf(key: string): string[] {
  const end = key.slice(-MAX_READ_LENGTH)
  // The patterns below take a millisecond to compile, and the keys of a first record need none.
  if (/^[a-z]+$/.test(end)) return [end]
  return end
    .replace(/(\p{Ll}|\d)(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll})/gu, '$1$3 $2$4')
    .toLowerCase()
    .split(/[^\p{L}\d]+/u)
    .filter(Boolean)
}

/** Classifies a key by its last words, so `authToken` is a secret and `tokenCount` is not. */
export function secrecyOf(key: string, extra: readonly (string | RegExp)[]): Secrecy {
  const words = wordsOf(key)
  if (
    extra.some((name) =>
      typeof name === 'string' ? endsWithName(words, name) : key.search(name) !== -1,
    )
  ) {
    return 'always'
  }
  if (words.at(-1) === 'token' && CURSOR_WORDS.has(words.at(-2) ?? '')) return 'cursor'
  const stem = words.join('').replace(/\d+$/, '').replace(STILL_SECRET, '')
  if (SECRET_ENDING.test(stem)) return 'always'
  return AMBIGUOUS_WORDS.has(words.at(-1) ?? '') ? 'text' : 'never'
}

function endsWithName(words: string[], name: string): boolean {
  const wanted = wordsOf(name).join('')
  return words.some((_, start) => words.slice(start).join('') === wanted)
}

/** Whether a value reads as a word of a sentence or the name of a field, such as `created_at`. */
export const isPlainWord = (value: string): boolean =>
  /^[A-Za-z][a-z]{0,13}(?:_[a-z]{1,4})?\.?$/.test(value)

/** The name of every secret has one of these in it, be it a key or a parameter. */
export const NAME_HINTS = `${SECRET_HINTS}|sig|code|assertion|saml`

/** Names that are secret only as parameters of a URL. */
const SECRET_PARAMETER =
  /^(?:key|sig|(?:.*-)?signature|code_verifier|client_assertion|SAMLResponse)$/i

/** What stands near a `code` that is OAuth's, and not that of a country or a voucher. */
const SIGN_OF_OAUTH = /\bstate=|grant_type=|callback|auth|login|sign-?in|redirect|\bsso\b|oidc/i
const LONG_CODE = 16

/** Whether isSecretParameter() can be true for this name. */
export const maybeSecretParameter = (name: string): boolean =>
  name === 'code' || SECRET_PARAMETER.test(name)

/** Whether a parameter with a value of this `length` is secret. `around` gives the text of the URL near the parameter. */
export function isSecretParameter(name: string, length: number, around: () => string): boolean {
  if (name !== 'code') return SECRET_PARAMETER.test(name)
  return length >= LONG_CODE || SIGN_OF_OAUTH.test(around())
}
