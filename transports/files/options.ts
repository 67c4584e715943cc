// The options of file() and roll(), and the parsers of their sizes, ages and counts.
import * as is from '../../src/options/check'
import { levelRule } from '../../src/output/levels'
import type { TransportOptions } from '../../src/output/transport'

export interface FileOptions extends TransportOptions {
  /** It may hold `{hostname}`, `{pid}` and `{date:yyyy-MM}`. Folders are made. */
  path: string
  /** Writes in batches: faster, but a kill can lose the last 100 ms. */
  buffer?: boolean
  /** How much to keep, the current file included: 7, '30d', '1GB' or `{ count, age, size }`. */
  keep?: Keep
  /** Gzips each file that is finished, in the background. */
  compress?: boolean
}

/** A number of files, an age such as '30d', a total size such as '1GB', or several of them. */
export type Keep =
  | number
  | string
  | {
      count?: number | string
      age?: string
      size?: number | string
    }

/** The `keep` option, parsed. */
export interface KeepLimits {
  count?: number | undefined
  ageMs?: number | undefined
  bytes?: number | undefined
}

const AMOUNT = /^(\d+(?:\.\d+)?|\.\d+)\s*([a-z]*)$/

const DAY_MS = 24 * 60 * 60 * 1000

type Units = readonly (readonly [spelling: RegExp, factor: number])[]

/** Powers of 1024 however they are spelled, as in pino-roll and logrotate. */
const SIZES: Units = [
  [/^(b|bytes?)?$/, 1],
  [/^(k|ki?b|kilobytes?)$/, 1024],
  [/^(m|mi?b|megabytes?)$/, 1024 ** 2],
  [/^(g|gi?b|gigabytes?)$/, 1024 ** 3],
  [/^(t|ti?b|terabytes?)$/, 1024 ** 4],
]

/**
 * There is no bare "m", because months taken for minutes would delete the logs.
 * A month or a year has its greatest length.
 */
const AGES: Units = [
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(mins?|minutes?)$/, 60 * 1000],
  [/^(h|hrs?|hours?)$/, 60 * 60 * 1000],
  [/^(d|days?)$/, DAY_MS],
  [/^(w|wks?|weeks?)$/, 7 * DAY_MS],
  [/^(mos?|months?)$/, 31 * DAY_MS],
  [/^(y|yrs?|years?)$/, 366 * DAY_MS],
]

const COUNTS: Units = [[/^(files?)?$/, 1]]

const parsedBy = (takes: string, parse: (value: unknown) => unknown): is.Rule =>
  is.rule(takes, (value) => parse(value) !== undefined)

export const sizeRule = parsedBy("a number of bytes or a size such as '10MB'", parseSize)

const KEEP_RULES = {
  count: parsedBy('a whole number of at least 1', parseCount),
  age: parsedBy("an age such as '90min', '12h', '30d' or '6mo'", parseAge),
  size: sizeRule,
}

const keepRule = is.rule(
  "a number of files, an age such as '30d', a total size such as '1GB' or { count, age, size }",
  (value) => is.isObject(value) || parseSingleLimit(value) !== undefined,
)

export const FILE_RULES: is.Rules<FileOptions> = {
  path: is.required(is.text),
  level: levelRule,
  buffer: is.boolean,
  keep: keepRule,
  compress: is.boolean,
}

/** Reads a value that keepRule has accepted. */
export function parseKeep(owner: string, keep: Keep | undefined): KeepLimits | undefined {
  if (typeof keep === 'string') warnIfAmbiguous(owner, keep)
  if (typeof keep !== 'object') return parseSingleLimit(keep)
  is.checkOptions(owner, keep, KEEP_RULES, 'keep.')
  return { count: parseCount(keep.count), ageMs: parseAge(keep.age), bytes: parseSize(keep.size) }
}

/** Someone who means months or minutes by '6M' would lose files unawares. */
function warnIfAmbiguous(owner: string, keep: string): void {
  const amount = /^([\d.]+)\s*m$/i.exec(keep.trim())?.[1]
  if (amount === undefined) return
  const days = Math.ceil(Number(amount) * 30)
  process.emitWarning(
    `${owner}: keep: '${keep.trim()}' means ${amount} megabytes, and older files beyond that size are deleted. ` +
      `Write '${amount}MB' for the size, '${days}d' for months or '${amount}min' for minutes.`,
    { code: 'LASTWORD_AMBIGUOUS_KEEP' },
  )
}

function parseSingleLimit(value: unknown): KeepLimits | undefined {
  // A bare number is a count, and never a few bytes.
  const bytes = Number.isNaN(Number(String(value))) ? parseSize(value) : undefined
  const limits = { count: parseCount(value), ageMs: parseAge(value), bytes }
  return Object.values(limits).some(Boolean) ? limits : undefined
}

/** Bytes, from a number of them or from text such as '10MB'. */
export function parseSize(value: unknown): number | undefined {
  const bytes = parseAmount(value, SIZES)
  return bytes === undefined ? undefined : Math.floor(bytes)
}

/** Milliseconds, from text such as '30d'. */
function parseAge(value: unknown): number | undefined {
  return parseAmount(value, AGES)
}

/** A number of files, from a number or from text such as '7' or '7 files'. */
function parseCount(value: unknown): number | undefined {
  const count = parseAmount(value, COUNTS)
  return Number.isInteger(count) ? count : undefined
}

function parseAmount(value: unknown, units: Units): number | undefined {
  if (typeof value !== 'string' && typeof value !== 'number') return undefined
  const [, digits, unit = ''] = AMOUNT.exec(String(value).trim().toLowerCase()) ?? []
  const factor = units.find(([spelling]) => spelling.test(unit))?.[1]
  const amount = Number(digits) * (factor ?? NaN)
  return amount >= 1 && amount <= Number.MAX_SAFE_INTEGER ? amount : undefined
}
