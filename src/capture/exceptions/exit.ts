import { types } from 'node:util'
import { end, failWith, hasWorkToAwait, isExitCode, windDown } from '../../lifecycle/end'
import { endingOf } from '../../logger/methods'
import { settlesBy } from '../../output/clock'
import { endWithin, isExiting } from '../../output/pending'
import { handlerFor } from '../handlers'
import { type Crash, logFailure } from './crash'

/** The exit code for a crash: its handler's, or that of the options. Never throws or rejects. */
export function runHandler({ error, origin, options, logger }: Crash): number | Promise<number> {
  const { exitCode = 1, handlers } = options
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

/** Ends the process: at once if it can, since the program is in an unknown state. */
export function exitAfter({ logger, options }: Crash, code: number | Promise<number>): void {
  const ending = endingOf(logger)
  if (typeof code === 'number' && (!hasWorkToAwait() || isExiting())) end(code, ending)
  let chosen = options.exitCode ?? 1
  const decided = Promise.resolve(code).then((value) => failWith((chosen = value)))
  // Half of the time is kept for the hooks and the transports.
  void settlesBy(endWithin(ending.timeoutMs) - ending.timeoutMs / 2, decided)
    .then(() => {
      failWith(chosen)
      return windDown(ending)
    })
    .then(() => end(chosen, ending))
}
