// What every `capture*` function shares. Each file or folder beside this one is a source of errors,
// which gives defineCapture() its options and an install(). process.ts turns several on at once.
import { loggerRule } from '../logger/default'
import { loggerOrDefault } from '../logger/report'
import type { AnyLogger } from '../logger/types'
import { checkOptions, checkValue, either, object, oneOf, type Rule } from '../options/check'
import { type Level, LEVELS, levelName, levelValue } from '../output/levels'
import { isCaptureOff } from './environment'

export interface CaptureOptions {
  /** By default, whichever logger is the default when there is something to log. */
  logger?: AnyLogger
}

export interface CaptureHandle {
  /** Undoes this call. What an earlier call set up applies again. */
  restore(): void
  [Symbol.dispose](): void
}

/** True or nothing turns a capture on, options turn it on with them, and false undoes every call. */
export type CaptureFn<Options> = (options?: Options | boolean) => CaptureHandle

export interface CaptureDefinition<Options> {
  name: string
  rules: Record<Exclude<keyof Options, 'logger'>, Rule>
  /** Checks what `rules` cannot, and throws for a bad option. */
  check?(options: Options): void
  /** Hooks into the process and returns the undo. `active` has the calls in force, newest first. */
  install(active: readonly [Options, ...Options[]]): () => void
}

export const switchOrOptions = either(oneOf(true), oneOf(false), object)

/** What captureProcess() needs of each capture that it turns on. */
export interface CaptureControl {
  check(options: CaptureOptions): void
  /** Turns the capture on and returns the undo. Empty options leave the program's own in force. */
  add(options: CaptureOptions): () => void
}

const controls = new WeakMap<object, CaptureControl>()

export const controlOf = (capture: object): CaptureControl =>
  controls.get(capture) as CaptureControl

/** One call of a `capture*` function that has not been undone. */
interface Call<Options> {
  options: Options
  /** The handle is missing for a call that captureProcess() has made. */
  handle?: CaptureHandle
}

/** Makes a `capture*` function: explicit, idempotent and reversible. */
export function defineCapture<Options extends CaptureOptions>(
  definition: CaptureDefinition<Options>,
): CaptureFn<Options> {
  /** The calls in force, newest first. */
  let calls: Call<Options>[] = []
  let undo: (() => void) | undefined

  function setCalls(changed: Call<Options>[]): void {
    calls = changed
    undo?.()
    undo = undefined
    const [newest, ...older] = calls.map(({ options }) => options)
    undo = newest && definition.install([newest, ...older])
  }

  function remove(call: Call<Options>): void {
    if (calls.includes(call)) setCalls(calls.filter((other) => other !== call))
  }

  function check(options: Options): void {
    checkOptions(definition.name, options, { ...definition.rules, logger: loggerRule })
    definition.check?.(options)
  }

  function capture(given: Options | boolean = true): CaptureHandle {
    checkValue(definition.name, 'options', given, switchOrOptions)
    if (given === false) {
      setCalls([])
      return handleOf(() => {})
    }
    const options = (given === true ? {} : { ...given }) as Options
    check(options)
    if (isCaptureOff()) return handleOf(() => {})
    // A crash is a bad moment to load a transport, or to learn that LOG_FILE cannot be opened.
    loggerOrDefault(options.logger)

    const same = calls.find((other) => other.handle && sameOptions(other.options, options))
    const call = same ?? { options }
    call.handle ??= handleOf(() => remove(call))
    // Installing again would forget what the capture has seen so far.
    if (calls[0] !== call) setCalls([call, ...calls.filter((other) => other !== call)])
    return call.handle
  }

  controls.set(capture, {
    check,
    add(options: Options) {
      const call = { options }
      setCalls(Object.keys(options).length > 0 ? [call, ...calls] : [...calls, call])
      return () => remove(call)
    },
  })
  return capture
}

/** Checks a `level` option against the levels of the logger that it is for. */
export function checkLevel(owner: string, level: Level | undefined, logger?: AnyLogger): void {
  if (level === undefined || levelName(level, LEVELS) !== undefined) return
  levelValue(owner, level, loggerOrDefault(logger).levels.values)
}

function handleOf(restore: () => unknown): CaptureHandle {
  return { restore: () => void restore(), [Symbol.dispose]: () => void restore() }
}

function sameOptions(a: unknown, b: unknown): boolean {
  if (!isData(a) || !isData(b)) return a === b
  return Object.keys({ ...a, ...b }).every((key) => sameOptions(a[key], b[key]))
}

const isData = (value: unknown): value is Record<string, unknown> =>
  Array.isArray(value) ||
  (object.accepts(value) && Object.getPrototypeOf(value) === Object.prototype)
