import os from 'node:os'
import path from 'node:path'
import { badOption } from '../../src/options/check'
import { type DateField, type DateParts, dateRank, parseDateFormat } from './date-format'

const PID = Symbol('pid')
/** The place of a rolled file's number. */
export const NUMBER = Symbol('number')

export type Piece = string | DateField | typeof PID | typeof NUMBER

/** What a file's name says of it. */
export interface NameFacts {
  /** Sorts by date. Undefined where names come round again, as with {date:dd}. */
  rank: number | undefined
  number: number
  pid: number | undefined
}

const PLACEHOLDERS = 'a path whose placeholders are {hostname}, {pid}, {date} or {date:FORMAT}'
const FORMATS = 'a path whose {date:FORMAT} is made of yyyy, yy, MM, MMM, MMMM, dd, HH, mm and ss'

const MONTH = '(?:0[1-9]|1[0-2])'
const DAY = '(?:0[1-9]|[12]\\d|3[01])'
const SHORT_DATE = new RegExp(`^(?:20\\d\\d${MONTH}?|\\d\\d${MONTH}${DAY})$`)

/** yyyy, yyyyMM or yyMMdd. No rolled file gets such a number, so one that has it is not ours. */
export const looksLikeDate = (number: number | string): boolean => SHORT_DATE.test(String(number))

/** Splits a path at its placeholders. `owner` is named in the error for one that is unknown. */
export function parsePath(owner: string, given: string): Piece[] {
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
  readonly fields: Exclude<Piece, string>[]
  private readonly pieces: Piece[]
  private readonly shape: RegExp

  constructor(pieces: Piece[]) {
    // A NUL stands for each field while the path is resolved, since no real path has one.
    const outline = pieces.map((piece) => (typeof piece === 'string' ? piece : '\0')).join('')
    const texts = path.resolve(outline).split('\0')
    this.fields = pieces.filter((piece) => typeof piece !== 'string')
    this.pieces = texts.flatMap((text, index) => [text, this.fields[index] ?? ''])
    this.root = path.dirname(`${texts[0]}_`)
    this.shape = new RegExp(`^${this.pieces.map(sourceOf).join('')}$`)
    this.folders = path
      .relative(this.root, texts.join('\0'))
      .split(path.sep)
      .slice(0, -1)
      .map((folder) => new RegExp(`^${sourceOf(folder).replaceAll('\0', '.+')}$`))
  }

  nameAt(date: Date, number = 0): string {
    return this.fill(number, (field) => field.write(date))
  }

  /** Undefined for a file that is not one of these. */
  read(file: string): NameFacts | undefined {
    const match = this.shape.exec(file)
    if (!match) return undefined
    const facts: NameFacts = { rank: undefined, number: 0, pid: undefined }
    const date: DateParts = []
    for (const [index, field] of this.fields.entries()) {
      const text = match[index + 1] ?? ''
      if (field === PID) facts.pid = Number(text)
      else if (field === NUMBER && looksLikeDate(text)) return undefined
      else if (field === NUMBER) facts.number = Number(text)
      else date[field.place] = field.read(text)
    }
    return { ...facts, rank: dateRank(date) }
  }

  /** The same text in every thread that writes to these files. */
  toString(): string {
    return this.fill('{number}', ({ place, source }) => `{date:${place}:${source}}`)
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

function sourceOf(piece: Piece): string {
  if (typeof piece === 'string') return piece.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&')
  // A longer number is a date or a timestamp, in the name of another logger's file.
  return typeof piece === 'symbol' ? '([1-9]\\d{0,6})' : `(${piece.source})`
}
