import fs from 'node:fs/promises'
import path from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { settlesBy } from '../../src/output/clock'
import { messageOf } from '../../src/record/read'
import { compress, isUnchanged } from './compress'
import { inventory, type StoredFile, unlessGone } from './inventory'
import { type Allowance, surplus } from './keep'
import type { Pattern } from './pattern'
import { beingWritten } from './writers'

/**
 * A transport looks at the disk before it writes, unless it did in the last 10 ms. So a file that
 * has not grown for this long has been left even by the writers that /proc does not show.
 */
const QUIET_MS = 50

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

/** Compresses and removes a transport's old files in the background, going by what is on disk. */
export class Housekeeper {
  private readonly stopping = new AbortController()
  private running: Promise<void> | undefined
  private wanted = false
  private failure: unknown
  private reported = false

  constructor(
    private readonly chores: Chores,
    private readonly household: Household,
  ) {}

  /** However often it is asked during one sweep, one more follows. */
  request(): void {
    this.wanted = true
    this.running ??= this.run()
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
      if (this.failure !== undefined && !this.reported) {
        const message = `its old files could not be tidied: ${messageOf(this.failure)}`
        this.household.failed(new Error(message, { cause: this.failure }))
      }
      this.reported = this.failure !== undefined
    }
    this.running = undefined
  }

  private async sweep(): Promise<void> {
    const { keep, compress: compressing } = this.chores
    // Removal goes first, to make room, but a total size is judged on the compressed files.
    await this.remove((files) => [
      ...files.filter(({ kind }) => kind === 'draft'),
      ...surplus(files, { ...keep, ...(compressing && { bytes: undefined }) }),
    ])
    if (!compressing) return
    await this.forEach(
      (files) => files.filter(({ kind }) => kind === 'plain'),
      (file) => compress(file, this.stopping.signal),
    )
    if (keep?.bytes) await this.remove((files) => surplus(files, keep))
  }

  private remove(choose: (files: StoredFile[]) => StoredFile[]): Promise<void> {
    return this.forEach(choose, async ({ name }) => {
      await fs.unlink(name)
      await this.removeEmptyFolders(path.dirname(name))
    })
  }

  /** Acts on the chosen files that nobody is writing, oldest first. */
  private async forEach(
    choose: (files: StoredFile[]) => StoredFile[],
    act: (file: StoredFile) => Promise<void>,
  ): Promise<void> {
    const files = await inventory(this.household.pattern)
    const current = files.findIndex(({ name }) => name === this.household.current())
    // The current file counts as the newest, even if the clock has been put back.
    const [own] = current === -1 ? [] : files.splice(current, 1)
    const chosen = choose(own ? [own, ...files] : files).filter(
      (file) => file !== own && !isAhead(file, own),
    )
    if (chosen.some(({ stats }) => Date.now() - stats.mtimeMs < QUIET_MS)) await sleep(QUIET_MS)
    const busy = await beingWritten(chosen)
    for (const file of chosen.reverse()) {
      if (busy.has(file) || file.name === this.household.current()) continue
      await this.attempt(async () => isUnchanged(file) && (await act(file)))
    }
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

  private async removeEmptyFolders(deepest: string): Promise<void> {
    try {
      for (let at = deepest; at !== this.household.pattern.root; at = path.dirname(at)) {
        await fs.rmdir(at)
      }
    } catch {
      // Something is still in it.
    }
  }
}

/** Another process on the same path has rolled further. It will tidy up behind itself. */
function isAhead(file: StoredFile, own: StoredFile | undefined): boolean {
  return file.rank === own?.rank && file.pid === own?.pid && file.number > (own?.number ?? Infinity)
}
