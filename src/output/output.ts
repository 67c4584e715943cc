// The way from a logger to its transports. Output gives each line to every Sink, which is the base
// class of all transports. to-sink.ts wraps a user's own stream in one, and exit-flush.ts lists the
// sinks that have to be flushed when the process ends.
import { messageOf } from '../record/read'
import { printable } from '../traceback/render/printable'
import { now } from './clock'
import { LEVELS } from './levels'
import { isLocal, startNetworkFlush } from './exit-flush'
import type { LoggerSettings, Sink, SinkOwner } from './sink'
import { writeToStderr } from './standard-streams'

export type ErrorListener = ((error: Error, transportName: string) => void) | 'silent'

/** What the output needs of its logger. */
export interface LoggerCallbacks {
  /** Builds the line of a record about a transport, in the logger's format. */
  compose(level: number, message: string, fields: Record<string, unknown>): string
  levelChanged(): void
}

/** Fans each record out to the transports of one logger, and reports on those that fail. */
export class Output implements SinkOwner {
  readonly sinks: readonly Sink[]
  /** The lowest level that a transport has of its own. */
  lowestThreshold = Infinity
  closed = false
  /** Where write() puts lines: the sinks, except during except() and intercept(). */
  private targets: readonly Pick<Sink, 'threshold' | 'closed' | 'write'>[]

  constructor(
    sinks: Sink[],
    readonly settings: LoggerSettings,
    private readonly logger: LoggerCallbacks,
    private readonly onError: ErrorListener | undefined,
  ) {
    this.sinks = [...new Set(sinks)].sort((a, b) => a.flushOrder - b.flushOrder)
    for (const sink of this.sinks) sink.attach(this)
    this.targets = this.sinks
    this.updateLowestThreshold()
  }

  /** `loggerLevel` applies to the transports that have no level of their own. */
  write(line: string, level: number, loggerLevel: number): void {
    let taken = false
    let refused = false
    for (const sink of this.targets) {
      if (level < (sink.threshold ?? loggerLevel)) continue
      if (sink.closed) {
        refused = true
      } else {
        sink.write(line, level, this.settings)
        taken = true
      }
    }
    if (refused && !taken) writeToStderr(line)
  }

  /** Runs `log` without the transports of these destinations, which have its record already. */
  except(destinations: readonly string[], log: () => void): void {
    this.targets = this.sinks.filter((sink) => !destinations.includes(sink.destination))
    try {
      log()
    } finally {
      this.targets = this.sinks
    }
  }

  /** Runs `log`, and returns the line of its record instead of writing it. */
  intercept(log: () => void): string | undefined {
    const { targets } = this
    let last: { line: string; level: number } | undefined
    const write = (line: string, level: number = LEVELS.info): void => {
      // An earlier line was logged by a getter or a serializer, and is written as usual.
      for (const sink of targets) {
        if (!last || sink.closed || last.level < (sink.threshold ?? 0)) continue
        sink.write(last.line, last.level, this.settings)
      }
      last = { line, level }
    }
    this.targets = [{ threshold: 0, closed: false, write }]
    try {
      log()
    } finally {
      this.targets = targets
    }
    return last?.line
  }

  async flush(): Promise<void> {
    const deadline = now() + this.settings.timeoutMs
    await Promise.all(this.openSinks().map((sink) => sink.flushUntil(deadline)))
  }

  flushSync(): void {
    const deadline = now() + this.settings.timeoutMs
    startNetworkFlush(this.sinks)
    for (const sink of this.sinks) sink.flushSyncUntil(deadline)
  }

  async close(): Promise<void> {
    this.closed = true
    const deadline = now() + this.settings.timeoutMs
    startNetworkFlush(this.sinks)
    // Files close last, so that they can take the report of another transport's failure.
    for (const sink of this.openSinks().reverse()) await sink.detach(this, deadline)
  }

  levelChanged(): void {
    this.updateLowestThreshold()
    this.logger.levelChanged()
  }

  reportFailure(sink: Sink, error: unknown): void {
    const message = `The transport ${sink.name} failed: ${messageOf(error)}`
    if (this.onError) this.notify(error, sink.name)
    else this.logNotice(LEVELS.error, message, { transport: sink.name, err: error }, sink, false)
  }

  reportDropped(sink: Sink, dropped: number, recovered: boolean): void {
    const cost = `dropped ${dropped} ${dropped === 1 ? 'record' : 'records'}`
    const message = `The transport ${sink.name} ${recovered ? `works again; it ${cost}` : cost}`
    this.logNotice(LEVELS.warn, message, { transport: sink.name, dropped }, sink, recovered)
  }

  /** Passes a failure to `onError`, or else to stderr, without logging a record. */
  notify(error: unknown, source: string): void {
    if (this.onError === 'silent') return
    try {
      const cause = error instanceof Error ? error : new Error(messageOf(error), { cause: error })
      if (this.onError) return this.onError(cause, source)
    } catch (failure) {
      writeToStderr(`lastword: onError failed: ${printable(messageOf(failure))}\n`)
    }
    writeToStderr(`lastword: ${source} failed: ${printable(messageOf(error))}\n`)
  }

  /** Logs a record about `subject` in the other transports, or else prints it on stderr. */
  private logNotice(
    level: number,
    message: string,
    fields: Record<string, unknown>,
    subject: Sink,
    toSubject: boolean,
  ): void {
    const recipients = this.openSinks().filter(
      (sink) =>
        (sink !== subject || toSubject) &&
        level >= (sink.threshold ?? 0) &&
        // A failed delivery must not raise another alert.
        (isLocal(sink) || isLocal(subject)),
    )
    const line = this.logger.compose(level, message, fields)
    for (const sink of recipients) sink.write(line, level, this.settings)
    const isLogged = recipients.some((sink) => sink.healthy && isLocal(sink))
    if (!isLogged && !this.onError) writeToStderr(`lastword: ${printable(message)}\n`)
  }

  openSinks(): Sink[] {
    return this.sinks.filter((sink) => !sink.closed)
  }

  private updateLowestThreshold(): void {
    this.lowestThreshold = Math.min(...this.sinks.map((sink) => sink.threshold ?? Infinity))
  }
}
