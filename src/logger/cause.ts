import type { Cause, EndingRecord } from '../lifecycle/cause'
import { LEVELS } from '../output/levels'
import { NO_LOGGED_PLACE } from '../record/site'
import { dispatch, write } from './dispatch'
import { CORE, type InternalLogger, lowestLevel } from './internals'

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
