import { isOwnFile } from '../../../runtime/own-files'
import { DEFAULT_SOURCE_LIMITS, framesOf } from '../../../traceback/extract/frames'
import { isRuntimeFile } from '../../../traceback/parse/place'
import { splitStack } from '../../../traceback/parse/stack-text'
import type { Frame } from '../../../traceback/types'

type CallSite = NodeJS.CallSite & {
  getEnclosingLineNumber(): number | null
  getEnclosingColumnNumber(): number | null
  toString(): string
}

type PrepareStackTrace = (error: Error, sites: CallSite[]) => unknown

const PLACES_ONLY = { ...DEFAULT_SOURCE_LIMITS, source: false, sourceMaps: true }

/**
 * A stack that is formatted on first use, because capturing costs a fraction of formatting. Until
 * then V8 keeps each call's function and `this` alive, so every stack must soon be formatted or
 * discarded. RecentList does that.
 */
export class CallStack {
  /** How many frames of lastword's wrappers were removed from the middle of the stack. */
  removedFrames = 0
  private lines = ''
  private start: string | undefined

  /** The stack of `error`, without its `skip` newest frames, which are lastword's. */
  constructor(
    private error: Error | undefined,
    private readonly skip: number,
  ) {}

  /** Captures `depth` frames, after skipping the `skip` newest callers. */
  static capture(skip: number, depth: number): CallStack {
    const limit = swapStackLimit(1 + skip + depth)
    // This is cheaper than Error.captureStackTrace().
    const error = new Error()
    swapStackLimit(limit)
    return new CallStack(error, 1 + skip)
  }

  /** Frees a stack that has not been formatted, which leaves it empty. */
  discard(): void {
    this.error = undefined
  }

  /** The frame lines, newest call first, each after a line break. */
  text(): string {
    const { error } = this
    if (!error) return this.lines
    this.error = undefined
    const prepare = Reflect.get(Error, 'prepareStackTrace') as PrepareStackTrace | undefined
    Reflect.set(Error, 'prepareStackTrace', (_: Error, all: CallSite[]) => {
      const below = all
        .slice(this.skip)
        .filter((site) => site.getFileName() !== 'node:internal/promise_hooks')
      const newest = below.find((site) => site.getFileName())
      // The newest frame stays even if it is lastword's, or lastword's own awaits would look like
      // the application's.
      const sites = below.filter((site) => site === newest || !isOwnFile(site.getFileName() ?? ''))
      this.removedFrames = all.length - this.skip - sites.length
      this.start =
        newest &&
        `${newest.getFileName()}:${newest.getEnclosingLineNumber()}:${newest.getEnclosingColumnNumber()}`
      // The process's own formatter may apply source maps.
      const text = prepare?.(error, sites)
      return typeof text === 'string' ? text : ['Error', ...sites].join('\n    at ')
    })
    try {
      if (typeof error.stack === 'string') this.lines = splitStack(error.stack).body
    } catch {
      // The program's Error.prepareStackTrace threw, which leaves no stack.
    } finally {
      Reflect.set(Error, 'prepareStackTrace', prepare)
    }
    return this.lines
  }

  /** Where the newest function begins, as `file:line:column`. This identifies the function. */
  functionStart(): string | undefined {
    this.text()
    return this.start
  }

  /** The frames, oldest call first, after source maps. */
  frames(): readonly Frame[] {
    return framesOf({ header: '', body: this.text() }, PLACES_ONLY)
  }

  /** The application's calls, each as `file:line`, oldest first. */
  appLines(): string[] {
    return this.frames().flatMap(({ inApp, file, line }) => (inApp ? `${file}:${line}` : []))
  }

  /** The application's newest call, as `file:line`. */
  appLine(): string | undefined {
    return this.appLines().at(-1)
  }

  /** Whether the newest frame is the application's, apart from built-ins such as `new Promise`. */
  isInApp(): boolean {
    return isSyncAppFrame(this.frames().findLast(({ file }) => file !== undefined))
  }

  /** Whether the application called Node directly, with no library between. */
  isCalledByApp(): boolean {
    return isSyncAppFrame(this.frames().findLast(({ file }) => file && !isRuntimeFile(file)))
  }

  /** The names of the built-ins on top of the stack, such as `then race`. An `await` has none. */
  builtIns(): string {
    const frames = this.frames()
    return frames
      .slice(frames.findLastIndex(({ file }) => file !== undefined) + 1)
      .map((frame) => frame.function?.split('.').at(-1) ?? 'anonymous')
      .reverse()
      .join(' ')
  }
}

/** Sets Error.stackTraceLimit, and returns the value that it had. */
export function swapStackLimit(limit: number): number {
  const before = Error.stackTraceLimit
  try {
    Error.stackTraceLimit = limit
  } catch {
    // --frozen-intrinsics has made the limit read-only.
  }
  return before
}

const isSyncAppFrame = (frame: Frame | undefined): boolean => frame?.inApp === true && !frame.async
