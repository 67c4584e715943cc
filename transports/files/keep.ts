import * as is from '../../src/options/check'
import type { StoredFile } from './inventory'
import { parseAge, parseCount, parseSize } from './units'

/** A number of files, an age such as '30d', a total size such as '1GB', or several of them. */
export type Keep =
  | number
  | string
  | {
      count?: number | string
      age?: string
      size?: number | string
    }

export interface Allowance {
  count?: number | undefined
  ageMs?: number | undefined
  bytes?: number | undefined
}

const parsedBy = (takes: string, parse: (value: unknown) => unknown): is.Rule =>
  is.rule(takes, (value) => parse(value) !== undefined)

export const sizeRule = parsedBy("a number of bytes or a size such as '10MB'", parseSize)

const PARTS = {
  count: parsedBy('a whole number of at least 1', parseCount),
  age: parsedBy("an age such as '90min', '12h', '30d' or '6mo'", parseAge),
  size: sizeRule,
}

export const keepRule = is.rule(
  "a number of files, an age such as '30d', a total size such as '1GB' or { count, age, size }",
  (value) => is.isObject(value) || parseOne(value) !== undefined,
)

/** Reads a value that keepRule has accepted. */
export function parseKeep(owner: string, keep: Keep | undefined): Allowance | undefined {
  if (typeof keep === 'string') warnIfAmbiguous(owner, keep)
  if (typeof keep !== 'object') return parseOne(keep)
  is.checkOptions(owner, keep, PARTS, 'keep.')
  return { count: parseCount(keep.count), ageMs: parseAge(keep.age), bytes: parseSize(keep.size) }
}

/** Someone who means months or minutes by '6M' would lose files without a word. */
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

function parseOne(value: unknown): Allowance | undefined {
  // A bare number is a count, and never a few bytes.
  const bytes = Number.isNaN(Number(String(value))) ? parseSize(value) : undefined
  const allowance = { count: parseCount(value), ageMs: parseAge(value), bytes }
  return Object.values(allowance).some(Boolean) ? allowance : undefined
}

/** The files that the allowance has no room for. `files` has the newest first. */
export function surplus(files: StoredFile[], allowance: Allowance): StoredFile[] {
  const { count = Infinity, ageMs = Infinity, bytes = Infinity } = allowance
  const oldest = Date.now() - ageMs
  let total = 0
  // A file beside its own archive is one log that a kill has left twice, so it counts once.
  const logs = new Set<string>()
  return files.filter(({ name, kind, stats }) => {
    if (kind === 'draft') return false
    logs.add(name.replace(/\.gz$/, ''))
    total += stats.size
    return logs.size > count || total > bytes || stats.mtimeMs < oldest
  })
}
