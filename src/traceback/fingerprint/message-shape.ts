/** Only this much of a message is looked at, however long it is. */
const MAX_READ_LENGTH = 1024

/** Matches text that was cut in the middle of a list. */
const ENDS_IN_LIST = /(?:,[^,]{0,128}){7}$/

/** Well below `MAX_READ_LENGTH`, so that longer ids do not change where the shape ends. */
const MAX_SHAPE_LENGTH = 256

/** After these words, a quotation names a piece of the program and not a value. */
const NAMING_WORDS = 'reading|setting|property|module|package|named'
export const QUOTATION = String.raw`(["'\x60])(?<!(?:\w|(?:${NAMING_WORDS}) ).).*?(?:\1(?!\w)|$)`
const TYPOGRAPHIC_QUOTATION = '“[^“”]*”|‘[^‘’]*’|«[^«»]*»|»[^«»]*«'

const WORD = String.raw`[\w.+%@-]`
const WITH_DIGIT_OR_AT = String.raw`[A-Za-z_.+%-]*[\d@]${WORD}*`
const HEX_LETTERS = String.raw`(?:[a-f-]{8,}|[A-F-]{8,})\b`
const PREFIXED = String.raw`[a-z]+_[a-z]*[A-Z]\w*`
const ID = `(?:${WITH_DIGIT_OR_AT}|${HEX_LETTERS}|${PREFIXED})`

/** The folders in the path of a file, which differ from one installation to the next. */
const FOLDERS = String.raw`(?<![^\s'"(])(?:file://|[A-Z]:)?[\\/](?:[^\s'"]*[\\/])?(?=[\w.-]+\.[a-z]+\b)`

/** What varies between occurrences of one error: quoted values, folders and ids. */
const VARIABLE = new RegExp(
  `${QUOTATION}|${TYPOGRAPHIC_QUOTATION}|${FOLDERS}|(?<!${WORD})${ID}(?:[,:] ?${ID})*`,
  'gs',
)

/** Matches several lines, JSON or a URL. Most messages have none, and take the short path. */
const HAS_STRUCTURE = /[\n[]|JSON|:\/|[A-Z] \//

/**
 * A list of values, which is cut to one. A list after "one of" or before "or" is fixed, and stays.
 */
const LIST = /(one of\b[^#]{0,24}#(?:, ?#)*|#(?:, #){1,12},? (?:or|and)\b)|([$:@]?#|\?)(?:, ?\2)+/g
const HAS_LIST = /[#?)}\]],/
const LIST_OF_ROWS = /([({[][^(){}[\]]{1,64}[)}\]])(?:, ?\1)+/g

/** V8 has a dozen messages for invalid JSON, chosen by the input. All get the same shape. */
const JSON_PARSE_ERROR =
  /(?:Unexpected|Expected|Unterminated|Bad|No number|Exponent)\b(?:[^:]|':'){0,60}? JSON (?:input|at position \d+(?: \(line \d+ column \d+\))?)|(?:Unexpected token '.{1,2}', |(?=")).{2,60}? is not valid JSON/s
const JSON_SHAPE = 'Unexpected token #, # is not valid JSON'

/** A message that is a validator's findings as JSON, all of which depend on the input. */
const LIST_OF_OBJECTS = /^\[\s*\{\s*"/
/** The "^" under the input that a parser quotes. Only the first line of such a message counts. */
const CARET_LINE = /\n[ \t|-]*\^[\^~]*(?:\n|$)/

const REQUEST_PATH =
  /(\bhttps?:\/\/[^\s/?'"]*|\b(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)[ :](?=\/))([^\s?'"`<>)]*)(\?[^\s'"`<>)]*)?(?<![.,:;])/g
/** After these words a URL is a link to help, and the same each time. */
const BEFORE_LINK =
  /\b(?:see|visit|more|docs|documentation|information|details|issue at)(?: at)?:? $/i
const WHOLE_ID = new RegExp(`^${ID}$`)
const PATH_PREFIX = /^(?:api|rest|)$/
/** Replaces a value in a URL, for `VARIABLE` to turn into "#" like any other. */
const PLACEHOLDER_ID = '0'

/** The previous result, since a repeating error often has the same message each time. */
let last = { message: '', shape: '' }

/** Returns a message with "#" for what changes between occurrences: "no order # for #". */
export function shapeOf(message: string): string {
  if (message === last.message) return last.shape
  const start = message.slice(0, MAX_READ_LENGTH)
  let shape = computeShape(start)
  if (start.length === message.length) last = { message, shape: shape.slice(0, MAX_SHAPE_LENGTH) }
  else if (shape.length < MAX_SHAPE_LENGTH && ENDS_IN_LIST.test(start)) {
    shape = computeShape(joinList(start, message.slice(-MAX_READ_LENGTH)))
  }
  return shape.slice(0, MAX_SHAPE_LENGTH)
}

/** Joins the two ends of a message between two items of its list, to keep the words after the list. */
function joinList(start: string, end: string): string {
  const separator = /[)}\]],/.exec(start.slice(MAX_READ_LENGTH / 2))?.[0] ?? ','
  const resumed = end.indexOf(separator)
  return resumed < 0 ? start : start.slice(0, start.lastIndexOf(separator)) + end.slice(resumed)
}

function computeShape(message: string): string {
  if (!HAS_STRUCTURE.test(message)) return withoutValues(message)
  if (LIST_OF_OBJECTS.test(message)) return '[#]'
  let text = message.replace(REQUEST_PATH, withoutIdsInUrl)
  if (CARET_LINE.test(text)) text = text.trimStart().split('\n', 1)[0]!
  const jsonError = text.includes(' JSON') ? JSON_PARSE_ERROR.exec(text) : null
  if (!jsonError) return withoutValues(text)
  const after = text.slice(jsonError.index + jsonError[0].length)
  return withoutValues(text.slice(0, jsonError.index)) + JSON_SHAPE + withoutValues(after)
}

function withoutValues(text: string): string {
  const shape = text.replace(VARIABLE, '#')
  return HAS_LIST.test(shape) ? shape.replace(LIST, '$1$2').replace(LIST_OF_ROWS, '$1') : shape
}

/**
 * In a path, the name of a collection is followed by an id: /users/7/orders/12. Where a word stands
 * in the place of an id, nothing shows where the id ends, so the rest of the path goes with it.
 */
function withoutIdsInUrl(
  url: string,
  start: string,
  path: string,
  query = '',
  at: number,
  text: string,
): string {
  if (BEFORE_LINK.test(text.slice(Math.max(at - 24, 0), at))) return url
  const kept: string[] = []
  let isAfterName = false
  for (const segment of path.split('/')) {
    const isName = !WHOLE_ID.test(segment) && !PATH_PREFIX.test(segment)
    if (isName && isAfterName) {
      kept.push(PLACEHOLDER_ID)
      break
    }
    kept.push(segment)
    isAfterName = isName
  }
  return start + kept.join('/') + query.replace(/=[^&]*/g, `=${PLACEHOLDER_ID}`)
}
