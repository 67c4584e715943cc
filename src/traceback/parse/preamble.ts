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
  /** Where the error's type begins. */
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

/** Node makes no preamble of a line with this comment, so only one that it has already is added. */
const RETHROW = 'throw error // node-do-not-add-exception-line'

const FROM_MODULE_LOADER = /^SyntaxError\b.*\n {4}at .*\bnode:internal\/modules\//

/**
 * Node keeps the place of some errors out of reach, to print it if they end the process. An error
 * that leaves a `vm` script gets that place written above its `stack`, as a CommonJS file's does.
 */
export function attachPreamble(error: Error): void {
  try {
    runInNewContext(RETHROW, { error })
  } catch {
    // It is the error itself.
  }
}

/** The stack of an ES module's syntax error names only Node's loader. This gives it the file. */
export function withSyntaxPlace(error: unknown, stack: string): string {
  if (!stack.startsWith('SyntaxError') || !FROM_MODULE_LOADER.test(stack)) return stack
  if (!types.isNativeError(error) || Object.isFrozen(error)) return stack
  attachPreamble(error)
  return typeof error.stack === 'string' ? error.stack : stack
}
