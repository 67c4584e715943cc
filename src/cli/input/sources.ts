import {
  accessSync,
  type BigIntStats,
  constants,
  createReadStream,
  fstatSync,
  statSync,
} from 'node:fs'
import { isatty } from 'node:tty'
import { systemErrorText, UsageError } from '../command'

/** A file or stdin. It is opened only when its turn comes, since there may be thousands. */
export interface Source {
  name: string
  /** Known for a regular file, and not for a pipe. */
  size?: number
  /** Set where the file can be opened again by name. */
  path?: string
  open(): AsyncIterable<Buffer>
}

/**
 * After a stat of a pipe without `bigint`, Node's next require() does not resolve symbolic links.
 */
const AS_BIGINT = { bigint: true } as const

/** Checks every name before any file is read, so that a mistake in the last is reported at once. */
export function resolveSources(names: string[]): Source[] {
  if (names.length === 0 && isatty(0)) throw new UsageError('name a log file, or pipe one in')
  // A file that two patterns match would count twice.
  return [...new Set(names.length > 0 ? names : ['-'])].map((name) => {
    try {
      return name === '-' ? stdinSource() : fileSource(name)
    } catch (error) {
      throw cannotRead(name, error)
    }
  })
}

export const cannotRead = (name: string, error: unknown): UsageError =>
  new UsageError(`cannot read ${name}: ${systemErrorText(error)}`)

function stdinSource(): Source {
  return { name: 'stdin', size: sizeOf(fstatSync(0, AS_BIGINT)), open: () => process.stdin }
}

function fileSource(name: string): Source {
  const size = sizeOf(statSync(name, AS_BIGINT))
  accessSync(name, constants.R_OK)
  const path = size === undefined ? undefined : name
  return { name, size, path, open: () => createReadStream(name) }
}

function sizeOf(stats: BigIntStats): number | undefined {
  if (stats.isDirectory()) throw new Error('it is a folder')
  return stats.isFile() ? Number(stats.size) : undefined
}
