/** Only this much of a message is looked at, however long it is. */
const MAX_READ_LENGTH = 1024

/** A list that runs past what is read. */
const OPEN_LIST = /(?:,[^,]{0,128}){7}$/

/** Well below what is read, so that longer ids do not move the end of the shape. */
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

const VARIABLE = new RegExp(
  `${QUOTATION}|${TYPOGRAPHIC_QUOTATION}|${FOLDERS}|(?<!${WORD})${ID}(?:[,:] ?${ID})*`,
  'gs',
)

/** Most messages have none of these, and need only the one pass of `VARIABLE`. */
const HAS_STRUCTURE = /[\n[]|JSON|:\/|[A-Z] \//

/** Values and placeholders in a row. A list after "one of" or before "or" is a fixed choice. */
const LIST = /(one of\b[^#]{0,24}#(?:, ?#)*|#(?:, #){1,12},? (?:or|and)\b)|([$:@]?#|\?)(?:, ?\2)+/g
const HAS_LIST = /[#?)}\]],/
const LIST_OF_ROWS = /([({[][^(){}[\]]{1,64}[)}\]])(?:, ?\1)+/g

/** V8 has a dozen ways to say that a text is not JSON, and the text decides among them. */
const JSON_COMPLAINT =
  /(?:Unexpected|Expected|Unterminated|Bad|No number|Exponent)\b(?:[^:]|':'){0,60}? JSON (?:input|at position \d+(?: \(line \d+ column \d+\))?)|(?:Unexpected token '.{1,2}', |(?=")).{2,60}? is not valid JSON/s
const JSON_SHAPE = 'Unexpected token #, # is not valid JSON'

/** A validator's findings as JSON, which are all about the input. */
const LIST_OF_OBJECTS = /^\[\s*\{\s*"/
/** A parser quotes its input in lines of their own, and points into them. */
const CARET_LINE = /\n[ \t|-]*\^[\^~]*(?:\n|$)/

const REQUEST_PATH =
  /(\bhttps?:\/\/[^\s/?'"]*|\b(?:GET|HEAD|POST|PUT|PATCH|DELETE|OPTIONS)[ :](?=\/))([^\s?'"`<>)]*)(\?[^\s'"`<>)]*)?(?<![.,:;])/g
/** After these words a URL is a link to help, and the same each time. */
const BEFORE_LINK =
  /\b(?:see|visit|more|docs|documentation|information|details|issue at)(?: at)?:? $/i
const WHOLE_ID = new RegExp(`^${ID}$`)
const PATH_PREFIX = /^(?:api|rest|)$/
/** Stands for a value until `VARIABLE` takes it out with all the others. */
const SOME_ID = '0'

/** In a storm of one error, the message is often the same as the last. */
let last = { message: '', shape: '' }

/** A message without what changes from one occurrence to the next: "no order # for #". */
export function shapeOf(message: string): string {
  if (message === last.message) return last.shape
  const start = message.slice(0, MAX_READ_LENGTH)
  let shape = shapeOfWhole(start)
  if (start.length === message.length) last = { message, shape: shape.slice(0, MAX_SHAPE_LENGTH) }
  else if (shape.length < MAX_SHAPE_LENGTH && OPEN_LIST.test(start)) {
    shape = shapeOfWhole(joinList(start, message.slice(-MAX_READ_LENGTH)))
  }
  return shape.slice(0, MAX_SHAPE_LENGTH)
}

/** Joins the two ends of a message between two items of its list, to keep the words after the list. */
function joinList(start: string, end: string): string {
  const separator = /[)}\]],/.exec(start.slice(MAX_READ_LENGTH / 2))?.[0] ?? ','
  const resumed = end.indexOf(separator)
  return resumed < 0 ? start : start.slice(0, start.lastIndexOf(separator)) + end.slice(resumed)
}

function shapeOfWhole(message: string): string {
  if (!HAS_STRUCTURE.test(message)) return withoutValues(message)
  if (LIST_OF_OBJECTS.test(message)) return '[#]'
  let text = message.replace(REQUEST_PATH, withoutIdsInUrl)
  if (CARET_LINE.test(text)) text = text.trimStart().split('\n', 1)[0]!
  const complaint = text.includes(' JSON') ? JSON_COMPLAINT.exec(text) : null
  if (!complaint) return withoutValues(text)
  const after = text.slice(complaint.index + complaint[0].length)
  return withoutValues(text.slice(0, complaint.index)) + JSON_SHAPE + withoutValues(after)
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
      kept.push(SOME_ID)
      break
    }
    kept.push(segment)
    isAfterName = isName
  }
  return start + kept.join('/') + query.replace(/=[^&]*/g, `=${SOME_ID}`)
}
