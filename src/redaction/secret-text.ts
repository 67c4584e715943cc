import { SECRET_HINTS } from './secret-keys'
import { valueInCode, valueInProse } from './secret-value'

// Every pattern here is anchored by a literal or a look-behind, which keeps the scan linear.

/** Secrets that give themselves away by their shape. The first group is kept. */
const SHAPES = [
  /(\bbearer +)(?!(?:tokens?|auth\w*|scheme|header|realm|prefix|is|or|and)(?![\w.~+/-]*[\w~+/-]))[\w.~+/-]+=*/gi,
  /(\bBasic +)(?=.[a-z]*[A-Z\d+/=])[A-Za-z\d+/]{6,}=*/g,
  /(:\\{0,7}\/\\{0,7}\/)[^\s/?"]+(?=@)/g,
  // A password with "/" or "?" in it makes a URL invalid, and so gets it quoted in an error.
  /(:\/\/)(?![A-Za-z]:[\\/])[^\s/?":@[]{0,256}:(?!\d{1,5}[/?#])[^\s"@]{1,256}(?=@)/g,
  /()(?<![\w-])eyJ[\w-]{4,}\.[\w-]{4,}\.[\w-]*/g,
  /(-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----)(?:[^-]+)/g,
]
const SHAPE_HINTS = 'bearer|basic |@|eyJ|sig'

/** What stands between a name and its value. */
const BINDERS = [
  // `name=`, `"name": `, `name === `, `name: string = `
  /(?:\\{0,7}["']|\]|%5D)?[ \t]{0,8}(?::(?: ?string ?=)?(?!\/\/)|[!=]==?|=>?)[ \t]{0,8}/,
  // `--name value` on a command line, but not in a sentence about the flag
  / (?<=--[\w-]{1,62} )(?!-|[<[]|(?:is|are|was|and|or|to|not|must|cannot|needs|requires?|required|option|flag|argument)\b)/,
  // <name>value</name>
  />(?<=<[\w:-]{1,64}>)(?=[^<]{1,4096}<\/)/,
  // Mongoose: Path `name` (`value`)
  /` \((?=`)/,
]
const BINDING = new RegExp(
  `(?<![\\w-])([\\w-]{1,64})(?:${BINDERS.map(({ source }) => source).join('|')})`,
  'g',
)
const NO_SECRET = /^(?:true|false|null|undefined|\$\{.*)?$/

/** Names that are secret only as parameters of a URL. */
export const SECRET_PARAMETER = /^(?:key|sig|(?:.*-)?signature)$/i

export interface TextRules {
  censor: string
  isSecret(name: string): boolean
  /** Matches any text that might hold a secret. */
  hint: RegExp
}

/** With keys of the user's own, any name that is bound to a value might be one. */
export const hintFor = (hasOwnKeys: boolean): RegExp =>
  new RegExp(`${SECRET_HINTS}|${SHAPE_HINTS}${hasOwnKeys ? '|[=:]' : ''}`, 'i')

/** In `code`, only literals are masked: `token = await fetchToken()` is what the reader needs. */
export function maskSecrets(text: string, rules: TextRules, kind: 'prose' | 'code'): string {
  if (!rules.hint.test(text)) return text
  let masked = maskBoundValues(text, rules, kind)
  for (const shape of SHAPES)
    masked = masked.replace(shape, (_, kept: string) => kept + rules.censor)
  return masked
}

function maskBoundValues(text: string, rules: TextRules, kind: 'prose' | 'code'): string {
  let masked = ''
  let copied = 0
  BINDING.lastIndex = 0
  for (let match; (match = BINDING.exec(text));) {
    const name = match[1] ?? ''
    const inUrl = /[?&]/.test(text[match.index - 1] ?? '')
    if (!rules.isSecret(name) && !(inUrl && SECRET_PARAMETER.test(name))) continue
    const at = BINDING.lastIndex
    if (text.endsWith('nexpected ', match.index) || text.startsWith(rules.censor, at)) continue
    // Mongoose puts the name before a sentence that has it again, with the value.
    if (text.startsWith('Path `', at)) continue

    const binding = { name, start: match.index, end: at }
    const value = kind === 'prose' ? valueInProse(text, binding) : valueInCode(text, binding)
    if (!value || NO_SECRET.test(text.slice(value.start, value.end))) continue
    masked += text.slice(copied, value.start) + rules.censor
    copied = BINDING.lastIndex = value.end
  }
  return masked + text.slice(copied)
}
