import { randomUUID } from 'node:crypto'
import { markAsLogged, wasLoggedInScope } from '../../capture/logged-errors'
import {
  type Context,
  contextOfThrow,
  createRequestContext,
  currentContext,
  runInContext,
  sequenceNumber,
} from '../../logger/context'
import { loggerOrDefault, logReport, type Report } from '../../logger/report'
import { now } from '../../output/clock'
import { tryGet } from '../../record/read'
import type { Fields } from '../../record/types'
import { flushBeforeFreeze, flushBeforeFreezeSync } from './flush'
import { type HttpEvent, httpEventOf } from './http-event'
import { expectRuntimePrint } from './runtime-print'
import { TimeoutWatch } from './timeout'
import type { LambdaContext, Settings } from './types'

/** With provisioned concurrency, no caller has waited for the process to start. */
let isColdStart = process.env.AWS_LAMBDA_INITIALIZATION_TYPE !== 'provisioned-concurrency'

/** The invocations that have not ended. The runtime ends them when the event loop runs empty. */
const running = new Set<Invocation>()

function onEmptyLoop(): void {
  for (const invocation of running) {
    invocation.succeed(undefined)
    invocation.endSync()
  }
}

/** One call of the handler: its context, its one record, and the flush at its end. */
export class Invocation {
  private readonly start = sequenceNumber()
  private readonly startedAt = now()
  private readonly timeoutAt: number
  private readonly http: HttpEvent | undefined
  private readonly context: Context
  private readonly watch: TimeoutWatch | undefined
  private hasOutcome = false
  private awaitsEmptyLoop = false
  private failure: { error: unknown } | undefined

  constructor(
    event: unknown,
    private readonly lambda: LambdaContext,
    private readonly settings: Settings,
  ) {
    // A caller other than the runtime, such as a test, does not wait for an empty loop.
    for (const earlier of running) if (earlier.awaitsEmptyLoop) earlier.close()
    if (running.size === 0) process.prependListener('beforeExit', onEmptyLoop)
    running.add(this)
    expectRuntimePrint(false)

    this.http = httpEventOf(event)
    const fields = { reqId: lambda.awsRequestId ?? randomUUID(), coldStart: isColdStart }
    isColdStart = false
    this.context = createRequestContext(fields, this.http ?? {})
    const remainingMs = Number(lambda.getRemainingTimeInMillis?.())
    this.timeoutAt = remainingMs > 0 ? now() + remainingMs : Infinity
    if (settings.timeoutMarginMs > 0 && this.timeoutAt < Infinity)
      this.watch = new TimeoutWatch(this.timeoutAt, this.context, { ...this.http }, settings)
  }

  /** The invocation that a call is part of, as when a wrapped router calls a wrapped handler. */
  static enclosing({ awsRequestId }: LambdaContext): Invocation | undefined {
    const scope = currentContext()?.scope
    return [...running].find(
      ({ context, lambda, awaitsEmptyLoop }) =>
        context.scope === scope &&
        !awaitsEmptyLoop &&
        // A runtime may begin the next invocation from within this one.
        (awsRequestId === undefined || awsRequestId === lambda.awsRequestId),
    )
  }

  run<Result>(work: () => Result): Result {
    return runInContext(this.context, work)
  }

  succeed(result: unknown): void {
    if (this.hasOutcome) return
    this.hasOutcome = true
    if (!this.settings.access) return
    const given = tryGet(result, 'statusCode')
    const status = typeof given === 'number' ? given : 200
    const level = this.http && status >= 500 ? 'warn' : 'info'
    this.run(() =>
      this.log({ level, message: 'invocation completed', fields: this.fields(status) }),
    )
  }

  fail(error: unknown): void {
    // The runtime passes the rejection of an async handler on to context.fail().
    if (this.failure && Object.is(this.failure.error, error)) return
    this.failure = { error }
    expectRuntimePrint(true)
    this.hasOutcome = true
    const { context, start } = this
    if (wasLoggedInScope(error, start, context.scope)) return
    runInContext(
      this.run(() => contextOfThrow(error, start)),
      () => {
        const { place } = this.settings
        if (this.log({ level: 'error', error, fields: this.fields(500), place }))
          markAsLogged(error)
      },
    )
  }

  async end(): Promise<void> {
    if (this.close()) await flushBeforeFreeze(this.timeoutAt)
  }

  endSync(): void {
    if (this.close()) flushBeforeFreezeSync(this.timeoutAt)
  }

  /** Flushes, but leaves the invocation open until the loop is empty. It can still log, and time out. */
  endAtEmptyLoop(): void {
    this.awaitsEmptyLoop = true
    if (this.watch) this.watch.hasAnswered = true
    flushBeforeFreezeSync(this.timeoutAt)
  }

  /** Returns false if the invocation had ended already. */
  private close(): boolean {
    if (!running.delete(this)) return false
    if (running.size === 0) process.off('beforeExit', onEmptyLoop)
    this.watch?.stop()
    this.context.request!.isAnswered = true
    return true
  }

  private fields(status: number): Fields {
    const durationMs = Math.round(now() - this.startedAt)
    return this.http ? { ...this.http, status, durationMs } : { durationMs }
  }

  private log(report: Omit<Report, 'origin'>): boolean {
    return logReport(loggerOrDefault(this.settings.logger), { ...report, origin: 'lambda' })
  }
}
