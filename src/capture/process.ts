import { messageOf } from '../record/read'
import {
  type CaptureFn,
  type CaptureOptions,
  defineCapture,
  controlOf,
  switchOrOptions,
} from './capture'
import { captureConsole } from './console'
import { listedCaptures, warnOfLogCapture, warnOfUnknownWords } from './environment'
import { captureExceptions } from './exceptions'
import type { ExceptionOptions } from './exceptions/options'
import { captureExits } from './exits'
import { captureHangs, type HangOptions } from './hangs'
import { captureLocals, type LocalsOptions } from './locals'
import { captureMemory, type MemoryOptions } from './memory'
import { captureOrigins, type OriginOptions } from './origins'
import { captureSignals, type SignalOptions } from './signals'
import { raiseStackLimit } from './stack-limit'
import { captureWarnings, type WarningOptions } from './warnings'

/** Each key turns a capture on or off, or turns it on with these options. */
export interface ProcessOptions extends CaptureOptions {
  /** On by default. */
  exceptions?: boolean | ExceptionOptions
  /** On by default. */
  warnings?: boolean | WarningOptions
  /** On by default. */
  signals?: boolean | SignalOptions
  /** On by default. */
  exits?: boolean | CaptureOptions
  origins?: boolean | OriginOptions
  memory?: boolean | MemoryOptions
  hangs?: boolean | HangOptions
  locals?: boolean | LocalsOptions
  console?: boolean | CaptureOptions
}

type Key = Exclude<keyof ProcessOptions, 'logger'>

const CAPTURES: Record<Key, object> = {
  exceptions: captureExceptions,
  warnings: captureWarnings,
  signals: captureSignals,
  exits: captureExits,
  origins: captureOrigins,
  memory: captureMemory,
  hangs: captureHangs,
  locals: captureLocals,
  console: captureConsole,
}
const KEYS = Object.keys(CAPTURES) as Key[]
const ON_BY_DEFAULT: Key[] = ['exceptions', 'warnings', 'signals', 'exits']

/**
 * Turns on the captures that a service should have: exceptions, warnings, signals and exits. It also
 * turns on those that LOG_CAPTURE lists, unless a key says otherwise.
 *
 * @example
 * captureProcess()
 * captureProcess({ signals: false, hangs: { thresholdMs: 500 } })
 */
export const captureProcess: CaptureFn<ProcessOptions> = defineCapture<ProcessOptions>({
  name: 'captureProcess',
  rules: Object.fromEntries(KEYS.map((key) => [key, switchOrOptions])) as Record<
    Key,
    typeof switchOrOptions
  >,
  check(options) {
    for (const [capture, own] of capturesChosenBy(options)) controlOf(capture).check(own)
  },
  install([options]) {
    const undo = [raiseStackLimit()]
    undo.push(...capturesChosenBy(options).map(([capture, own]) => controlOf(capture).add(own)))
    undo.push(...startFromEnvironment(options))
    return () => undo.reverse().forEach((step) => step())
  },
})

function capturesChosenBy(options: ProcessOptions): [capture: object, options: CaptureOptions][] {
  const { logger } = options
  return KEYS.flatMap((key) => {
    const given = options[key] ?? ON_BY_DEFAULT.includes(key)
    if (given === false) return []
    return [[CAPTURES[key], { ...(logger && { logger }), ...(given === true ? {} : given) }]]
  })
}

/** Starts what LOG_CAPTURE adds to `options`, and returns the undos. A mistake there only warns. */
function startFromEnvironment(options: ProcessOptions): (() => void)[] {
  const { logger } = options
  warnOfUnknownWords(logger)
  const words = listedCaptures()
  const isDeep = words.includes('deep')
  const wanted = KEYS.filter((key) =>
    key === 'origins' && isDeep
      ? options.origins !== false && (options.origins as OriginOptions)?.deep === undefined
      : words.includes(key) && !ON_BY_DEFAULT.includes(key) && options[key] === undefined,
  )
  return wanted.flatMap((key) => {
    const own = { ...(logger && { logger }), ...(key === 'origins' && isDeep && { deep: true }) }
    try {
      controlOf(CAPTURES[key]).check(own)
      return controlOf(CAPTURES[key]).add(own)
    } catch (failure) {
      warnOfLogCapture(logger, `lists ${key}, which cannot start: ${messageOf(failure)}`)
      return []
    }
  })
}
