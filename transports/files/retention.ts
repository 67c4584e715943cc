import { promises, rmdirSync, unlinkSync } from 'node:fs'
import path from 'node:path'
import { nextTurn, now, setImmediate, settlesBy, sleep, sleepSync } from '../../src/output/clock'
import { messageOf } from '../../src/record/read'
import { compress, isUnchanged } from './compress'
import {
  beingWritten,
  listFiles,
  type Steps,
  type StoredFile,
  unlessGone,
  unlessGoneSync,
} from './inventory'
import type { KeepLimits } from './options'
import type { Pattern } from './pattern'

/**
 * A transport looks at the disk before it writes, unless it did in the last 10 ms. So a file that
 * has not grown for this long has been left even by the writers that /proc does not show.
 */
const QUIET_MS = 50
/** A program that blocks its event loop has its old files removed this often, in at most this time. */
const BLOCKED_MS = 1000
const SYNC_REMOVAL_MS = 250
/** The longest that a scan blocks the event loop. A machine can have many files and sockets. */
const SLICE_MS = 2

export interface RetentionPolicy {
  keep: KeepLimits | undefined
  compress: boolean
}

export interface RetentionTarget {
  readonly pattern: Pattern
  /** The name of the file that is being written. */
  current(): string
  failed(error: Error): void
}

type FileFilter = (files: StoredFile[]) => StoredFile[]

/** Compresses and removes a transport's old files in the background, going by what is on disk. */
export class Retention {
  private readonly stopping = new AbortController()
  private running: Promise<void> | undefined
  private isRequested = false
  private failure: unknown
  private reported = false
  /** Whether removeSync() has run since the last request. */
  private hasRemovedSync = false
  /** The time of the first request since the event loop last turned. */
  private blockedSince: number | undefined

  constructor(
    private readonly policy: RetentionPolicy,
    private readonly target: RetentionTarget,
  ) {}

  /** Starts a clean-up. Any number of requests during one lead to just one more. */
  request(): void {
    this.isRequested = true
    this.hasRemovedSync = false
    this.running ??= this.run()
    if (this.blockedSince === undefined) {
      this.blockedSince = now()
      setImmediate(() => (this.blockedSince = undefined)).unref()
    } else if (now() - this.blockedSince >= BLOCKED_MS) {
      this.removeSync(now() + SYNC_REMOVAL_MS)
      this.blockedSince = now()
    }
  }

  /** Removes old files without an event loop, if that is pending. It cannot compress. */
  removeSync(deadline: number): void {
    if (!(this.running || this.isRequested) || this.hasRemovedSync || !this.policy.keep) return
    this.hasRemovedSync = true
    this.attemptSync(() => runUntil(deadline, this.removalSteps()))
    this.reportFailure()
  }

  /** Waits for the clean-up under way. What the deadline cuts off is left to the next run. */
  async stop(deadline: number): Promise<void> {
    if (!(await settlesBy(deadline, this.running))) this.stopping.abort()
  }

  private async run(): Promise<void> {
    while (this.isRequested && !this.stopping.signal.aborted) {
      this.isRequested = false
      this.failure = undefined
      await this.attempt(() => this.cleanUp())
      this.reportFailure()
    }
    this.running = undefined
  }

  private reportFailure(): void {
    const isNewFailure = this.failure !== undefined && !this.reported
    this.reported = this.failure !== undefined
    if (!isNewFailure) return
    const message = `its old files could not be tidied: ${messageOf(this.failure)}`
    this.target.failed(new Error(message, { cause: this.failure }))
  }

  private async cleanUp(): Promise<void> {
    const { keep, compress: compressing } = this.policy
    // Removal goes first, to make room.
    await this.remove((files) => [
      ...files.filter(({ kind }) => kind === 'temporary'),
      ...this.removableNow(files),
    ])
    if (!compressing) return
    await this.forEach(
      (files) => files.filter(({ kind }) => kind === 'plain'),
      (file) => compress(file, this.stopping.signal),
    )
    if (keep?.bytes) await this.remove((files) => overLimit(files, keep))
  }

  private *removalSteps(): Steps<void> {
    const chosen = yield* this.choose((files) => this.removableNow(files))
    if (chosen.some(isJustWritten)) sleepSync(QUIET_MS)
    const busy = yield* beingWritten(chosen)
    for (const file of chosen) {
      this.attemptSync(() => {
        if (busy.has(file) || !isUnchanged(file)) return
        unlinkSync(file.name)
        this.removeEmptyFolders(path.dirname(file.name))
      })
      yield
    }
  }

  /** Leaves out a limit on size where it applies to files that are yet to be compressed. */
  private removableNow(files: StoredFile[]): StoredFile[] {
    const { keep, compress: compressing } = this.policy
    return overLimit(files, { ...keep, ...(compressing && { bytes: undefined }) })
  }

  private remove(pick: FileFilter): Promise<void> {
    return this.forEach(pick, async ({ name }) => {
      await promises.unlink(name)
      this.removeEmptyFolders(path.dirname(name))
    })
  }

  /** Acts on the picked files that nobody is writing. */
  private async forEach(pick: FileFilter, act: (file: StoredFile) => Promise<void>): Promise<void> {
    const chosen = await inSlices(this.choose(pick))
    if (chosen.some(isJustWritten)) await sleep(QUIET_MS)
    const busy = await inSlices(beingWritten(chosen))
    for (const file of chosen) {
      if (busy.has(file) || file.name === this.target.current()) continue
      await this.attempt(async () => isUnchanged(file) && (await act(file)))
    }
  }

  /** The picked files that are finished, oldest first. */
  private *choose(pick: FileFilter): Steps<StoredFile[]> {
    const files = yield* listFiles(this.target.pattern)
    const current = files.findIndex(({ name }) => name === this.target.current())
    // The current file counts as the newest, even if the clock has been put back.
    const [own] = current === -1 ? [] : files.splice(current, 1)
    return pick(own ? [own, ...files] : files)
      .filter((file) => file !== own && !isAhead(file, own))
      .reverse()
  }

  /** Notes a failure and goes on, so that one bad file does not keep the others on the disk. */
  private async attempt(work: () => Promise<unknown>): Promise<void> {
    const { signal } = this.stopping
    try {
      if (!signal.aborted) await unlessGone(work())
    } catch (error) {
      if (!signal.aborted) this.failure ??= error
    }
  }

  private attemptSync(work: () => unknown): void {
    try {
      unlessGoneSync(work)
    } catch (error) {
      this.failure ??= error
    }
  }

  private removeEmptyFolders(deepest: string): void {
    try {
      for (let at = deepest; at !== this.target.pattern.root; at = path.dirname(at)) {
        rmdirSync(at)
      }
    } catch {
      // The folder is not empty.
    }
  }
}

const isJustWritten = ({ stats }: StoredFile): boolean => Date.now() - stats.mtimeMs < QUIET_MS

/** Whether another process on the same path has rolled further. It will clean that file up. */
function isAhead(file: StoredFile, own: StoredFile | undefined): boolean {
  return file.rank === own?.rank && file.pid === own?.pid && file.number > (own?.number ?? Infinity)
}

/** The files that `keep` has no room for. `files` has the newest first. */
function overLimit(files: StoredFile[], limits: KeepLimits): StoredFile[] {
  const { count = Infinity, ageMs = Infinity, bytes = Infinity } = limits
  const oldest = Date.now() - ageMs
  let total = 0
  // A file beside its own archive is one log that a kill has left twice, so it counts once.
  const logs = new Set<string>()
  return files.filter(({ name, kind, stats }) => {
    if (kind === 'temporary') return false
    logs.add(name.replace(/\.gz$/, ''))
    total += stats.size
    return logs.size > count || total > bytes || stats.mtimeMs < oldest
  })
}

/** Runs the steps in the background, with pauses for the event loop. */
async function inSlices<T>(steps: Steps<T>): Promise<T> {
  // The caller may be in the middle of a log call.
  await Promise.resolve()
  for (;;) {
    const step = runUntil(now() + SLICE_MS, steps)
    if (step.done) return step.value
    await nextTurn()
  }
}

function runUntil<T>(deadline: number, steps: Steps<T>): IteratorResult<void, T> {
  for (;;) {
    const step = steps.next()
    if (step.done || now() >= deadline) return step
  }
}
