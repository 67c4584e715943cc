// fatal(), and what it shares with the other ways to end: shutdown(), a crash, a signal and an exit.
import { type AnyFunction, type Cause, type EndingRecord, isExitCode } from '../lifecycle/cause'
import { ending } from '../lifecycle/ending'
import { isLocal } from '../output/exit-flush'
import type { Sink } from '../output/sink'
import { writeToStderr } from '../output/standard-streams'
import { tryGet, tryHas } from '../record/read'
import { callerPlace, NO_LOGGED_PLACE } from '../record/site'
import { callerOf } from '../traceback/extract'
import { isError } from '../traceback/is-error'
import { withOwnFields } from './child'
import {
  BINDINGS,
  CORE,
  type InternalLogger,
  isEnabled,
  isLastwordLogger,
  levelOfTransports,
  lowestLevel,
  type Method,
  standardLevel,
} from './internals'
import { type CallOptions, logCall, whileLogging, writeRecord } from './log'

export function createFatalMethod(owner: InternalLogger): Method {
  function fatal(this: unknown, ...args: unknown[]): void {
    const logger = isLastwordLogger(this) ? this : owner
    const { exitOnFatal, output, pinoRules } = logger[CORE]
    if (pinoRules && !isEnabled(logger, standardLevel(logger, 'fatal'))) return
    const record = fatalRecord(logger, fatal, args, pinoRules ? writeRecord : undefined)
    const cause = causeFrom(logger, record)
    if (exitOnFatal) {
      // An error's own `exitCode` is that of a child process that failed, so it does not count.
      const codes = args.map((value) => (isError(value) ? undefined : tryGet(value, 'exitCode')))
      return ending.exit(cause, codes.find(isExitCode) ?? 1)
    }
    record.writeIfEnabled()
    // A program written for pino calls process.exit(1) next, and this record explains that exit.
    ending.possibleCause.set({ ...cause, skipsHooks: true }, (code) => code === 1)
    output.flushSync()
  }
  return fatal
}

/** Encodes the record of a call to `method`, which is fatal() or shutdown(), at level 60. */
export function fatalRecord(
  logger: InternalLogger,
  method: AnyFunction,
  args: unknown[],
  write = writeWithCaller(method),
): LoggedEnding {
  const level = standardLevel(logger, 'fatal')
  const options = { level, write, isException: false, method, place: callerPlace(method) }
  return new LoggedEnding(logger, level, () => logCall(logger, options, [...args]))
}

/** Without an error, only `caller` can say which line ended the process. */
function writeWithCaller(method: AnyFunction): CallOptions['write'] {
  return (logger, call, level) => {
    const fields = call.fields ?? {}
    const hasPlace =
      tryHas(fields, logger[CORE].errorKey) ||
      tryHas(fields, 'caller') ||
      logger[BINDINGS]().keys.includes('caller')
    const placed = hasPlace ? logger : withOwnFields(logger, { caller: callerOf(method) })
    writeRecord(placed, call, level)
  }
}

/** Makes a cause for the process to end. It has this logger's deadline, and logs hooks that fail. */
export function causeFrom(logger: InternalLogger, record?: EndingRecord): Cause {
  return {
    record,
    timeoutMs: logger[CORE].output.settings.timeoutMs,
    onHookFailure(message, ...thrown) {
      const level = standardLevel(logger, 'error')
      if (!isEnabled(logger, level)) return
      const isException = thrown.length > 0
      const options = { level, write: writeRecord, isException, place: NO_LOGGED_PLACE }
      logCall(logger, options, [...thrown, message])
    },
  }
}

/**
 * A record that ends the process, or may turn out to. It is encoded at once, and reaches each
 * transport at most once: by writeIfEnabled() at first, and by ensureWritten() once the process ends.
 * Both call Sink.write() themselves, and not Output.write().
 */
export class LoggedEnding implements EndingRecord {
  readonly line: string | undefined
  private readonly writtenTo = new Set<Sink>()
  private isPrinted = false

  /** `log` makes the record. `loggedTo` are the destinations that another thread has written it to. */
  constructor(
    private readonly logger: InternalLogger,
    private readonly level: number,
    log: () => void,
    private readonly loggedTo: readonly string[] = [],
  ) {
    this.line = logger[CORE].output.intercept(log)
  }

  /** Writes the record by the usual levels, and says whether the logger's level let it through. */
  writeIfEnabled(): boolean {
    const { logger, level } = this
    if (this.line === undefined || !isEnabled(logger, level)) return false
    this.writeTo((sink) => level >= (sink.threshold ?? levelOfTransports(logger)))
    if (this.writtenTo.size === 0 && logger[CORE].output.closed) this.print()
    return true
  }

  /** Writes the record whatever the logger's level, or prints it if no transport takes it. */
  ensureWritten(): void {
    if (lowestLevel(this.logger) !== Infinity) {
      this.writeTo((sink) => this.level >= (sink.threshold ?? 0))
      // If every local transport has a higher level of its own, the one with the lowest takes it.
      if (![...this.writtenTo].some(isLocal)) {
        const local = this.logger[CORE].output.openSinks().filter(isLocal)
        const lowest = Math.min(...local.map((sink) => sink.threshold ?? 0))
        this.writeTo((sink) => isLocal(sink) && sink.threshold === lowest && lowest !== Infinity)
      }
    }
    if (this.writtenTo.size === 0) this.printIfLost()
  }

  /** Prints the record unless a transport that works has it. */
  printIfLost(): void {
    const isKept = this.loggedTo.length > 0 || [...this.writtenTo].some((sink) => sink.healthy)
    if (!isKept) this.print()
  }

  /** Prints the record, or `text` in its place, on stderr. Only the first call prints. */
  print(text = this.line): void {
    if (this.isPrinted || text === undefined) return
    this.isPrinted = true
    whileLogging(() => writeToStderr(text))
  }

  private writeTo(accepts: (sink: Sink) => boolean): void {
    const { line, level } = this
    if (line === undefined) return
    const { output } = this.logger[CORE]
    for (const sink of output.openSinks()) {
      if (this.writtenTo.has(sink) || !accepts(sink) || !sink.covers(level)) continue
      if (this.loggedTo.length > 0 && this.loggedTo.includes(sink.destination)) continue
      this.writtenTo.add(sink)
      whileLogging(() => sink.write(line, level, output.settings))
    }
  }
}
