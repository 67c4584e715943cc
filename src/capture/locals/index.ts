import { boolean } from '../../options/check'
import { type CaptureFn, type CaptureOptions, defineCapture } from '../capture'
import { checkInspector } from '../inspector'

export interface LocalsOptions extends CaptureOptions {
  /** Also for errors that the program catches and logs. Default false. */
  caught?: boolean
}

/** Adds `locals` to the application's frames of an uncaught error. */
export const captureLocals: CaptureFn<LocalsOptions> = defineCapture<LocalsOptions>({
  name: 'captureLocals',
  rules: { caught: boolean },
  check: () => checkInspector('captureLocals'),
  install([{ caught = false, logger }]) {
    return (require('./watch') as typeof import('./watch')).watchThrows(caught, logger)
  },
})
