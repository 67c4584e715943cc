// Lambda kills the process at a timeout, so the record is written just before. A timer does that.
// If the event loop is blocked, the task of captureHangs() takes over on the watchdog thread.
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { MessageChannel, type MessagePort } from 'node:worker_threads'
import { descriptorSinks, prepareRecord } from '../../capture/hangs/records'
import { detectHangs, type HangTaskSettings } from '../../capture/hangs/task'
import { checkInspector } from '../../capture/inspector'
import { startTask } from '../../capture/watchdog'
import { channelCode, probeCode, type Sample } from '../../capture/watchdog/probe'
import { type Context, fieldsOfContext, runInContext } from '../../logger/context'
import { CORE, type InternalLogger } from '../../logger/internals'
import { isLogging } from '../../logger/log'
import { loggerOrDefault, logReport } from '../../logger/report'
import { clearTimeout, now, setTimeout } from '../../output/clock'
import type { Fields } from '../../record/types'
import { activeResources } from '../../runtime/activity'
import { flushBeforeTimeout } from './flush'
import type { Settings } from './types'

const TYPE = 'InvocationTimeout'
const MESSAGE = 'The invocation is about to time out'

/** The thread that first changes the state from `watching` writes the record. */
const State = { watching: 0, over: 1, writtenByWatchdog: 2, preparing: 4 } as const
const STATE_MASK = 7

/** The margin takes at most this part of a short invocation's time. */
const LARGEST_MARGIN_SHARE = 0.25
/** The watchdog waits two polls for the timer to log, and then interrupts the main thread at each poll. */
const POLLS_PER_MARGIN = 10
const INTERRUPTS = 4
const LONGEST_TIMER_MS = 2 ** 31 - 1

let isWatchdogUp: boolean | undefined

/** Starts the thread once, during the function's initialisation. Says whether it runs. */
export function startWatchdog(logger: InternalLogger): boolean {
  if (isWatchdogUp !== undefined) return isWatchdogUp
  const onError = (error: unknown): void => {
    isWatchdogUp = false
    logger[CORE].output.notify(error, 'the watchdog of withLambda')
  }
  try {
    checkInspector('It')
    startTask(idleTask, { settings: undefined, onError })
    isWatchdogUp = true
  } catch (error) {
    onError(error)
  }
  return isWatchdogUp === true
}

/** Keeps the watchdog thread alive between invocations, since it ends when it has no task. */
function* idleTask(): Generator<number, never> {
  for (;;) yield Infinity
}

/** Logs and flushes shortly before `timeoutAt`, unless stop() comes first. */
export class TimeoutWatch {
  /** Set once the handler has answered. If the process then outlives the timeout, it was only frozen. */
  hasAnswered = false
  private readonly state = new Int32Array(new SharedArrayBuffer(4))
  private readonly timer: NodeJS.Timeout
  private readonly stopTask: (() => void) | undefined
  private port: MessagePort | undefined

  constructor(
    private readonly timeoutAt: number,
    private readonly context: Context,
    private readonly fields: Fields,
    private readonly settings: Settings,
  ) {
    const remainingMs = timeoutAt - now()
    const marginMs = Math.min(settings.timeoutMarginMs, remainingMs * LARGEST_MARGIN_SHARE)
    const delayMs = Math.min(remainingMs - marginMs, LONGEST_TIMER_MS)
    this.timer = setTimeout(this.onTimer, delayMs).unref()
    if (settings.watchdog && isWatchdogUp) this.stopTask = this.startTask(marginMs)
  }

  stop(): void {
    clearTimeout(this.timer)
    this.claim()
    this.stopTask?.()
  }

  private get logger(): InternalLogger {
    return loggerOrDefault(this.settings.logger)
  }

  private claim(): boolean {
    return Atomics.compareExchange(this.state, 0, State.watching, State.over) === State.watching
  }

  private startTask(marginMs: number): () => void {
    const channel = `lastword:timeout:${this.timeoutAt}:${Math.random()}`
    const { port1, port2 } = new MessageChannel()
    this.port = port1
    // A native call, such as execSync(), cannot be interrupted. The thread then writes this itself.
    const bindings = { origin: 'lambda', ...fieldsOfContext(this.context), ...this.fields }
    port1.postMessage(prepareRecord(this.logger, timeoutError(''), bindings))
    const pollMs = marginMs / POLLS_PER_MARGIN
    const settings: HangTaskSettings = {
      progress: this.state,
      stateMask: STATE_MASK,
      states: State,
      port: port2,
      startAt: this.timeoutAt - marginMs,
      pollMs,
      limitMs: pollMs,
      probe: probeCode(`((sample) => ${channelCode(channel)}.publish(sample))`),
      attempts: INTERRUPTS,
      retryMs: pollMs,
      writeAttempts: POLLS_PER_MARGIN,
    }
    subscribe(channel, this.onProbe)
    // startWatchdog() reports a failure of the thread.
    const stop = startTask(detectHangs, { settings, transfer: [port2], onError: () => {} })
    return () => {
      stop()
      unsubscribe(channel, this.onProbe)
      port1.close()
    }
  }

  private readonly onTimer = (): void => {
    if (this.claim()) return this.log(awaitedAt(), { waitingFor: countsOf(activeResources()) })
    if (Atomics.load(this.state, 0) !== State.writtenByWatchdog) return
    const written = descriptorSinks(this.logger).map((sink) => sink.destination)
    this.logger[CORE].output.except(written, () => this.log('', {}))
  }

  /** The watchdog's interrupt calls this in the middle of the code that blocks the thread. */
  private readonly onProbe = (message: unknown): void => {
    const sample = message as Sample
    if (sample.rawFrames) return this.port?.postMessage(sample)
    // An empty stack means that the loop is free and the timer will log. Inside a log call it is not safe to.
    if (sample.calls !== '' && !isLogging() && this.claim())
      this.log(sample.calls, { blocked: true })
  }

  private log(calls: string, details: Fields): void {
    const remainingMs = Math.round(this.timeoutAt - now())
    if (remainingMs < 0 && this.hasAnswered) return
    runInContext(this.context, () =>
      logReport(this.logger, {
        level: 'error',
        origin: 'lambda',
        error: timeoutError(calls),
        fields: { ...this.fields, remainingMs, ...details },
        place: () => this.settings.wrappedAt,
      }),
    )
    flushBeforeTimeout(this.timeoutAt)
  }
}

/** Creates a real error, so that its frames get their source lines. */
const timeoutError = (calls: string): Error =>
  Object.assign(new Error(MESSAGE), { name: TYPE, stack: `${TYPE}: ${MESSAGE}${calls}` })

/** The stack of the application's latest pending `await`. Only captureOrigins({ deep }) knows it. */
function awaitedAt(): string {
  const { pendingAwait } =
    require('../../capture/origins/deep/pending-await') as typeof import('../../capture/origins/deep/pending-await')
  // On Lambda the main program is the runtime, which awaits the handler.
  return pendingAwait(process.env.AWS_LAMBDA_RUNTIME_API && process.argv[1])
}

function countsOf(kinds: string[]): Record<string, number> {
  const counts: Record<string, number> = {}
  for (const kind of kinds) counts[kind] = (counts[kind] ?? 0) + 1
  return counts
}
