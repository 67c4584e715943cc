// The ending of the process, as one state machine. docs/architecture.md has a drawing of it.
//
// When lastword ends the process, the steps are begin(), then drain() if anything needs the event
// loop, then exit(). When Node or the program ends it, process-events.ts calls onExit(). Both ways
// pass through finishSync(), the last flush.
import { now } from '../output/clock'
import { type EndingState, followEnding } from '../output/exit-flush'
import type { AnyFunction, Cause, EndingRecord, ExitExplainer } from './cause'
import {
  flushAllSync,
  flushAndEndAll,
  flushBeforeExit,
  needsEventLoop,
  prioritizeLastRecords,
} from './flush'
import { hasHooks, runHooks, startHooks } from './hooks'
import { PossibleCause } from './possible-cause'
import { isInExitListener, ProcessEvents, publishNotice } from './process-events'
import { exitBySignal, runSignalExitHandlers } from './signals'
import { StopSignals } from './stop-requests'

/**
 * - running: nothing has asked for the end.
 * - stopping: the deadline runs, and a listener, a handler or a hook is still at work.
 * - draining: the exit is decided. The hooks that are left and then the transports are awaited.
 * - exiting: there is no event loop any more, so each record is flushed as it is written.
 */
type Phase = 'running' | 'stopping' | 'draining' | 'exiting'

interface State {
  phase: Phase
  deadline: number
  /** The first cause that runs the hooks. onExit() and onEmptyLoop() are given none, and use this. */
  cause?: Cause
  /** The signal that has asked the process to stop. */
  signal?: NodeJS.Signals
  /** The first exit code other than 0, which no later one replaces. */
  failureCode: number
  /** Whether a record says why the process ends, here or in another version of this package. */
  explained: boolean
  records: Set<EndingRecord>
  hooksDone?: Promise<void>
  drained?: Promise<void>
  hasFlushedAtEmptyLoop: boolean
  stopWatching?: () => void
}

const initialState = (): State => ({
  phase: 'running',
  deadline: Infinity,
  failureCode: 0,
  explained: false,
  records: new Set(),
  hasFlushedAtEmptyLoop: false,
})

/** The part of `timeoutMs` that the hooks must leave to the transports. */
const FLUSH_SHARE = 0.1

/**
 * The alert for a record that ends the process skips the rate limits. A loop can ask for the end
 * again and again, so only this many records may do that.
 */
const MAX_URGENT_RECORDS = 4

class Ending implements EndingState {
  /** Set by captureExits(), to make a record for an exit that has none. */
  exitExplainer: ExitExplainer | undefined
  readonly possibleCause = new PossibleCause()
  readonly stopSignals = new StopSignals()
  private state = initialState()
  private readonly events = new ProcessEvents({
    onExit: (code) => this.onExit(code),
    onEmptyLoop: () => void this.onEmptyLoop(),
    onNotice: ({ explained }) => (this.state.explained = explained),
    aroundCrashListeners: (callListeners) => this.possibleCause.runReaction(callListeners),
  })

  get phase(): Phase {
    return this.state.phase
  }

  get signal(): NodeJS.Signals | undefined {
    return this.state.signal
  }

  get deadline(): number {
    return this.state.deadline
  }

  get isExiting(): boolean {
    return this.state.phase === 'exiting' || isInExitListener()
  }

  /** False where drain() would have nothing to do, or no event loop to do it with. */
  get needsDraining(): boolean {
    return !this.isExiting && (this.state.hooksDone !== undefined || hasHooks() || needsEventLoop())
  }

  /** Listens for the end of the process until the returned function is called. */
  watch(): () => void {
    return this.events.listen()
  }

  startDeadline(timeoutMs: number): number {
    if (this.state.deadline === Infinity) this.state.deadline = now() + timeoutMs
    return this.state.deadline
  }

  /** Moves the deadline to now, so that no later step waits. */
  expireDeadline(): void {
    this.state.deadline = now()
  }

  /** Remembers the first signal that has begun an ending. */
  setSignal(signal: NodeJS.Signals): void {
    this.state.signal ??= signal
  }

  /** Fixes the exit code, unless it is 0 or one is fixed already. No hook or later cause changes it. */
  failWith(code: number): void {
    this.state.failureCode ||= code
  }

  /** running → stopping. Starts the deadline and writes the record of the cause. */
  begin(cause: Cause): void {
    const { state } = this
    const { record } = cause
    if (state.phase === 'running') state.phase = 'stopping'
    if (!cause.skipsHooks) state.cause ??= cause
    state.stopWatching ??= this.watch()
    this.events.listenAfterOthers()
    this.startDeadline(cause.timeoutMs)
    if (!record || state.records.has(record)) return

    state.records.add(record)
    const isUrgent = state.records.size <= MAX_URGENT_RECORDS
    // The first call is for an `exit` listener, where the write is flushed before the second could run.
    if (isUrgent) prioritizeLastRecords()
    record.ensureWritten()
    if (isUrgent) prioritizeLastRecords()
    state.explained = true
    publishNotice({ explained: true })
  }

  /** Writes a record for an exit that has none yet. `via` is the function that the program called. */
  explainExit(code: number, via?: AnyFunction): void {
    if (this.state.explained) return
    const cause =
      this.possibleCause.causeOfExit(code) ??
      (code === 0 ? undefined : this.exitExplainer?.(code, via))
    if (cause) this.begin(cause)
  }

  /** Awaits the hooks that are left, after those that are under way. */
  runHooks({ timeoutMs, onHookFailure }: Cause): Promise<void> {
    const { state } = this
    return (state.hooksDone = Promise.resolve(state.hooksDone).then(() => {
      const flushMs = Math.min(timeoutMs * FLUSH_SHARE, (state.deadline - now()) / 2)
      return runHooks(state.deadline - flushMs, onHookFailure)
    }))
  }

  /** → draining. Awaits the hooks and then the transports. A second call joins the first. */
  drain(cause: Cause): Promise<void> {
    this.begin(cause)
    const { state } = this
    if (state.phase === 'stopping') state.phase = 'draining'
    return (state.drained ??= this.runHooks(cause).then(() => flushAndEndAll(state.deadline)))
  }

  /** The way out for a caller that has an event loop and can wait. */
  drainAndExit(cause: Cause, status?: number | NodeJS.Signals): Promise<never> {
    return this.drain(cause).then(() => this.exit(cause, status))
  }

  /** → exiting. Does what can be done without an event loop: starts the hooks, and flushes. */
  finishSync(cause: Cause | undefined): void {
    if (cause) {
      this.begin(cause)
      startHooks(cause.onHookFailure)
    }
    this.state.phase = 'exiting'
    flushAllSync(cause !== undefined)
    this.printLostRecords()
  }

  /** The one place where lastword ends the process, or the worker thread that it runs in. */
  exit(cause: Cause, status: number | NodeJS.Signals = Number(process.exitCode ?? 0)): never {
    this.begin(cause)
    if (typeof status === 'number') this.failWith(status)
    const code = this.state.failureCode
    const signal = typeof status === 'string' && code === 0 ? status : undefined
    this.explainExit(code)
    publishNotice({ ...(signal ? { signal } : { code }), explained: this.state.explained })
    if (signal) runSignalExitHandlers(signal, cause.onHookFailure)
    this.finishSync(cause)
    try {
      return signal ? exitBySignal(signal) : process.exit(code)
    } finally {
      // An `exit` listener threw. The second call runs no listeners.
      if (isInExitListener()) process.exit(code)
      // Otherwise a test has replaced process.exit(), and the process goes on.
      this.state.stopWatching?.()
      this.state = initialState()
      publishNotice({ explained: false })
    }
  }

  /** Node is ending the process: for process.exit(), an empty loop or an error that nothing took. */
  onExit(given: number): void {
    const { state } = this
    const code = given || state.failureCode
    if (code !== given) process.exitCode = code
    // eslint-disable-next-line @typescript-eslint/unbound-method -- it is only looked for in the stack
    this.explainExit(code, process.exit)
    if (state.explained) publishNotice({ code, explained: true })
    if (state.phase === 'exiting') this.printLostRecords()
    else this.finishSync(state.cause)
  }

  /** Awaits the hooks and the transports. It does not exit, so that Node still chooses the code. */
  private async onEmptyLoop(): Promise<void> {
    const { state } = this
    // With a cause, the loop is empty because the program has finished its shutdown after a signal.
    if (state.cause && hasHooks()) await this.runHooks(state.cause)
    if (state.hasFlushedAtEmptyLoop || !needsEventLoop()) return
    state.hasFlushedAtEmptyLoop = true
    // A record made in an `exit` listener would be too late for a transport that needs the loop.
    this.explainExit(Number(process.exitCode ?? 0))
    await flushBeforeExit(now())
  }

  private printLostRecords(): void {
    for (const record of this.state.records) record.printIfLost()
  }
}

export const ending = new Ending()

followEnding(ending)
