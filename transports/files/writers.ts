import { type Stats, constants, lstatSync, readdirSync, readlinkSync, statSync } from 'node:fs'
import path from 'node:path'
import type { StoredFile } from './inventory'
import type { Steps } from './steps'

/**
 * Those of `files` that some process has open for writing, as far as /proc shows it: on Linux,
 * within one container, and for one user unless that is root.
 */
export function* beingWritten(files: StoredFile[]): Steps<Set<StoredFile>> {
  const found = new Set<StoredFile>()
  if (files.length === 0 || process.platform !== 'linux') return found
  const names = new Set(files.map(({ name }) => path.basename(name)))
  for (const link of descriptorLinks()) {
    const open = openForWriting(link, names)
    for (const file of open ? files : []) {
      if (file.stats.ino === open?.ino && file.stats.dev === open.dev) found.add(file)
    }
    yield
  }
  return found
}

function* descriptorLinks(): Generator<string> {
  for (const pid of entriesOf('/proc').filter((entry) => /^\d+$/.test(entry))) {
    for (const fd of entriesOf(`/proc/${pid}/fd`)) yield `/proc/${pid}/fd/${fd}`
  }
}

function openForWriting(link: string, names: Set<string>): Stats | undefined {
  try {
    // The name comes first, since to stat a stranger's file on a dead mount would hang.
    if (!names.has(path.basename(readlinkSync(link)))) return undefined
    // The link's own mode tells a writer from a reader such as `tail -f`.
    return lstatSync(link).mode & constants.S_IWUSR ? statSync(link) : undefined
  } catch {
    // It has been closed meanwhile.
    return undefined
  }
}

/** A folder that is missing or closed to us counts as empty. */
export function entriesOf(folder: string): string[] {
  try {
    return readdirSync(folder)
  } catch {
    return []
  }
}
