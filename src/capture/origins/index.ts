// captureOrigins() captures a stack where asynchronous work starts, and offers it as the `site` of
// the error that the work fails with.
//
//   io/      always on: sockets, requests, streams, child processes, and callbacks of fs and dns
//   deep/    only with `deep: true`: every promise, and the awaits that never finish
//   stacks/  used by both: stacks that are cheap to capture and are formatted only when needed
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
    // Bun and Deno do not have the internals of Node that are patched here.
    if (!IS_NODE) return () => {}
    const { installOrigins } = require('./install') as typeof import('./install')
    const deep = active.find((options) => options.deep !== undefined)?.deep ?? false
    return installOrigins(deep, active[0].logger)
  },
})
