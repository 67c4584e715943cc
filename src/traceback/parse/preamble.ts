import { types } from 'node:util'
import { runInNewContext } from 'node:vm'

/**
 * What Node prints above the stack of code that did not compile, or that failed in `vm`:
 *
 *     /srv/app/broken.js:2
 *     let total = = 2
 *                 ^
 */
export interface Preamble {
  location: string
  source: string
  column?: number
  /** The offset in the stack at which the error's type begins. */
  end: number
}

const LOCATION = /^(?![\w$]+(?: \[\w+\])?: ).+:\d+$/
const MAX_LOCATION_LENGTH = 4096
const UNDERLINE = /([ \t]*)(?:(\^+)\n\n?|\n\n?)/y

export function parsePreamble(stack: string): Preamble | undefined {
  const locationEnd = stack.indexOf('\n')
  if (locationEnd < 0 || locationEnd > MAX_LOCATION_LENGTH) return undefined
  const location = stack.slice(0, locationEnd)
  if (!LOCATION.test(location)) return undefined

  const sourceEnd = stack.indexOf('\n', locationEnd + 1)
  if (sourceEnd < 0) return undefined
  UNDERLINE.lastIndex = sourceEnd + 1
  const [underline, indent = '', carets] = UNDERLINE.exec(stack) ?? []
  if (underline === undefined) return undefined
  return {
    location,
    source: stack.slice(locationEnd + 1, sourceEnd),
    column: carets ? indent.length + 1 : undefined,
    end: UNDERLINE.lastIndex,
  }
}

/** The comment stops Node from making a preamble of this line, in place of the error's own. */
const RETHROW_SCRIPT = 'throw error // node-do-not-add-exception-line'

const FROM_MODULE_LOADER = /^SyntaxError\b.*\n {4}at .*\bnode:internal\/modules\//

/**
 * Makes Node write an error's preamble above its `stack`. Node keeps some preambles hidden, to
 * print them if the error ends the process, but adds them to an error that leaves a `vm` script.
 */
export function attachPreamble(error: Error): void {
  try {
    runInNewContext(RETHROW_SCRIPT, { error })
  } catch {
    // The script throws `error`, as intended.
  }
}

/**
 * Returns `stack` with a preamble for an ES module's SyntaxError, whose frames name only Node's
 * loader.
 */
export function withSyntaxPlace(error: unknown, stack: string): string {
  if (!stack.startsWith('SyntaxError') || !FROM_MODULE_LOADER.test(stack)) return stack
  if (!types.isNativeError(error) || Object.isFrozen(error)) return stack
  attachPreamble(error)
  return typeof error.stack === 'string' ? error.stack : stack
}
