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

export interface Source<Options> {
  name: string
  rules: Record<Exclude<keyof Options, 'logger'>, Rule>
  /** Further checks, which throw. */
  check?(options: Options): void
  /** Hooks into the process and returns the undo. `active` has the calls in force, newest first. */
  install(active: readonly [Options, ...Options[]]): () => void
}

export const switchOrOptions = either(oneOf(true), oneOf(false), object)

/** What captureProcess() needs of each capture that it turns on. */
export interface Part {
  check(options: CaptureOptions): void
  /** Adds a call that no other shares, and returns its undo. With no options, it is the oldest. */
  add(options: CaptureOptions): () => void
}

const parts = new WeakMap<object, Part>()

export const partOf = (capture: object): Part => parts.get(capture) as Part

interface Call<Options> {
  options: Options
  /** Missing for a call that captureProcess() has made. */
  handle?: CaptureHandle
}

/** Makes a `capture*` function: explicit, idempotent and reversible. */
export function defineCapture<Options extends CaptureOptions>(
  source: Source<Options>,
): CaptureFn<Options> {
  /** Newest first. */
  let calls: Call<Options>[] = []
  let undo: (() => void) | undefined

  function setCalls(changed: Call<Options>[]): void {
    calls = changed
    undo?.()
    undo = undefined
    const [newest, ...older] = calls.map(({ options }) => options)
    undo = newest && source.install([newest, ...older])
  }

  function remove(call: Call<Options>): void {
    if (calls.includes(call)) setCalls(calls.filter((other) => other !== call))
  }

  function check(options: Options): void {
    checkOptions(source.name, options, { ...source.rules, logger: loggerRule })
    source.check?.(options)
  }

  function capture(given: Options | boolean = true): CaptureHandle {
    checkValue(source.name, 'options', given, switchOrOptions)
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

  parts.set(capture, {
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
