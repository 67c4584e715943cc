import { lstatSync, readdirSync, type Stats } from 'node:fs'
import path from 'node:path'
import type { NameFacts, Pattern } from './pattern'
import type { Steps } from './steps'

/** What compression adds to a name: see archiveName() and draftName(). */
const SUFFIX = /(?:~\d+)?\.gz$|(\.gz\.[0-9a-f]{8}\.tmp)$/

export interface StoredFile extends NameFacts {
  name: string
  /** A draft is an archive that is still being written, or whose writer was killed. */
  kind: 'plain' | 'archive' | 'draft'
  stats: Stats
}

/** A name that comes round again, as with {date:dd}, must not replace its earlier archive. */
export const archiveName = (name: string, turn: number): string =>
  turn === 1 ? `${name}.gz` : `${name}~${turn}.gz`

export const draftName = (name: string): string =>
  `${name}.gz.${Math.random().toString(16).slice(2, 10).padEnd(8, '0')}.tmp`

/** The files on disk that belong to a pattern, newest first. */
export function* inventory(pattern: Pattern): Steps<StoredFile[]> {
  const files: StoredFile[] = []
  for (const name of walk(pattern.root, pattern.folders)) {
    yield
    const [suffix = '', draft] = pattern.read(name) ? [] : (SUFFIX.exec(name) ?? [])
    const facts = pattern.read(name.slice(0, name.length - suffix.length))
    if (!facts || belongsToLiveProcess(facts)) continue
    const stats = unlessGoneSync(() => lstatSync(name))
    const kind = draft ? 'draft' : suffix ? 'archive' : 'plain'
    if (stats?.isFile()) files.push({ ...facts, name, kind, stats })
  }
  return files.sort(newestFirst)
}

/** Another process may be tidying the same files. */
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

function belongsToLiveProcess({ pid }: NameFacts): boolean {
  if (pid === undefined || pid === process.pid) return false
  try {
    return process.kill(pid, 0)
  } catch (error) {
    // Only this says that there was room for such a process, and that there is none.
    return (error as NodeJS.ErrnoException).code !== 'ESRCH'
  }
}

/** Names are trusted before times, which a copy or a restore changes. */
function newestFirst(a: StoredFile, b: StoredFile): number {
  const byTime = b.stats.mtimeMs - a.stats.mtimeMs
  const byNumber = b.number - a.number
  if (a.rank === undefined || b.rank === undefined) return byTime || byNumber
  // Each process counts from 1.
  return b.rank - a.rank || (a.pid === undefined ? byNumber || byTime : byTime || byNumber)
}
