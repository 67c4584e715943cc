import os from 'node:os'
import path from 'node:path'
import { badOption } from '../../src/options/check'
import { type DateField, type DateParts, dateRank, parseDateFormat } from './date-format'

const PID = Symbol('pid')
/** The position of a rolled file's number. */
export const NUMBER = Symbol('number')

type Field = DateField | typeof PID | typeof NUMBER
export type Piece = string | Field

/** The date, number and process id in a file's name. */
export interface ParsedName {
  /** Sorts by date. Undefined where names come round again, as with {date:dd}. */
  rank: number | undefined
  number: number
  pid: number | undefined
}

const PLACEHOLDERS = 'a path whose placeholders are {hostname}, {pid}, {date} or {date:FORMAT}'
const FORMATS = 'a path whose {date:FORMAT} is made of yyyy, yy, MM, MMM, MMMM, dd, HH, mm and ss'

/** Linux opens no longer path, and the regular expression for one might not compile. */
const LONGEST_PATH = 4096

const MONTH = '(?:0[1-9]|1[0-2])'
const DAY = '(?:0[1-9]|[12]\\d|3[01])'
const SHORT_DATE = new RegExp(`^(?:20\\d\\d${MONTH}?|\\d\\d${MONTH}${DAY})$`)

/** yyyy, yyyyMM or yyMMdd. No rolled file gets such a number, so such a file is another logger's. */
export const looksLikeDate = (number: number | string): boolean => SHORT_DATE.test(String(number))

/** Splits a path at its placeholders. `owner` is named in the error for one that is unknown. */
export function parsePath(owner: string, given: string): Piece[] {
  if (given.length > LONGEST_PATH) {
    throw badOption(owner, 'path', `a path of at most ${LONGEST_PATH} characters`, given)
  }
  const pieces = given.split(/\{([^{}]*)\}/).flatMap((token, index): Piece[] => {
    if (index % 2 === 0) return [token]
    if (token === 'hostname') return [os.hostname().replace(/[/\\]/g, '_')]
    if (token === 'pid') return [PID]
    if (!/^date(:|$)/.test(token)) throw badOption(owner, 'path', PLACEHOLDERS, given)
    const date = parseDateFormat(token === 'date' ? 'yyyy-MM-dd' : token.slice('date:'.length))
    if (!date) throw badOption(owner, 'path', FORMATS, given)
    return date
  })
  if (given.includes('\0')) throw badOption(owner, 'path', 'a path with no NUL in it', given)
  return pieces
}

/** The names that one transport gives its files, in this run and in earlier ones. */
export class Pattern {
  /** The deepest folder that holds all of them. */
  readonly root: string
  /** What the folders between the root and a file look like, from the top down. */
  readonly folders: RegExp[]
  /** The placeholders, each of them once. */
  readonly fields: Field[]
  private readonly pieces: Piece[]
  private readonly regExp: RegExp

  constructor(pieces: Piece[]) {
    // While the path is resolved, each field is its index between NULs, which no real path has.
    const marked = pieces.map((piece, index) =>
      typeof piece === 'string' ? piece : `\0${index}\0`,
    )
    const resolved = path.resolve(marked.join(''))
    const piecesOf = (text: string): Piece[] =>
      text.split('\0').map((part, index) => (index % 2 === 0 ? part : pieces[Number(part)]!))
    this.pieces = piecesOf(resolved)
    this.fields = fieldsIn(this.pieces)
    this.root = path.dirname(`${resolved.split('\0')[0]}_`)
    this.regExp = regExpOf(this.pieces)
    this.folders = path
      .relative(this.root, resolved)
      .split(path.sep)
      .slice(0, -1)
      .map((folder) => regExpOf(piecesOf(folder)))
  }

  nameAt(date: Date, number = 0): string {
    return this.fill(number, (field) => field.format(date))
  }

  /** Parses a path. Undefined means that this pattern could not have made it. */
  parse(file: string): ParsedName | undefined {
    const match = this.regExp.exec(file)
    if (!match) return undefined
    const parsed: ParsedName = { rank: undefined, number: 0, pid: undefined }
    const date: DateParts = []
    for (const [index, field] of this.fields.entries()) {
      const text = match[index + 1] ?? ''
      if (field === PID) parsed.pid = Number(text)
      else if (field === NUMBER && looksLikeDate(text)) return undefined
      else if (field === NUMBER) parsed.number = Number(text)
      else date[field.index] = field.parse(text)
    }
    return { ...parsed, rank: dateRank(date) }
  }

  /** The same text in every thread that writes to these files. */
  toString(): string {
    return this.fill('{number}', ({ index, source }) => `{date:${index}:${source}}`)
  }

  private fill(number: number | string, dateText: (field: DateField) => string): string {
    const texts = this.pieces.map((piece) => {
      if (piece === PID) return process.pid
      if (piece === NUMBER) return number
      return typeof piece === 'string' ? piece : dateText(piece)
    })
    return texts.join('')
  }
}

const fieldsIn = (pieces: Piece[]): Field[] => [
  ...new Set(pieces.filter((piece) => typeof piece !== 'string')),
]

/** Matches what the pieces can be filled in to, with a group for each of fieldsIn(pieces). */
function regExpOf(pieces: Piece[]): RegExp {
  const groups: Field[] = []
  const sources = pieces.map((piece) => {
    if (typeof piece === 'string') return piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
    // A field that comes again has the same value. Matching it anew could take exponential time.
    if (groups.includes(piece)) return `(?:\\${groups.indexOf(piece) + 1})`
    groups.push(piece)
    // A longer number is a date or a timestamp, in the name of another logger's file.
    return typeof piece === 'symbol' ? '([1-9]\\d{0,6})' : `(${piece.source})`
  })
  return new RegExp(`^${sources.join('')}$`)
}
