import { now, sleep, sleepSync } from '../../src/output/clock'
import { type Level, LEVELS } from '../../src/output/levels'
import {
  startDeadline,
  endingDeadline,
  registerForExitFlush,
  isExiting,
  FlushOrder,
  NO_WAIT,
} from '../../src/output/exit-flush'
import { type IsDrained, type LoggerSettings, type SinkOwner, Sink } from '../../src/output/sink'
import { type ThreadOptions, ThreadHandle } from './thread-handle'

const POLL_MS = 1
const FIRST_PAUSE_MS = 100
const LONGEST_PAUSE_MS = 30_000
/** A new thread has to take records for this long before it counts as a recovery. */
const RECOVERY_MS = 1000

interface WorkerSinkOptions {
  level?: Level | undefined
  /** Of the records that the logger's level lets through, it takes those with these levels. */
  range?: { from: number; below: number }
  /** Whether a log call waits until the transport has taken its record. */
  sync?: boolean | undefined
}

/** Feeds a pino transport in a thread of its own, and replaces the thread when it dies. */
export class WorkerSink extends Sink {
  override readonly flushOrder = FlushOrder.network
  protected override readonly confirmsDelivery = true
  private thread: ThreadHandle | undefined
  private pauseMs = 0
  private startAt = 0

  constructor(
    name: string,
    private readonly threadOptions: ThreadOptions,
    private readonly options: WorkerSinkOptions,
  ) {
    super(name, options.level)
  }

  override attach(owner: SinkOwner): void {
    super.attach(owner)
    this.thread ??= this.start()
    registerForExitFlush(this)
  }

  override covers(level: number): boolean {
    const { range } = this.options
    return !range || (level >= range.from && level < range.below)
  }

  override write(line: string, level: number = LEVELS.info, settings?: LoggerSettings): void {
    if (this.covers(level)) super.write(line, level, settings)
  }

  protected send(line: string, level: number): void {
    if (this.thread?.ending) this.discardUnsent()
    this.handleThreadExit()
    if (!this.thread && now() >= endingDeadline()) throw new Error('the deadline has passed')
    const thread = (this.thread ??= this.start())
    // The record that says why the process ends gets in even when the queue is full.
    const room = this.settings.queueBytes * (level >= LEVELS.fatal ? 2 : 1)
    if (!thread.makeRoom(room)) throw new Error('it takes nothing, and the queue is full')
    const working = !this.healthy && thread.waiting < thread.sent
    thread.post(line)
    if (working && level < LEVELS.fatal && now() >= this.startAt + RECOVERY_MS) this.succeeded()
    // A transport that has failed is not waited for, or each log call would take the whole timeout.
    if (!this.options.sync || !this.healthy) return
    const deadline = Math.min(now() + this.timeoutMs, endingDeadline())
    if (!thread.waitUntilTaken(deadline)) this.failed(this.timeoutError(), 0)
  }

  protected override drain(deadline: number): IsDrained | void {
    // At exit, discardUnsent() follows and waits for the stream to end, which includes a flush.
    if (isExiting()) return this.thread?.request('end')
    if (deadline === NO_WAIT) return
    this.thread?.request('flush')
    return this.thread?.whenAnswered()
  }

  override async flushUntil(deadline: number): Promise<void> {
    const { thread } = this
    if (!thread?.sent) return
    await super.flushUntil(deadline)
    this.handleThreadExit()
    if (thread === this.thread && thread.answered) this.succeeded()
  }

  override flushSyncUntil(deadline: number): void {
    super.flushSyncUntil(deadline)
    if (isExiting() || deadline === NO_WAIT) return
    this.handleThreadExit()
    if (this.thread?.answered === false) this.failed(this.timeoutError(), 0)
  }

  /** Closes the transport's stream. A record that still comes after this starts a new thread. */
  protected override discardUnsent(): void {
    const { thread } = this
    if (!thread) return
    if (isExiting()) {
      thread.request('end')
      const [isAnswered, deadline] = [thread.whenAnswered(), startDeadline(this.timeoutMs)]
      while (!isAnswered() && now() < deadline) sleepSync(POLL_MS)
    } else if (thread.answered && !thread.ending) {
      // This is close(), and release() can do it without blocking.
      return
    }
    this.handleThreadExit()
    if (thread !== this.thread) return
    void this.stopThread(thread)
    if (!thread.answered) this.failed(this.timeoutError(), thread.waiting)
  }

  protected override async release(deadline: number): Promise<void> {
    if (!this.thread) return
    this.thread.request('end')
    const isAnswered = this.thread.whenAnswered()
    while (!isAnswered() && now() < deadline) await sleep(POLL_MS)
    this.handleThreadExit()
    if (this.thread) await this.stopThread(this.thread)
  }

  /** The thread waits out the back-off itself, so that records wait for it instead of being dropped. */
  private start(): ThreadHandle {
    const pauseMs = Math.max(0, this.startAt - now())
    this.startAt = now() + pauseMs
    return new ThreadHandle(this.threadOptions, this.settings, pauseMs, () =>
      this.handleThreadExit(),
    )
  }

  private handleThreadExit(): void {
    const { thread } = this
    if (!thread?.exited) return
    const cause = thread.exitReason()
    void this.stopThread(thread)
    if (now() - this.startAt > LONGEST_PAUSE_MS) this.pauseMs = 0
    this.pauseMs = Math.min(this.pauseMs * 2 || FIRST_PAUSE_MS, LONGEST_PAUSE_MS)
    this.startAt = now() + this.pauseMs
    this.failed(cause, thread.waiting)
  }

  private stopThread(thread: ThreadHandle): Promise<unknown> {
    this.thread = undefined
    return thread.stop()
  }
}
