import { type Cause, type EndingRecord } from '../lifecycle/cause'
import { FlushOrder } from '../output/exit-flush'
import type { Sink } from '../output/sink'
import { writeToStderr } from '../output/standard-streams'
import { dispatch, whileLogging, write } from './log'
import { CORE, type InternalLogger, LEVEL_VALUE, lowestLevel } from './internals'
import { LEVELS } from '../output/levels'
import { NO_LOGGED_PLACE } from '../record/site'

const isLocal = (sink: Sink): boolean => sink.flushOrder !== FlushOrder.network

/**
 * A record that ends the process, or may yet turn out to. It is encoded at once, and reaches each
 * transport at most once: by the usual levels first, and whatever the level once the process ends.
 */
export class LoggedEnding implements EndingRecord {
  private readonly line: string | undefined
  private readonly takers = new Set<Sink>()
  private isPrinted = false

  /** `log` makes the record. `loggedTo` are the destinations that another thread has given it to. */
  constructor(
    private readonly logger: InternalLogger,
    private readonly level: number,
    log: () => void,
    private readonly loggedTo: readonly string[] = [],
  ) {
    this.line = logger[CORE].output.intercept(log)
  }

  /** Writes it as any record is written, and says whether the logger's level let it through. */
  offer(): boolean {
    const { logger, level } = this
    if (this.line === undefined || level < lowestLevel(logger)) return false
    this.writeTo((sink) => level >= (sink.threshold ?? logger[LEVEL_VALUE]))
    if (this.takers.size === 0 && logger[CORE].output.closed) this.print()
    return true
  }

  ensureWritten(): void {
    if (lowestLevel(this.logger) !== Infinity) {
      this.writeTo((sink) => this.level >= (sink.threshold ?? 0))
      // Each local transport has a higher level of its own, so the least strict one takes it.
      if (![...this.takers].some(isLocal)) {
        const local = this.logger[CORE].output.openSinks().filter(isLocal)
        const least = Math.min(...local.map((sink) => sink.threshold ?? 0))
        this.writeTo((sink) => isLocal(sink) && sink.threshold === least && least !== Infinity)
      }
    }
    if (this.takers.size === 0) this.printIfLost()
  }

  printIfLost(): void {
    const isKept = this.loggedTo.length > 0 || [...this.takers].some((sink) => sink.healthy)
    if (!isKept) this.print()
  }

  /** Prints it on stderr, once. */
  print(text = this.line): void {
    if (this.isPrinted || text === undefined) return
    this.isPrinted = true
    whileLogging(() => writeToStderr(text))
  }

  private writeTo(wants: (sink: Sink) => boolean): void {
    const { line, level } = this
    if (line === undefined) return
    const { output } = this.logger[CORE]
    for (const sink of output.openSinks()) {
      if (this.takers.has(sink) || !wants(sink)) continue
      if (this.loggedTo.length > 0 && this.loggedTo.includes(sink.destination)) continue
      this.takers.add(sink)
      whileLogging(() => sink.writerFor(output).write(line, level))
    }
  }
}

/** A cause for the process to end, under the deadline of this logger. */
export function causeFrom(logger: InternalLogger, record?: EndingRecord): Cause {
  return {
    record,
    timeoutMs: logger[CORE].output.settings.timeoutMs,
    onHookFailure(message, ...thrown) {
      const isException = thrown.length > 0
      if (lowestLevel(logger) > LEVELS.error) return
      const route = { level: LEVELS.error, deliver: write, isException, place: NO_LOGGED_PLACE }
      dispatch(logger, route, [...thrown, message])
    },
  }
}
