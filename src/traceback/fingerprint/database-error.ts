import { getOnce, itemsOnce } from '../../runtime/read-cache'
import { isError } from '../is-error'
import { QUOTATION, shapeOf } from './message-shape'

/** What tells one failure of a database from another. */
export interface DatabaseErrorParts {
  /** The shape of the message, without the values and clauses of a statement in it. */
  shape: string
  /** The constraints, tables and columns that the shape leaves out. */
  names: string[]
}

const MAX_READ_LENGTH = 2048
const MAX_FIELDS = 32

/** A type or a code that only a database's client has. SQLSTATE codes have five characters. */
const DATABASE_TYPE = /sql|database|postgres|query(?:failed|error)|prisma|mongo|constraint/i
const DATABASE_CODE = /^(?:\d\d[\dA-Z]{3}|ER_\w+|ORA-\d+)$|SQL/
/** Wording that identifies a database's error where a wrapper has kept only the message. */
const DATABASE_WORDING =
  /(?:constraint|relation|for key|object name) ["'`]|duplicate key|(?:INTO|into|FROM|from|UPDATE|update) ["`]\w+["`][ .]/

const NAME_FIELDS = ['constraint', 'constraint_name', 'table', 'table_name', 'column', 'target']
const NAMING_WORDS = 'constraint|relation|table|column|field|index|for key|object name'
const NAME = new RegExp(
  String.raw`\b(?:${NAMING_WORDS})s?(?: failed)?(?::? \(?["'\x60]([\w$.\x60, -]{1,200})["'\x60]|:? \(?([a-z_][\w$.]{0,200}))`,
  'gi',
)
/** MongoDB names an index after its fields and their directions: `email_1`. */
const KEY_DIRECTION = /_-?1(?:_|$)/
/** The date or the id in the name of a partition or of a temporary table. */
const SERIAL = /\d{4}[\d_]*/g

/** A statement at the start of a message, or after a few words, up to the name of its table. */
const STATEMENT =
  /^(?:[\w ]{1,40}: )?\s*(?:(?:select|with)\b.*?\bfrom|(?:insert|replace|merge)\b[\w ]{1,20}?into|update|delete from)\s+(["`[][\w$."`[\]]+|[\w$.]+(?=\s*\(|\s+(?:set|where|values|-)\s|\s*\n))/is
const QUOTED = new RegExp(QUOTATION, 'gs')

/** Returns undefined for an error that is not a database's. A getter of the error may throw. */
export function describeDatabaseError(
  error: object,
  type: string,
  code: unknown,
  message: string,
): DatabaseErrorParts | undefined {
  const start = message.slice(0, MAX_READ_LENGTH)
  if (!isFromDatabase(error, type, code, start)) return undefined
  const [cause, meta] = [getOnce(error, 'cause'), getOnce(error, 'meta')]

  const statement = STATEMENT.exec(start)
  // The record may have cut the message before the reason, which comes last.
  const reason = statement && (cause === undefined ? reasonIn(getOnce(error, 'message')) : '')
  const shape = shapeOf(reason ?? message)
  const names = [
    statement?.[1],
    ...namesInMessage(reason ?? start),
    ...namesInFields(error),
    ...namesInFields(meta),
  ]

  const driver = driverErrorOf(error)
  if (driver && getOnce(driver, 'message') !== getOnce(error, 'message')) {
    const driverMessage = (getOnce(driver, 'message') as string).slice(0, MAX_READ_LENGTH)
    names.push(shapeOf(driverMessage), ...namesInMessage(driverMessage), ...namesInFields(driver))
  }
  const words = new Set(shape.split(/\W+/))
  const notInShape = names.filter((name): name is string => !!name && !words.has(name))
  return { shape, names: [...new Set(notInShape.map((name) => name.replace(SERIAL, '#')))] }
}

function isFromDatabase(error: object, type: string, code: unknown, message: string): boolean {
  return (
    typeof (getOnce(error, 'sql') ?? getOnce(error, 'sqlState') ?? getOnce(error, 'constraint')) ===
      'string' ||
    (typeof getOnce(error, 'query') === 'string' && getOnce(error, 'params') !== undefined) ||
    (type !== 'Error' && DATABASE_TYPE.test(type)) ||
    (typeof code === 'string' && DATABASE_CODE.test(code)) ||
    DATABASE_WORDING.test(message)
  )
}

/**
 * Returns the reason in a query builder's "statement - reason". A dash in quotes is part of a
 * value.
 */
function reasonIn(message: unknown): string {
  if (typeof message !== 'string' || message.includes('\nparams:')) return ''
  const end = message.slice(-MAX_READ_LENGTH)
  const dash = end.replace(QUOTED, (quoted) => '#'.repeat(quoted.length)).lastIndexOf(' - ')
  return dash < 0 ? '' : end.slice(dash + ' - '.length)
}

/** Returns the names that the shape leaves out: quoted ones, and those with a digit, like an id. */
function namesInMessage(message: string): string[] {
  return [...message.matchAll(NAME)].flatMap(
    ([, quoted, bare = '']) => quoted ?? (/\d/.test(bare) ? bare.split(KEY_DIRECTION) : []),
  )
}

function namesInFields(holder: unknown): string[] {
  if (typeof holder !== 'object' || holder === null) return []
  return NAME_FIELDS.flatMap((key) => {
    const name = getOnce(holder, key)
    return Array.isArray(name) ? itemsOnce(name, MAX_FIELDS) : [name]
  }).filter((name) => typeof name === 'string')
}

/** Finds the driver's error, which each ORM keeps in a field of a different name. */
function driverErrorOf(error: object): Error | undefined {
  return Object.keys(error)
    .slice(0, MAX_FIELDS)
    .filter((key) => key !== 'cause')
    .map((key) => Object.getOwnPropertyDescriptor(error, key)?.value as unknown)
    .find(
      (value): value is Error => isError(value) && typeof getOnce(value, 'message') === 'string',
    )
}
