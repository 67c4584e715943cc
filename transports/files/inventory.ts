// Finds a transport's files on the disk, and those that a process still writes to.
import { constants, lstatSync, readdirSync, readlinkSync, type Stats, statSync } from 'node:fs'
import path from 'node:path'
import { entriesOf } from './log-file'
import type { ParsedName, Pattern } from './pattern'

/** What compression adds to a name: see archiveName() and temporaryName(). */
const SUFFIX = /(?:~\d+)?\.gz$|(\.gz\.[0-9a-f]{8}\.tmp)$/

/** Work that yields wherever it can pause, so that it runs with an event loop and without. */
export type Steps<T> = Generator<void, T, void>

export interface StoredFile extends ParsedName {
  name: string
  /** A temporary file is an archive that is still being written, or whose writer was killed. */
  kind: 'plain' | 'archive' | 'temporary'
  stats: Stats
}

/** A name that comes round again, as with {date:dd}, must not replace its earlier archive. */
export const archiveName = (name: string, copy: number): string =>
  copy === 1 ? `${name}.gz` : `${name}~${copy}.gz`

export const temporaryName = (name: string): string =>
  `${name}.gz.${Math.random().toString(16).slice(2, 10).padEnd(8, '0')}.tmp`

/** The files on disk that belong to a pattern, newest first. */
export function* listFiles(pattern: Pattern): Steps<StoredFile[]> {
  const files: StoredFile[] = []
  for (const name of walk(pattern.root, pattern.folders)) {
    yield
    const [suffix = '', temporary] = pattern.parse(name) ? [] : (SUFFIX.exec(name) ?? [])
    const parsed = pattern.parse(name.slice(0, name.length - suffix.length))
    if (!parsed || belongsToLiveProcess(parsed)) continue
    const stats = unlessGoneSync(() => lstatSync(name))
    const kind = temporary ? 'temporary' : suffix ? 'archive' : 'plain'
    if (stats?.isFile()) files.push({ ...parsed, name, kind, stats })
  }
  return files.sort(newestFirst)
}

/** Ignores the error of a missing file, which another process may have removed meanwhile. */
export async function unlessGone<T>(work: Promise<T>): Promise<T | undefined> {
  try {
    return await work
  } catch (error) {
    return rethrowUnlessGone(error)
  }
}

export function unlessGoneSync<T>(work: () => T): T | undefined {
  try {
    return work()
  } catch (error) {
    return rethrowUnlessGone(error)
  }
}

function rethrowUnlessGone(error: unknown): undefined {
  const { code } = error as NodeJS.ErrnoException
  if (code === 'ENOENT' || code === 'ENOTDIR') return undefined
  throw error
}

function* walk(folder: string, [next, ...deeper]: RegExp[]): Generator<string> {
  for (const entry of unlessGoneSync(() => readdirSync(folder)) ?? []) {
    if (!next) yield path.join(folder, entry)
    else if (next.test(entry)) yield* walk(path.join(folder, entry), deeper)
  }
}

function belongsToLiveProcess({ pid }: ParsedName): boolean {
  if (pid === undefined || pid === process.pid) return false
  try {
    return process.kill(pid, 0)
  } catch (error) {
    // Only ESRCH proves that no process has this id. EPERM means that another user has it.
    return (error as NodeJS.ErrnoException).code !== 'ESRCH'
  }
}

/** Sorts by name where possible, because a copy or a restore changes the times. */
function newestFirst(a: StoredFile, b: StoredFile): number {
  const byTime = b.stats.mtimeMs - a.stats.mtimeMs
  const byNumber = b.number - a.number
  if (a.rank === undefined || b.rank === undefined) return byTime || byNumber
  // Each process counts from 1.
  return b.rank - a.rank || (a.pid === undefined ? byNumber || byTime : byTime || byNumber)
}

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
    // The name comes first, since to stat another program's file on a dead mount would hang.
    if (!names.has(path.basename(readlinkSync(link)))) return undefined
    // The link's own mode tells a writer from a reader such as `tail -f`.
    return lstatSync(link).mode & constants.S_IWUSR ? statSync(link) : undefined
  } catch {
    // It has been closed meanwhile.
    return undefined
  }
}
