import { setImmediate } from 'node:timers'
import { peek } from '../../record/read'
import { type Crash, logCrash, type Uncaught } from './crash'
import { runHandler } from './exit'
import type { ExceptionOptions } from './options'

/** Node can announce a failure as an event and then raise it as an exception, or the reverse. */
export type Stage = 'announced' | 'raised'

export interface Verdict {
  crash: Crash
  /** The exit code, should the process end for it. */
  code: number | Promise<number>
}

export type Judge = (uncaught: Uncaught, stage: Stage) => Verdict | undefined

/** Node raises one of these in place of a rejection, or a worker's error, that is no Error. */
const STAND_INS = new Set<unknown>(['ERR_UNHANDLED_REJECTION', 'ERR_UNHANDLED_ERROR'])

/** A preload and the program may each bring a copy of this package. The later one is asked first. */
const TAKEN = Symbol.for('lastword.takenError')
const allCopies = globalThis as { [TAKEN]?: { error: unknown; by: unknown } }

/** Logs a failure and runs its handler, once, however many times Node brings it up. */
export function createJudge(active: readonly ExceptionOptions[]): Judge {
  let recent: { error: unknown; stage: Stage; verdict: Verdict | undefined } | undefined

  function decide(uncaught: Uncaught, stage: Stage): Verdict | undefined {
    const { error } = uncaught
    const previous = recent
    recent = undefined
    if (previous && previous.stage !== stage) {
      const raised = stage === 'raised' ? error : previous.error
      if (Object.is(previous.error, error) || STAND_INS.has(peek(raised, 'code')))
        return previous.verdict
    }
    const crash = logCrash(active, uncaught)
    const verdict = crash && { crash, code: runHandler(crash) }
    recent = { error, stage, verdict }
    return verdict
  }

  return (uncaught, stage) => {
    const taken = allCopies[TAKEN]
    if (taken && taken.by !== createJudge && Object.is(taken.error, uncaught.error))
      return undefined
    const verdict = decide(uncaught, stage)
    if (verdict) allCopies[TAKEN] = { error: uncaught.error, by: createJudge }
    setImmediate(() => {
      recent = undefined
      delete allCopies[TAKEN]
    }).unref()
    return verdict
  }
}
