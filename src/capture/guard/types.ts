import type { AnyLogger } from '../../logger/types'
import type { Level } from '../../output/levels'
import type { ErrorClass, Handler } from '../handlers'

export interface GuardOptions {
  /** The classes to act on, beside those of `handlers`. Other errors pass untouched. */
  only?: ErrorClass | readonly ErrorClass[]
  /** The handler of the most specific class gives the call's result. */
  handlers?: readonly Handler[]
  /** The result of a failed call, or a function of the error that gives it. Without one, the error is rethrown. */
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type -- `unknown` would swallow the function type
  fallback?: ((error: unknown) => unknown) | {} | null | undefined
  /** Runs after a failure has been logged. An async call awaits it. */
  cleanup?: (error: unknown) => unknown
  /** Default: `<name of the function> failed`. */
  message?: string
  /** Default `error`. */
  level?: Level
  logger?: AnyLogger
}

export type Callable = (...args: never[]) => unknown
export type Constructor = abstract new (...args: never[]) => unknown

type FallbackOf<Options> = Options extends { fallback: infer Fallback }
  ? Fallback extends (error: never) => infer Result
    ? Result
    : Fallback
  : never

type HandledOf<Options> = Options extends { handlers: readonly (infer Item)[] }
  ? Item extends Handler<infer Result>
    ? Result
    : never
  : never

/** What a failed call can give in place of its result. */
export type Recovered<Options> = FallbackOf<Options> | HandledOf<Options>

/** `Result` with `Extra` added where it would come out: in the promise, or as a generator's return value. */
export type Widened<Result, Extra> = [Extra] extends [never]
  ? Result
  : [Result] extends [never]
    ? Extra
    : Result extends PromiseLike<infer Value>
      ? Promise<Value | Awaited<Extra>>
      : Result extends Generator<infer Item, infer Return, infer Next>
        ? Generator<Item, Return | Extra, Next>
        : Result extends AsyncGenerator<infer Item, infer Return, infer Next>
          ? AsyncGenerator<Item, Return | Awaited<Extra>, Next>
          : Result | Extra

/** The function's own type, overloads and generics too, unless a failure can give another result. */
export type Guarded<Fn, Extra> = [Extra] extends [never]
  ? Fn
  : Fn extends (this: infer This, ...args: infer Args) => infer Result
    ? unknown extends This
      ? (...args: Args) => Widened<Result, Extra>
      : (this: This, ...args: Args) => Widened<Result, Extra>
    : Fn
