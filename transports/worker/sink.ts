import { now } from '../../src/output/clock'
import { type Level, LEVELS } from '../../src/output/levels'
import {
  startDeadline,
  endingDeadline,
  registerForExitFlush,
  isExiting,
  FlushOrder,
} from '../../src/output/exit-flush'
import { type SinkOwner, Sink } from '../../src/output/sink'
import { type Recipe, Thread } from './thread'

const FIRST_PAUSE_MS = 100
const LONGEST_PAUSE_MS = 30_000
/** A new thread has to take records for this long before it counts as a recovery. */
const PROBATION_MS = 1000

/** Feeds a pino transport in a thread of its own, and replaces the thread when it dies. */
export class WorkerSink extends Sink {
  readonly flushOrder = FlushOrder.network
  private thread: Thread | undefined
  private deadline = 0
  private pauseMs = 0
  private startAt = 0

  constructor(
    name: string,
    private readonly recipe: Recipe,
    level: Level | undefined,
  ) {
    super(name, level)
  }

  override attach(host: SinkOwner): void {
    super.attach(host)
    this.thread ??= this.start()
    registerForExitFlush(this)
  }

  protected send(line: string, level: number): void {
    if (this.thread?.ending) this.finish()
    this.buryIfDead()
    if (!this.thread && now() >= endingDeadline()) throw new Error('the deadline has passed')
    const thread = (this.thread ??= this.start())
    // The record that says why the process ends gets in even when the queue is full.
    const room = this.settings.queueBytes * (level >= LEVELS.fatal ? 2 : 1)
    if (!thread.makeRoom(room)) throw new Error('it takes nothing, and the queue is full')
    const working = !this.healthy && thread.waiting < thread.sent
    thread.post(line)
    if (working && level < LEVELS.fatal && now() >= this.startAt + PROBATION_MS) this.succeeded()
  }

  protected override startDrain(): void {
    // Asked now, it works while a stalled reader of another transport uses up the deadline.
    if (isExiting()) this.thread?.request('end')
  }

  protected override drainSync(deadline: number): void {
    this.deadline = deadline
    // At the end of the process finish() follows at once, and does all that a flush does.
    if (isExiting()) return
    this.thread?.request('flush')
    this.thread?.waitSync(deadline)
    this.buryIfDead()
    if (this.thread?.answered === false) throw this.late()
  }

  protected override async drain(deadline: number): Promise<void> {
    const { thread } = this
    if (!thread?.sent) return
    thread.request('flush')
    await thread.wait(deadline)
    this.buryIfDead()
    if (thread === this.thread && thread.answered) this.succeeded()
  }

  /** Closes the transport's stream. A record that still comes after this starts a new thread. */
  protected override finish(): void {
    const { thread } = this
    if (isExiting()) {
      thread?.request('end')
      thread?.waitSync(startDeadline(this.timeoutMs))
    } else if (thread?.answered && !thread.ending) {
      // This is close(), and release() can do it without blocking.
      return
    }
    this.buryIfDead()
    if (!thread || thread !== this.thread) return
    void this.retire(thread)
    if (!thread.answered) this.failed(this.late(), thread.waiting)
  }

  protected override async release(): Promise<void> {
    const { thread } = this
    thread?.request('end')
    await thread?.wait(this.deadline)
    this.buryIfDead()
    if (this.thread) await this.retire(this.thread)
  }

  /** The thread sits out the back-off itself, so that records wait for it instead of being dropped. */
  private start(): Thread {
    const pauseMs = Math.max(0, this.startAt - now())
    this.startAt = now() + pauseMs
    return new Thread(this.recipe, this.settings, pauseMs, () => this.buryIfDead())
  }

  private buryIfDead(): void {
    const { thread } = this
    if (!thread?.dead) return
    const cause = thread.causeOfDeath()
    void this.retire(thread)
    if (now() - this.startAt > LONGEST_PAUSE_MS) this.pauseMs = 0
    this.pauseMs = Math.min(this.pauseMs * 2 || FIRST_PAUSE_MS, LONGEST_PAUSE_MS)
    this.startAt = now() + this.pauseMs
    this.failed(cause, thread.waiting)
  }

  private retire(thread: Thread): Promise<unknown> {
    this.thread = undefined
    return thread.stop()
  }

  private late(): Error {
    return new Error(`it did not finish within ${this.timeoutMs} ms`)
  }
}
