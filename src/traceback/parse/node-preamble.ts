import { types } from 'node:util'
import { runInNewContext } from 'node:vm'

/** Node makes no preamble of a line with this comment, so only one that it has already is added. */
const RETHROW = 'throw error // node-do-not-add-exception-line'

const FROM_MODULE_LOADER = /^SyntaxError\b.*\n {4}at .*\bnode:internal\/modules\//

/**
 * Node keeps the place of some errors out of reach, to print it if they end the process. An error
 * that leaves a `vm` script gets that place written above its `stack`, as a CommonJS file's does.
 */
export function revealPreamble(error: Error): void {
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
  revealPreamble(error)
  return typeof error.stack === 'string' ? error.stack : stack
}
