import { messageOf } from '../record/read'
import { printable } from '../traceback/render/printable'
import { now } from './clock'
import { LEVELS } from './levels'
import { FlushOrder } from './exit-flush'
import type { SinkOwner, SinkWriter, LoggerSettings, Sink } from './sink'
import { writeToStderr } from './standard-streams'

export type ErrorListener = ((error: Error, transportName: string) => void) | 'silent'

/** What the output needs of its logger. */
export interface Voice {
  /** Makes the line of one of the logger's own records. */
  compose(level: number, message: string, fields: Record<string, unknown>): string
  levelChanged(): void
}

/** Fans each record out to the transports of one logger, and reports on those that fail. */
export class Output implements SinkOwner {
  readonly sinks: readonly Sink[]
  /** The lowest level that a transport has of its own. */
  floor = Infinity
  closed = false
  private readonly inlets: readonly SinkWriter[]
  private targets: readonly SinkWriter[]

  constructor(
    sinks: Sink[],
    readonly settings: LoggerSettings,
    private readonly voice: Voice,
    private readonly onError: ErrorListener | undefined,
  ) {
    this.sinks = [...new Set(sinks)].sort((a, b) => a.flushOrder - b.flushOrder)
    for (const sink of this.sinks) sink.attach(this)
    this.targets = this.inlets = this.sinks.map((sink) => sink.writerFor(this))
    this.measureFloor()
  }

  /** `loggerLevel` stands in for the level of a transport that has none. */
  write(line: string, level: number, loggerLevel: number): void {
    let taken = false
    let refused = false
    for (const sink of this.targets) {
      if (level < (sink.threshold ?? loggerLevel)) continue
      if (sink.closed) {
        refused = true
      } else {
        sink.write(line, level)
        taken = true
      }
    }
    if (refused && !taken) writeToStderr(line)
  }

  /** Runs `log` with the transports left out whose destination has its record already. */
  except(destinations: readonly string[], log: () => void): void {
    this.targets = this.sinks
      .filter((sink) => !destinations.includes(sink.destination))
      .map((sink) => sink.writerFor(this))
    try {
      log()
    } finally {
      this.targets = this.inlets
    }
  }

  /** Runs `log`, and gives the line of its record to the caller in place of the transports. */
  intercept(log: () => void): string | undefined {
    const { targets } = this
    let last: { line: string; level: number } | undefined
    const write = (line: string, level: number = LEVELS.info): void => {
      // A getter or a serializer has logged on the way, and that record is an ordinary one.
      if (last) {
        for (const sink of targets)
          if (!sink.closed && last.level >= (sink.threshold ?? 0)) sink.write(last.line, last.level)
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
    await Promise.all(this.openSinks().map((sink) => sink.flushBy(deadline)))
  }

  flushSync(): void {
    const deadline = now() + this.settings.timeoutMs
    for (const sink of this.sinks) sink.hurry()
    for (const sink of this.sinks) sink.flushSyncBy(deadline)
  }

  async close(): Promise<void> {
    this.closed = true
    const deadline = now() + this.settings.timeoutMs
    for (const sink of this.sinks) sink.hurry()
    // Files close last, so that they can take the report of another transport's failure.
    for (const sink of this.openSinks().reverse()) await sink.detach(this, deadline)
  }

  levelChanged(): void {
    this.measureFloor()
    this.voice.levelChanged()
  }

  failed(sink: Sink, error: unknown): void {
    const message = `The transport ${sink.name} failed: ${messageOf(error)}`
    if (this.onError) this.notify(error, sink.name)
    else this.say(LEVELS.error, message, { transport: sink.name, err: error }, sink, false)
  }

  tally(sink: Sink, dropped: number, recovered: boolean): void {
    const cost = `dropped ${dropped} ${dropped === 1 ? 'record' : 'records'}`
    const message = `The transport ${sink.name} ${recovered ? `works again; it ${cost}` : cost}`
    this.say(LEVELS.warn, message, { transport: sink.name, dropped }, sink, recovered)
  }

  /** Reports a failure that no record can be made of. */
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

  private say(
    level: number,
    message: string,
    fields: Record<string, unknown>,
    subject: Sink,
    toSubject: boolean,
  ): void {
    const listeners = this.openSinks().filter(
      (sink) =>
        (sink !== subject || toSubject) &&
        level >= (sink.threshold ?? 0) &&
        // A failed delivery must not raise another alert.
        !(sink.flushOrder === FlushOrder.network && subject.flushOrder === FlushOrder.network),
    )
    const line = this.voice.compose(level, message, fields)
    for (const sink of listeners) sink.writerFor(this).write(line, level)
    const heard = listeners.some((sink) => sink.healthy && sink.flushOrder !== FlushOrder.network)
    if (!heard && !this.onError) writeToStderr(`lastword: ${printable(message)}\n`)
  }

  openSinks(): Sink[] {
    return this.sinks.filter((sink) => !sink.closed)
  }

  private measureFloor(): void {
    this.floor = Math.min(...this.sinks.map((sink) => sink.threshold ?? Infinity))
  }
}
