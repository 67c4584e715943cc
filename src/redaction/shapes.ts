// Secrets that can be recognized by their shape. Each pattern starts at a literal, and none
// reads a character again after it has passed it, which keeps the search linear. `x{4}x*` stands
// for `x{4,}`, for which V8 keeps a backtrack point for each character and runs out of stack.
import { matchAt, type Scan } from './scan'

/** Any text with one of the shapes that are masked in every string has one of these. */
export const CERTAIN_HINT = /[Bb]earer |BEARER |eyJ|KEY[- ]|@(?<=:\\{0,7}\/\\{0,7}\/[^\s@]*@)/

/** Any text with one of the shapes at all has one of these, in either case. */
export const SHAPE_HINTS = String.raw`bearer |basic |@|eyJ|key[- ]|k_live_|k_test_|sk-|gh[pousr]_|_pat_|glpat-|xox|npm_|AIza|hooks\.|header value`

const URL_CREDENTIALS = /(:\\{0,7}\/\\{0,7}\/)([^\s/?"]+)(?=@)/g
/** A password with "/" or "?" in it makes a URL invalid, and so gets it quoted in an error. */
const BROKEN_URL_CREDENTIALS =
  /(:\/\/)(?![A-Za-z]:[\\/])([^\s/?":@[]{0,256}:(?!\d{1,5}[/?#,)'])(?:(?!:\/\/)[^\s"@]){1,256})(?=@)/g
/** As in ssh://git@host. */
const USER_NAME = /^[a-z_]{1,16}$/

const BEARER = /(\bbearer {1,8})([\w.~+/-]+=*)/gi
const ABOUT_BEARERS =
  /^(?:(?:tokens?|auth[a-z]*|scheme|header|realm|prefix|is|or|and)\.*|(?:token|auth)-[a-z]+\.?)$/i
const PLAIN_WORD = /^[A-Za-z][a-z]{0,19}\.*$/
const PLAIN_WORDS = /^[a-z./-]{1,24}$/

const JWT = /()(?<![\w-])(eyJ[\w-]{4}[\w-]*\.[\w-]{4}[\w-]*\.[\w-]*)/g
const BASIC = /(\bBasic {1,8})(?=.[a-z]*[A-Z\d+/=])([A-Za-z\d+/]{6}[A-Za-z\d+/]*=*)/g
/** The keys that some services issue begin with a mark, so that a scanner can find them. */
const ISSUED_KEY =
  /((?<![\w-])(?:[sr]k_(?:live|test)_|sk-|gh[pousr]_|github_pat_|glpat-|xox[a-z]-|npm_|AIza)|hooks\.slack\.com\/services\/)(?=[\w/-]{0,32}[A-Z])([\w/-]{20}[\w/-]*)/g

/** fetch() quotes a value that it refuses without the header's name, which may be a secret's. */
const REFUSED_HEADER =
  /(\bHeaders\.\w{1,8}: ")((?:(?!Headers\.)[^]){1,16384}?)(?=" is an invalid header value)/g

const KEY_START = /-----BEGIN [A-Z ]{0,20}PRIVATE KEY(?: BLOCK)?-----/g
const KEY_TEXT = /(?:\s|\\{1,8}[nr]){0,8}(?:[A-Za-z\d+/]{16}|MI[A-Z]|Proc-Type|Version:|Comment:)/y

export function maskShapes(text: string, scan: Scan): string {
  const { kind, censor, known } = scan
  const mask = (pattern: RegExp, isSecret?: (found: string, at: number) => boolean): void => {
    text = text.replace(pattern, (whole: string, kept: string, found: string, at: number) => {
      if (found === censor || (isSecret && !isSecret(found, at))) return whole
      const secret = found.slice(found.indexOf(':') + 1)
      if (!kept.startsWith(':') || !namesPartOfUrl(secret, text, at, at + whole.length))
        known?.add(secret)
      return kept + censor
    })
  }
  const isCredential = (found: string): boolean => {
    if (kind === 'grouping') return true
    const password = found.slice(found.indexOf(':') + 1)
    return !USER_NAME.test(found) && !(kind === 'code' && password.includes('${'))
  }
  const isToken = (found: string, at: number): boolean => {
    if (ABOUT_BEARERS.test(found)) return false
    if (kind === 'grouping' || /authorization\W{1,4}$/i.test(text.slice(Math.max(at - 17, 0), at)))
      return true
    // "the bearer of bad news", and outside an error also "Bearer bonds".
    if (text[at] === 'b' && PLAIN_WORDS.test(found)) return false
    return kind !== 'any' || (found.length >= 6 && !PLAIN_WORD.test(found))
  }

  mask(BEARER, isToken)
  if (kind !== 'any') mask(BASIC)
  if (text.includes('@')) {
    mask(URL_CREDENTIALS, isCredential)
    mask(BROKEN_URL_CREDENTIALS, isCredential)
  }
  mask(JWT)
  if (kind !== 'any' && kind !== 'grouping') {
    mask(ISSUED_KEY)
    if (text.includes(' header value')) mask(REFUSED_HEADER)
  }
  return maskPrivateKeys(text, censor)
}

/**
 * Whether a password is also the scheme, user or host of its URL, as in postgres://app:postgres@db.
 * To mask that word everywhere would tell what the password is.
 */
function namesPartOfUrl(password: string, text: string, start: number, end: number): boolean {
  const scheme = /[a-z\d+]{0,32}$/i.exec(text.slice(Math.max(start - 32, 0), start))?.[0] ?? ''
  const user = /^:[\\/]+([^:]*):/.exec(text.slice(start, end))?.[1]
  const host = /^[\w.-]*/.exec(text.slice(end + 1, end + 256))?.[0]
  return [...scheme.split('+'), scheme.replace(/ql$/, ''), user, host].includes(password)
}

function maskPrivateKeys(text: string, censor: string): string {
  let masked = ''
  let copied = 0
  for (const { 0: opening, index } of text.matchAll(KEY_START)) {
    const start = index + opening.length
    const end = text.indexOf('-----', start)
    const isClosed = end > start && text.startsWith('-----END', end)
    // A message may only name the line that it expected.
    if (!isClosed && !matchAt(KEY_TEXT, text, start)) continue
    masked += text.slice(copied, start) + censor
    copied = end === -1 ? text.length : end
  }
  return masked + text.slice(copied)
}
