import { boolean } from '../../options/check'
import { IS_NODE } from '../../runtime/node'
import { type CaptureFn, type CaptureOptions, defineCapture } from '../capture'

export interface OriginOptions extends CaptureOptions {
  /** Also follows every promise. That costs microseconds for each `await`. Default false. */
  deep?: boolean
}

/**
 * Remembers where the application starts asynchronous work, so that an error whose stack has only
 * the frames of Node or of a library still points at a line of the application.
 *
 * @example
 * captureOrigins() // sockets, requests, servers, streams, callbacks and child processes
 * captureOrigins({ deep: true }) // every `await` too, for development
 */
export const captureOrigins: CaptureFn<OriginOptions> = defineCapture<OriginOptions>({
  name: 'captureOrigins',
  rules: { deep: boolean },
  install(active) {
    // The sockets, files and promises of Bun and Deno do not go through the parts of Node that are watched.
    if (!IS_NODE) return () => {}
    const { watchOrigins } = require('./install') as typeof import('./install')
    const deep = active.find((options) => options.deep !== undefined)?.deep ?? false
    return watchOrigins(deep, active[0].logger)
  },
})
