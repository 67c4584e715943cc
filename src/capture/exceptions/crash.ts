import { isMainThread, threadId as ownThreadId } from 'node:worker_threads'
import { explainExitWithin } from '../../lifecycle/announce'
import { contextOf, runIn } from '../../logger/context'
import { CORE, type Instance, POLICY } from '../../logger/internals'
import { loggerOrDefault, report } from '../../logger/report'
import { writeToStderr } from '../../output/standard-streams'
import { isTerminal, wantsColors } from '../../output/terminal'
import { exceptionData } from '../../record/exception'
import type { Fields } from '../../record/types'
import { renderTraceback } from '../../traceback/text'
import type { ExceptionData } from '../../traceback/types'
import { handlerFor } from '../handlers'
import { revealLocals } from '../locals/held'
import { announce, type CrashOrigin } from './listeners'
import { claims, type ExceptionOptions } from './options'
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
export interface Crash extends Uncaught {
  options: ExceptionOptions
  logger: Instance
  exception: ExceptionData
}

/** Logs the error for the newest capture that claims it, if any does. */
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
  const { output } = logger[CORE]
  const level = handlerFor(error, options.handlers)?.level ?? 'fatal'
  const fields = { ...whereabouts(worker?.threadId), runtime: runtimeFacts(logger[POLICY].masker) }
  const note = worker?.note

  let logged = false
  output.except(note?.loggedTo ?? [], () => {
    const thrown = note ? { exception: note.exception } : { error }
    logged = runIn(contextOf(error), () => report(logger, { level, origin, fields, ...thrown }))
  })

  const exception = note?.exception ?? exceptionData(error, logger[POLICY])
  // Node's own print will not come, so a crash that no one would see is printed here.
  const unseen = !logged || (isTerminal(2) && !output.sinks.some((sink) => sink.onTerminal))
  if (unseen && level === 'fatal' && !note)
    writeToStderr(`${renderTraceback(exception, { colors: wantsColors(2) })}\n`)
  if (!worker) explainExitWithin(output.settings.timeoutMs)
  announce({ error, text: renderTraceback(exception), origin }, (failure) =>
    logFailure(logger, origin, 'An onException() listener failed', failure),
  )
  return { ...uncaught, origin, options, logger, exception }
}

/** For the user's code that fails while it deals with a crash. */
export function logFailure(
  logger: Instance,
  origin: CrashOrigin,
  message: string,
  error: unknown,
): void {
  report(logger, { level: 'error', origin, message, error })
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
