import { promises, rmdirSync, unlinkSync } from 'node:fs'
import path from 'node:path'
import { now, setImmediate, settlesBy, sleep, sleepSync } from '../../src/output/clock'
import { messageOf } from '../../src/record/read'
import { compress, isUnchanged } from './compress'
import { inventory, type StoredFile, unlessGone, unlessGoneSync } from './inventory'
import { type Allowance, surplus } from './keep'
import type { Pattern } from './pattern'
import { inSlices, runUntil, type Steps } from './steps'
import { beingWritten } from './writers'

/**
 * A transport looks at the disk before it writes, unless it did in the last 10 ms. So a file that
 * has not grown for this long has been left even by the writers that /proc does not show.
 */
const QUIET_MS = 50
/** A program that blocks its event loop has its old files removed this often, in at most this time. */
const BLOCKED_MS = 1000
const PRUNING_MS = 250

export interface Chores {
  keep: Allowance | undefined
  compress: boolean
}

export interface Household {
  readonly pattern: Pattern
  /** The name of the file that is being written. */
  current(): string
  failed(error: Error): void
}

type Picker = (files: StoredFile[]) => StoredFile[]

/** Compresses and removes a transport's old files in the background, going by what is on disk. */
export class Housekeeper {
  private readonly stopping = new AbortController()
  private running: Promise<void> | undefined
  private wanted = false
  private failure: unknown
  private reported = false
  /** Whether prune() has run since the last request. */
  private pruned = false
  /** The time of the first request since the event loop last turned. */
  private blockedSince: number | undefined

  constructor(
    private readonly chores: Chores,
    private readonly household: Household,
  ) {}

  /** However often it is asked during one sweep, one more follows. */
  request(): void {
    this.wanted = true
    this.pruned = false
    this.running ??= this.run()
    if (this.blockedSince === undefined) {
      this.blockedSince = now()
      setImmediate(() => (this.blockedSince = undefined)).unref()
    } else if (now() - this.blockedSince >= BLOCKED_MS) {
      this.prune(now() + PRUNING_MS)
      this.blockedSince = now()
    }
  }

  /** Does the removal that is still owed, without an event loop. Compression cannot do without one. */
  prune(deadline: number): void {
    if (!(this.running || this.wanted) || this.pruned || !this.chores.keep) return
    this.pruned = true
    this.attemptSync(() => runUntil(deadline, this.pruning()))
    this.reportFailure()
  }

  /** What is not done by the deadline is left to the next run. */
  async stop(deadline: number): Promise<void> {
    if (!(await settlesBy(deadline, this.running))) this.stopping.abort()
  }

  private async run(): Promise<void> {
    while (this.wanted && !this.stopping.signal.aborted) {
      this.wanted = false
      this.failure = undefined
      await this.attempt(() => this.sweep())
      this.reportFailure()
    }
    this.running = undefined
  }

  private reportFailure(): void {
    const isNews = this.failure !== undefined && !this.reported
    this.reported = this.failure !== undefined
    if (!isNews) return
    const message = `its old files could not be tidied: ${messageOf(this.failure)}`
    this.household.failed(new Error(message, { cause: this.failure }))
  }

  private async sweep(): Promise<void> {
    const { keep, compress: compressing } = this.chores
    // Removal goes first, to make room.
    await this.remove((files) => [
      ...files.filter(({ kind }) => kind === 'draft'),
      ...this.surplusAsItIs(files),
    ])
    if (!compressing) return
    await this.forEach(
      (files) => files.filter(({ kind }) => kind === 'plain'),
      (file) => compress(file, this.stopping.signal),
    )
    if (keep?.bytes) await this.remove((files) => surplus(files, keep))
  }

  private *pruning(): Steps<void> {
    const chosen = yield* this.choose((files) => this.surplusAsItIs(files))
    if (chosen.some(isFresh)) sleepSync(QUIET_MS)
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

  /** A total size is judged on the compressed files, so it has to wait for them. */
  private surplusAsItIs(files: StoredFile[]): StoredFile[] {
    const { keep, compress: compressing } = this.chores
    return surplus(files, { ...keep, ...(compressing && { bytes: undefined }) })
  }

  private remove(pick: Picker): Promise<void> {
    return this.forEach(pick, async ({ name }) => {
      await promises.unlink(name)
      this.removeEmptyFolders(path.dirname(name))
    })
  }

  /** Acts on the picked files that nobody is writing. */
  private async forEach(pick: Picker, act: (file: StoredFile) => Promise<void>): Promise<void> {
    const chosen = await inSlices(this.choose(pick))
    if (chosen.some(isFresh)) await sleep(QUIET_MS)
    const busy = await inSlices(beingWritten(chosen))
    for (const file of chosen) {
      if (busy.has(file) || file.name === this.household.current()) continue
      await this.attempt(async () => isUnchanged(file) && (await act(file)))
    }
  }

  /** The picked files that are finished, oldest first. */
  private *choose(pick: Picker): Steps<StoredFile[]> {
    const files = yield* inventory(this.household.pattern)
    const current = files.findIndex(({ name }) => name === this.household.current())
    // The current file counts as the newest, even if the clock has been put back.
    const [own] = current === -1 ? [] : files.splice(current, 1)
    return pick(own ? [own, ...files] : files)
      .filter((file) => file !== own && !isAhead(file, own))
      .reverse()
  }

  /** One file that cannot be handled must not keep the others on the disk. */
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
      for (let at = deepest; at !== this.household.pattern.root; at = path.dirname(at)) {
        rmdirSync(at)
      }
    } catch {
      // Something is still in it.
    }
  }
}

const isFresh = ({ stats }: StoredFile): boolean => Date.now() - stats.mtimeMs < QUIET_MS

/** Another process on the same path has rolled further. It will tidy up behind itself. */
function isAhead(file: StoredFile, own: StoredFile | undefined): boolean {
  return file.rank === own?.rank && file.pid === own?.pid && file.number > (own?.number ?? Infinity)
}
