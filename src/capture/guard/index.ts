// wrap.ts makes the guarded function, and failure.ts says what happens when a call of it fails.
import { loggerRule } from '../../logger/default'
import * as is from '../../options/check'
import { levelRule } from '../../output/levels'
import { className } from '../../record/read'
import { checkLevel } from '../capture'
import { errorClassRule, handlersRule } from '../handlers'
import { hasPrivateStatics, privateStaticsAfterDecorator } from './statics'
import type { Callable, Constructor, Guarded, GuardOptions, Recovered, Widened } from './types'
import { wrap } from './wrap'

const RULES: is.Rules<GuardOptions> = {
  only: is.either(errorClassRule, is.listOf(errorClassRule)),
  handlers: handlersRule,
  fallback: is.anything,
  cleanup: is.func,
  message: is.string,
  level: levelRule,
  logger: loggerRule,
}

/**
 * Returns `fn`, wrapped so that its failures are logged and then rethrown or replaced.
 *
 * @example
 * const parse = guard((line: string): unknown => JSON.parse(line), { fallback: null })
 * parse('{') // logs the SyntaxError, and gives null
 */
export function guard<
  Fn extends Callable | Constructor,
  Options extends GuardOptions = GuardOptions,
>(fn: Fn, options?: Options): Guarded<Fn, Recovered<Options>> {
  is.checkValue('guard', 'fn', fn, is.func)
  const wrapped = wrap(fn, nameOf(fn), checkedOptions('guard', options), hasPrivateStatics(fn))
  return wrapped as Guarded<Fn, Recovered<Options>>
}

/**
 * Runs `fn` at once. A failure is logged and then rethrown or replaced, as by guard().
 *
 * @example
 * const settings = attempt((): unknown => JSON.parse(process.env.SETTINGS ?? ''), { fallback: {} })
 */
export function attempt<Result, Options extends GuardOptions = GuardOptions>(
  fn: () => Result,
  options?: Options,
): Widened<Result, Recovered<Options>> {
  is.checkValue('attempt', 'fn', fn, is.func)
  return wrap(fn, nameOf(fn), checkedOptions('attempt', options))() as Widened<
    Result,
    Recovered<Options>
  >
}

/** Fits a class or a method, under standard decorators and under `experimentalDecorators`. */
export interface GuardDecorator {
  <Fn extends Callable | Constructor>(
    target: Fn,
    context: ClassDecoratorContext | ClassMethodDecoratorContext,
  ): Fn
  <Class extends Constructor>(target: Class): Class
  <Method>(
    target: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<Method>,
  ): TypedPropertyDescriptor<Method>
}

/**
 * A decorator. `@guarded()` guards a method, or the constructor and every method of a class.
 *
 * @example
 * const Orders = (@guarded({ message: 'The order failed' }) class {
 *   async place(): Promise<void> {}
 * })
 */
export function guarded(given?: GuardOptions): GuardDecorator {
  if (typeof given === 'function')
    throw new TypeError('guarded: write @guarded(), with the parentheses.')
  const options = checkedOptions('guarded', given)
  return ((
    target: object,
    context?: DecoratorContext | string | symbol,
    descriptor?: PropertyDescriptor,
  ) => {
    if (context === undefined || (typeof context === 'object' && context.kind === 'class')) {
      return guardClass(target as Constructor, options)
    }
    if (typeof context === 'object' && context.kind === 'method') {
      return wrap(target as Callable, String(context.name), options)
    }
    if (typeof context !== 'object' && typeof descriptor?.value === 'function') {
      return {
        ...descriptor,
        value: wrap(
          descriptor.value as Callable,
          `${ownerName(target)}.${String(context)}`,
          options,
        ),
      }
    }
    throw new TypeError('guarded: it goes on a method or a class. For a field, write guard(fn).')
  }) as GuardDecorator
}

/** A method with a guard of its own keeps that one, and the class's goes around it. */
function guardClass(target: Constructor, options: GuardOptions): Constructor {
  const privateStatics = privateStaticsAfterDecorator(target)
  for (const owner of [target, target.prototype as object]) {
    for (const key of Reflect.ownKeys(owner)) {
      const descriptor = Object.getOwnPropertyDescriptor(owner, key)
      if (key === 'constructor' || typeof descriptor?.value !== 'function' || descriptor.enumerable)
        continue
      const value = wrap(descriptor.value as Callable, `${target.name}.${String(key)}`, options)
      Object.defineProperty(owner, key, { value })
    }
  }
  // Only a replacement can guard the constructor, and a class that works matters more.
  if (privateStatics === 'lost') return target
  const guardedClass = wrap(target, `new ${nameOf(target)}`, options, privateStatics === 'original')
  Object.defineProperty(target.prototype, 'constructor', { value: guardedClass })
  return guardedClass
}

const nameOf = (fn: Callable | Constructor): string => fn.name || '<anonymous>'

const ownerName = (target: object): string =>
  typeof target === 'function' ? target.name : className(target)

function checkedOptions(owner: string, options: GuardOptions = {}): GuardOptions {
  is.checkOptions(owner, options, RULES)
  checkLevel(owner, options.level, options.logger)
  return { ...options }
}
