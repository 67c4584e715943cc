import { types } from 'node:util'
import { isMainThread } from 'node:worker_threads'
import { type Cause, isExitCode } from '../../lifecycle/cause'
import { ending } from '../../lifecycle/ending'
import { isInExitListener } from '../../lifecycle/process-events'
import { causeFrom } from '../../logger/fatal'
import { contextOfThrow, runInContext } from '../../logger/context'
import { CORE, type InternalLogger, POLICY } from '../../logger/internals'
import { endingReport, loggerOrDefault, logReport } from '../../logger/report'
import { settlesBy } from '../../output/clock'
import { levelName } from '../../output/levels'
import { isTerminal, wantsColors } from '../../output/terminal'
import { exceptionData } from '../../record/exception'
import { tryGet } from '../../record/read'
import { isExceptionData } from '../../traceback/render/chain'
import { renderTraceback } from '../../traceback/render/text'
import type { ExceptionData } from '../../traceback/types'
import { type Handler, handlerFor } from '../handlers'
import { revealLocals } from '../locals/pending'
import { type CrashOrigin, notifyExceptionListeners, programListens } from './listeners'
import { acceptsError, type ExceptionOptions } from './options'
import { processFields } from './process-fields'
import type { WorkerCrash } from './workers'

/** An error that nothing has caught. */
export interface Uncaught {
  error: unknown
  origin: CrashOrigin
  /** Set for the error of a worker, as its parent sees it. */
  worker?: { threadId: number; report: WorkerCrash | undefined }
}

/** An uncaught error that has been logged. */
export interface Crash {
  options: ExceptionOptions
  logger: InternalLogger
  /** Gives the error as plain, masked data. Most crashes never need that a second time. */
  exception: () => ExceptionData
  cause: Cause
  /** The exit code, should the process end for it. */
  code: number | Promise<number>
}

/**
 * Logs the error, tells the onException() listeners and runs its handler. The newest capture that
 * accepts the error does this. If `scope` and `ignore` leave none, the result is undefined.
 */
export function logCrash(
  active: readonly ExceptionOptions[],
  { error, origin: ownOrigin, worker }: Uncaught,
): Crash | undefined {
  revealLocals(error)
  const options = active.find((candidate) => {
    try {
      return acceptsError(candidate, error)
    } catch (failure) {
      const logger = loggerOrDefault(candidate.logger)
      logFailure(logger, ownOrigin, 'The scope or ignore predicate failed', failure)
      return true
    }
  })
  if (!options) return undefined

  const origin = isMainThread ? ownOrigin : 'worker'
  const logger = loggerOrDefault(options.logger)
  const handler = handlerFor(error, options.handlers)
  const level = handler?.level ?? 'fatal'
  const { masker } = logger[POLICY]
  const context = contextOfThrow(error)
  const { method, url } = context?.request ?? {}
  const fields = {
    ...(url !== undefined && { method, url: masker.maskText(url) }),
    ...processFields(masker, worker?.threadId),
  }
  const report = worker?.report
  const thrown = report ? { exception: report.exception } : { error }
  const record = runInContext(context, () =>
    endingReport(logger, { level, origin, fields, ...thrown }, report?.loggedTo),
  )
  const isLogged = levelName(level) !== 'silent' && record.writeIfEnabled()

  let data = report?.exception
  const exception = (): ExceptionData =>
    (data ??= exceptionIn(record.line, logger) ?? exceptionData(error, logger[POLICY]))

  // Node's own print will not come, so a crash that no one would see is printed here.
  const { sinks } = logger[CORE].output
  const isUnseen = !isLogged || (isTerminal(2) && !sinks.some((sink) => sink.onTerminal))
  if (isUnseen && level === 'fatal' && !report)
    record.print(`${renderTraceback(exception(), { colors: wantsColors(2) })}\n`)

  const cause = causeFrom(logger, record)
  if (!worker) {
    // If a listener of the program's calls process.exit(), this record explains that exit. The async
    // context can be lost on the way there, so any exit with code 1 is blamed on this crash too.
    const mayExit = programListens('uncaughtException') || programListens('unhandledRejection')
    ending.possibleCause.set(cause, (code) => mayExit && code === 1)
  }
  const code = ending.possibleCause.runReaction(() => {
    notifyExceptionListeners(
      () => ({ error, text: renderTraceback(exception()), origin }),
      (failure) => logFailure(logger, origin, 'An onException() listener failed', failure),
    )
    return runHandler(handler, error, options, (failure) =>
      logFailure(logger, origin, 'The handler of an uncaught error failed', failure),
    )
  })
  return { options, logger, exception, cause, code }
}

/** Ends the process: at once if it can, since the program is in an unknown state. */
export function exitAfterCrash({ cause, code, options }: Crash): void {
  ending.begin(cause)
  if (typeof code === 'number' && !ending.needsDraining) return ending.exit(cause, code)

  let chosen = options.exitCode ?? 1
  const handlerDone = Promise.resolve(code).then((value) => ending.failWith((chosen = value)))
  // An async handler gets half of the time. The rest is kept for the hooks and the transports.
  void settlesBy(ending.deadline - cause.timeoutMs / 2, handlerDone)
    .then(() => {
      ending.failWith(chosen)
      return ending.drain(cause)
    })
    .then(() => ending.exit(cause, chosen))
}

/** The exit code for a crash: its handler's, or that of the options. Never throws or rejects. */
function runHandler(
  handler: Handler | undefined,
  error: unknown,
  { exitCode = defaultExitCode() }: ExceptionOptions,
  onFailure: (failure: unknown) => void,
): Crash['code'] {
  const toExitCode = (result: unknown): number => (isExitCode(result) ? result : exitCode)
  const fail = (failure: unknown): number => {
    onFailure(failure)
    return exitCode
  }
  try {
    const result = handler?.handle(error as never)
    return types.isPromise(result) ? result.then(toExitCode, fail) : toExitCode(result)
  } catch (failure) {
    return fail(failure)
  }
}

/** As in Node, an `exit` listener that throws leaves the code of the exit that was under way. */
const defaultExitCode = (): number => (isInExitListener() && Number(process.exitCode)) || 1

/** Logs that a predicate, a listener or a handler of the user's has failed during a crash. */
function logFailure(
  logger: InternalLogger,
  origin: CrashOrigin,
  message: string,
  error: unknown,
): void {
  logReport(logger, { level: 'error', origin, message, error })
}

/**
 * Reads the error back from its record, which shows it as it was when it was thrown. A serializer
 * or a hook of the user's may have given it another shape, and the result is then undefined.
 */
function exceptionIn(line: string | undefined, logger: InternalLogger): ExceptionData | undefined {
  try {
    const logged = tryGet(JSON.parse(line ?? ''), logger[CORE].errorKey)
    return isExceptionData(logged) ? logged : undefined
  } catch {
    return undefined
  }
}
