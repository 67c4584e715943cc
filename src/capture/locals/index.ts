// watch.ts reads the paused calls at each throw, and values.ts copies their variables. The copies wait
// in pending.ts until the error turns out to be uncaught. When it is logged, match.ts assigns them
// to its frames.
import { boolean } from '../../options/check'
import { type CaptureFn, type CaptureOptions, defineCapture } from '../capture'
import { checkInspector } from '../inspector'

export interface LocalsOptions extends CaptureOptions {
  /** Also for errors that the program catches and logs. Default false. */
  caught?: boolean
}

/**
 * Adds `locals`, the values of the variables at the throw, to the application's frames of an uncaught
 * error. Variables can hold personal data that masking does not recognize.
 *
 * @example
 * captureLocals()
 * captureLocals({ caught: true }) // also for errors that are caught and logged
 */
export const captureLocals: CaptureFn<LocalsOptions> = defineCapture<LocalsOptions>({
  name: 'captureLocals',
  rules: { caught: boolean },
  check: () => checkInspector('captureLocals'),
  install([{ caught = false, logger }]) {
    return (require('./watch') as typeof import('./watch')).watchThrows(caught, logger)
  },
})
