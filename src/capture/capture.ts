import { loggerRule } from '../logger/default'
import { variable } from '../logger/environment'
import { loggerOrDefault } from '../logger/report'
import type { AnyLogger } from '../logger/types'
import { checkOptions, checkValue, either, object, oneOf, type Rule } from '../options/check'
import { type Level, LEVELS, levelName, levelValue } from '../output/levels'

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

const OFF = /^(?:off|false|no|0)$/i

/** Makes a `capture*` function: explicit, idempotent and reversible. */
export function defineCapture<Options extends CaptureOptions>(
  source: Source<Options>,
): CaptureFn<Options> {
  const calls = new Map<Options, CaptureHandle>()
  let undo: (() => void) | undefined

  function reinstall(): void {
    undo?.()
    const [newest, ...older] = [...calls.keys()].reverse()
    undo = newest && source.install([newest, ...older])
  }

  return (given = true) => {
    checkValue(source.name, 'options', given, either(oneOf(true), oneOf(false), object))
    if (given === false) {
      calls.clear()
      reinstall()
      return handleOf(() => {})
    }
    const wanted = (given === true ? {} : { ...given }) as Options
    checkOptions(source.name, wanted, { ...source.rules, logger: loggerRule })
    source.check?.(wanted)
    if (OFF.test(variable('LOG_CAPTURE') ?? '')) return handleOf(() => {})
    // A crash is a bad moment to load a transport, or to learn that LOG_FILE cannot be opened.
    loggerOrDefault(wanted.logger)

    const options = [...calls.keys()].find((other) => sameOptions(other, wanted)) ?? wanted
    const handle = calls.get(options) ?? handleOf(() => calls.delete(options) && reinstall())
    // Installing again would forget what the capture has seen so far.
    if ([...calls.keys()].at(-1) === options) return handle
    calls.delete(options)
    calls.set(options, handle)
    reinstall()
    return handle
  }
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
