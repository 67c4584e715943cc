// The values of a query are a user's data, and no name says which of them is a password.
import { closingQuote, matchAt, replaceSpans, type Scan, type Span } from './scan'

/** Text without one of these quotes no value of a query. */
export const QUERY_HINTS = String.raw`params:|parameters:|failing row|key \(|dup|invalid input|value:|select|insert|replace|update|delete|merge|alter |create |parameter \$`

const STATEMENT_START = String.raw`(?:insert|replace|merge) (?:\w{1,8} ){0,2}into\s|update\s{1,8}\S{1,128}\s{1,8}set\s|delete\s{1,8}from\s|(?:create|alter) (?:user|role)\s`
const STATEMENT = new RegExp(String.raw`\b(?:${STATEMENT_START}|(select\s))`, 'i')
/** The opening quote of a value in a statement. A database also quotes names, but after other words. */
const LITERAL = /(?:[(,=<>]|\b(?:like|between|and|then|else|password|by)\s)\s{0,8}[NE]?'/gi
const QUERY_TEXT =
  /(?:^|[\s(/])(?:select|insert|replace|merge|update|delete|with|create|alter|call|exec|query|mutation)\b/i

/** How databases and their clients quote values in a message: what leads up to them, and what follows. */
const QUOTED_VALUES: [before: RegExp, after: RegExp][] = [
  // drizzle
  [/\nparams: /g, /\n {4}at /g],
  // MariaDB
  [/\bparameters: ?\[/g, /\](?!\S)/g],
  // PostgreSQL
  [/\bFailing row contains \(/g, /\)\.(?=["'\n]|$)/g],
  [/\bKey \((?:(?!Key \()[^=\n]){1,256}\)=\(/g, /\) (?:already exists|is |conflicts)/g],
  [/\binvalid input (?:syntax|value) for [\w ]{1,64}: "/g, /"(?!\w)/g],
  [/\bparameter \$\d{1,5} = '/g, /'(?!\w)/g],
  // MySQL
  [/\bDuplicate entry '/g, /' for key/g],
  [/\b(?:Incorrect \w{1,16}|Truncated) value: '/gi, /'(?!\w)/g],
  // SQL Server
  [/\bduplicate key value is \(/g, /\)(?!\w)/g],
  // MongoDB
  [/\bdup key: \{ [\w.]{0,128}: "?/g, /"? \}/g],
]

/** The id of a row is no password, and the application's own message may well name it. */
const AFTER_ID = /(?<=(?:[(_]id|Id")\)=\()/y
const AFTER_NAMING_WORD =
  /(?<=\b(?:into|from|join|update|table|relation|column|constraint|index|schema) ["'`])/iy
const QUOTED_NAME = /(?<=(?:[(.]|[,a-z] )["`])/iy

/** Gives a test of whether the quoted word at a place in `text` names a table, a column or the like. */
export function identifiersIn(text: string): (start: number) => boolean {
  let hasStatement: boolean | undefined
  return (start) =>
    matchAt(AFTER_NAMING_WORD, text, start) !== undefined ||
    (matchAt(QUOTED_NAME, text, start) !== undefined && (hasStatement ??= STATEMENT.test(text)))
}

/** The fields in which clients keep what they bind to a statement, and those with the statement. */
const VALUE_KEYS = new Set(
  'params parameters bindings binds bind values args replacements variables'.split(' '),
)
const STATEMENT_KEYS = ['sql', 'query', 'text', 'statement', 'queryString']
/** MongoDB's fields for the document that it refused. */
const ROW_KEYS: Record<string, string> = { keyValue: 'keyPattern', op: 'errmsg' }

export const mayHoldQueryValues = (key: string): boolean =>
  VALUE_KEYS.has(key) || Object.hasOwn(ROW_KEYS, key)

/** Whether the field `key` holds the values of a query. `sibling` reads the fields next to it. */
export function holdsQueryValues(
  key: string,
  ownerKey: string | undefined,
  sibling: ReadSibling,
): boolean {
  if (!VALUE_KEYS.has(key)) return sibling(ROW_KEYS[key] ?? '') !== undefined
  if (isRedisCommand(key, ownerKey, sibling)) return true
  return STATEMENT_KEYS.some((name) => {
    const text = textOrEmpty(sibling(name))
    return text !== '' && (name === 'sql' || QUERY_TEXT.test(text.slice(0, 1024)))
  })
}

type ReadSibling = (key: string) => unknown

/** The clients of Redis describe a command as `command: { name, args }`. */
const isRedisCommand = (key: string, ownerKey: string | undefined, sibling: ReadSibling): boolean =>
  key === 'args' && ownerKey === 'command' && textOrEmpty(sibling('name')) !== ''

const TAKES_NO_KEY = /^(?:auth|hello|echo|ping|migrate|eval\w*)$/i

/** Whether the first of these values is the key that a command of Redis works on. */
export const startsWithKey = (
  key: string,
  ownerKey: string | undefined,
  sibling: ReadSibling,
): boolean =>
  isRedisCommand(key, ownerKey, sibling) && !TAKES_NO_KEY.test(textOrEmpty(sibling('name')))

const textOrEmpty = (value: unknown): string => (typeof value === 'string' ? value : '')

/** Masks the values that a message quotes, and the literals of a statement. The statement stays. */
export function maskQueryValues(text: string, { censor, known }: Scan): string {
  const mask = (found: Iterable<Span>): void => {
    const spans = [...found].filter(({ start, end }) => end > start)
    for (const { start, end } of spans)
      if (!matchAt(AFTER_ID, text, start)) known?.addQueryValue(text.slice(start, end))
    text = replaceSpans(text, spans, censor)
  }
  for (const [before, after] of QUOTED_VALUES) mask(between(text, before, after))
  if (text.includes("'")) mask(literalsOfStatement(text))
  return text
}

function* between(text: string, before: RegExp, after: RegExp): Generator<Span> {
  before.lastIndex = 0
  while (before.test(text)) {
    const start = before.lastIndex
    after.lastIndex = start
    const end = after.exec(text)?.index ?? text.length
    before.lastIndex = end
    yield { start, end }
  }
}

/** Finds the quoted values in a statement. Some clients put them in before they send it. */
function* literalsOfStatement(text: string): Generator<Span> {
  const statement = STATEMENT.exec(text)
  // "select" is also an ordinary word.
  if (!statement || (statement[1] && !isSelect(text.slice(statement.index)))) return
  LITERAL.lastIndex = statement.index
  while (LITERAL.test(text)) {
    const start = LITERAL.lastIndex
    let end = closingQuote(text, start, "'")
    while (text[end + 1] === "'") end = closingQuote(text, end + 2, "'")
    LITERAL.lastIndex = end + 1
    yield { start, end }
  }
}

function isSelect(text: string): boolean {
  const from = text.search(/\sfrom\s/i)
  return from !== -1 && (/^SELECT|^select [*`"]/.test(text) || /\swhere\s/i.test(text.slice(from)))
}
