import * as is from '../options/check'
import { type Level, levelRule } from '../output/levels'
import { isError } from '../traceback/is-error'
import { checkLevel } from './capture'

export type ErrorClass<Instance = unknown> = abstract new (...args: never[]) => Instance

/** One item of `handlers`. `Result` is a guard's result, an HTTP reply or an exit code. */
export interface Handler<Result = unknown> {
  readonly errorClass: ErrorClass
  readonly handle: (error: never) => Result
  readonly level: Level
}

export const errorClassRule = is.rule(
  'a class',
  (value) => typeof value === 'function' && is.isObject(value.prototype),
)

export const handlersRule = is.listOf(
  is.rule(
    'made by when(ErrorClass, handler)',
    (value) =>
      is.isObject(value) &&
      errorClassRule.accepts(value.errorClass) &&
      is.func.accepts(value.handle),
  ),
)

/**
 * Makes an item for `handlers`. It says that errors of this class are expected, and what to do about
 * them. They are logged at `warn`, unless `level` says otherwise.
 *
 * @example
 * const port = attempt(() => new URL('not a URL').port, { handlers: [when(TypeError, () => '80')] })
 */
export function when<Thrown, Result>(
  errorClass: ErrorClass<Thrown>,
  handler: (error: Thrown) => Result,
  options: { level?: Level } = {},
): Handler<Result> {
  is.checkValue('when', 'ErrorClass', errorClass, errorClassRule)
  is.checkValue('when', 'handler', handler, is.func)
  is.checkOptions('when', options, { level: levelRule })
  checkLevel('when', options.level)
  return { errorClass, handle: handler, level: options.level ?? 'warn' }
}

export function isOfClass(thrown: unknown, errorClass: ErrorClass): boolean {
  try {
    // An error from a vm context has an Error class of its own.
    return thrown instanceof errorClass || (errorClass === Error && isError(thrown))
  } catch {
    return false
  }
}

/** The handler of the most specific class that `thrown` belongs to, wherever it stands in the list. */
export function handlerFor<Result>(
  thrown: unknown,
  handlers: readonly Handler<Result>[] = [],
): Handler<Result> | undefined {
  let best: Handler<Result> | undefined
  for (const handler of handlers) {
    if (!isOfClass(thrown, handler.errorClass)) continue
    if (!best || handler.errorClass.prototype instanceof best.errorClass) best = handler
  }
  return best
}
