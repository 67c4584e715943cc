import { types } from 'node:util'
import { isMainThread, threadId as ownThreadId } from 'node:worker_threads'
import { type Cause, isExitCode } from '../../lifecycle/cause'
import { ending, isInExitListener } from '../../lifecycle/ending'
import { causeFrom } from '../../logger/fatal'
import { contextOfThrow, runInContext } from '../../logger/context'
import { CORE, type InternalLogger, POLICY } from '../../logger/internals'
import { endingReport, loggerOrDefault, logReport } from '../../logger/report'
import { levelName } from '../../output/levels'
import { isTerminal, wantsColors } from '../../output/terminal'
import { exceptionData } from '../../record/exception'
import type { Fields } from '../../record/types'
import { renderTraceback } from '../../traceback/render/text'
import type { ExceptionData } from '../../traceback/types'
import { handlerFor } from '../handlers'
import { revealLocals } from '../locals/pending'
import { announce, type CrashOrigin } from './listeners'
import { claims, type ExceptionOptions } from './options'
import { programListens } from './other-listeners'
import { runtimeFacts } from './runtime'
import type { CrashNote } from './threads'

/** An error that nothing has caught. */
export interface Uncaught {
  error: unknown
  origin: CrashOrigin
  /** For the error of a worker, as seen from its parent. */
  worker?: { threadId: number; note: CrashNote | undefined }
}

/** One that has been logged. */
export interface Crash {
  options: ExceptionOptions
  logger: InternalLogger
  exception: ExceptionData
  cause: Cause
  /** The exit code, should the process end for it. */
  code: number | Promise<number>
}

/** Logs the error and runs its handler, for the newest capture that claims it, if any does. */
export function logCrash(
  active: readonly ExceptionOptions[],
  uncaught: Uncaught,
): Crash | undefined {
  const { error, worker } = uncaught
  revealLocals(error)
  const origin = isMainThread ? uncaught.origin : 'worker'
  const options = active.find((one) => claimsSafely(one, uncaught))
  if (!options) return undefined
  const logger = loggerOrDefault(options.logger)
  const level = handlerFor(error, options.handlers)?.level ?? 'fatal'
  const fields = { ...whereabouts(worker?.threadId), runtime: runtimeFacts(logger[POLICY].masker) }
  const note = worker?.note
  const thrown = note ? { exception: note.exception } : { error }
  const record = runInContext(contextOfThrow(error), () =>
    endingReport(logger, { level, origin, fields, ...thrown }, note?.loggedTo),
  )
  const isLogged = levelName(level) !== 'silent' && record.offer()

  const exception = note?.exception ?? exceptionData(error, logger[POLICY])
  // Node's own print will not come, so a crash that no one would see is printed here.
  const { sinks } = logger[CORE].output
  const isUnseen = !isLogged || (isTerminal(2) && !sinks.some((sink) => sink.onTerminal))
  if (isUnseen && level === 'fatal' && !note)
    record.print(`${renderTraceback(exception, { colors: wantsColors(2) })}\n`)

  const cause = causeFrom(logger, record)
  if (!worker) {
    // Not each way from a listener to its exit can be traced, and 1 is the usual code of a crash.
    const mayExit = programListens('uncaughtException') || programListens('unhandledRejection')
    ending.possibleCause.set(cause, (code) => mayExit && code === 1)
  }
  const code = ending.possibleCause.trace(() => {
    announce({ error, text: renderTraceback(exception), origin }, (failure) =>
      logFailure(logger, origin, 'An onException() listener failed', failure),
    )
    return runHandler({ error, origin }, options, logger)
  })
  return { options, logger, exception, cause, code }
}

/** The exit code for a crash: its handler's, or that of the options. Never throws or rejects. */
function runHandler(
  { error, origin }: Uncaught,
  { exitCode = defaultExitCode(), handlers }: ExceptionOptions,
  logger: InternalLogger,
): Crash['code'] {
  const settle = (code: unknown): number => (isExitCode(code) ? code : exitCode)
  const fail = (failure: unknown): number => {
    logFailure(logger, origin, 'The handler of an uncaught error failed', failure)
    return exitCode
  }
  try {
    const result = handlerFor(error, handlers)?.handle(error as never)
    return types.isPromise(result) ? result.then(settle, fail) : settle(result)
  } catch (failure) {
    return fail(failure)
  }
}

/** As in Node, an `exit` listener that throws leaves the code of the exit that was under way. */
const defaultExitCode = (): number => (isInExitListener() && Number(process.exitCode)) || 1

/** For the user's code that fails while it deals with a crash. */
function logFailure(
  logger: InternalLogger,
  origin: CrashOrigin,
  message: string,
  error: unknown,
): void {
  logReport(logger, { level: 'error', origin, message, error })
}

function claimsSafely(options: ExceptionOptions, { error, origin }: Uncaught): boolean {
  try {
    return claims(options, error)
  } catch (failure) {
    logFailure(
      loggerOrDefault(options.logger),
      origin,
      'The scope or ignore predicate failed',
      failure,
    )
    return true
  }
}

function whereabouts(threadId = ownThreadId): Fields {
  const cluster = process.send && (require('node:cluster') as typeof import('node:cluster').default)
  return { threadId: threadId === 0 ? undefined : threadId, workerId: cluster?.worker?.id }
}
