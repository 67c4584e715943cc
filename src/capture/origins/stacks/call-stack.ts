import { DEFAULT_SOURCE_LIMITS, framesOf } from '../../../traceback/extract/frames'
import { isOwnFile } from '../../../runtime/own-files'
import { isRuntimeFile } from '../../../traceback/parse/place'
import { splitStack } from '../../../traceback/parse/stack-text'
import type { Frame } from '../../../traceback/types'

type CallSite = NodeJS.CallSite & {
  getEnclosingLineNumber(): number | null
  getEnclosingColumnNumber(): number | null
  toString(): string
}

const PLACES_ONLY = { ...DEFAULT_SOURCE_LIMITS, source: false, sourceMaps: true }

/**
 * The calls that were running at one moment. Taking them costs a fraction of turning them into text,
 * which waits until someone asks. Until then V8 keeps each call's function and `this` alive, so
 * every stack must soon be read or dropped: see RecentList.
 */
export class CallStack {
  /** How many of its calls were lastword's, and are not among its frames. */
  ownCallsLeftOut = 0
  private lines = ''
  private start: string | undefined

  /** The stack of `holder`, without its `ownCalls` newest calls, which are lastword's. */
  constructor(
    private holder: Error | undefined,
    private readonly ownCalls: number,
  ) {}

  /** Takes `depth` calls, from below the `ownCalls` that led here. */
  static take(ownCalls: number, depth: number): CallStack {
    const limit = swapStackLimit(1 + ownCalls + depth)
    // Cheaper than Error.captureStackTrace().
    const holder = new Error()
    swapStackLimit(limit)
    return new CallStack(holder, 1 + ownCalls)
  }

  /** Lets go of a stack that has not been read. It is empty from then on. */
  drop(): void {
    this.holder = undefined
  }

  /** The frame lines, newest call first, each after a line break. */
  text(): string {
    const { holder } = this
    if (!holder) return this.lines
    this.holder = undefined
    const before = Reflect.get(Error, 'prepareStackTrace') as Formatter | undefined
    Reflect.set(Error, 'prepareStackTrace', (error: Error, all: CallSite[]) => {
      const sites = withoutWrappers(all.slice(this.ownCalls))
      this.ownCallsLeftOut = all.length - this.ownCalls - sites.length
      const newest = sites.find((site) => site.getFileName())
      this.start =
        newest &&
        `${newest.getFileName()}:${newest.getEnclosingLineNumber()}:${newest.getEnclosingColumnNumber()}`
      return format(error, sites, before)
    })
    try {
      if (typeof holder.stack === 'string') this.lines = splitStack(holder.stack).body
    } catch {
      // Someone's Error.prepareStackTrace threw, which leaves no stack.
    } finally {
      Reflect.set(Error, 'prepareStackTrace', before)
    }
    return this.lines
  }

  /** Where the newest function begins, as `file:line:column`. It is the same for each of its lines. */
  functionStart(): string | undefined {
    this.text()
    return this.start
  }

  /** Oldest call first, after source maps. */
  frames(): readonly Frame[] {
    return framesOf({ header: '', body: this.text() }, PLACES_ONLY)
  }

  /** The application's calls, each as `file:line`, oldest first. */
  appLines(): string[] {
    return this.frames().flatMap(({ inApp, file, line }) => (inApp ? `${file}:${line}` : []))
  }

  /** The newest of them. */
  appLine(): string | undefined {
    return this.appLines().at(-1)
  }

  /** Whether the newest code is the application's, apart from built-ins such as `new Promise`. */
  isInApp(): boolean {
    return isRunningApp(this.frames().findLast(({ file }) => file !== undefined))
  }

  /** Whether the application got here through Node alone, with no library between. */
  isCalledByApp(): boolean {
    return isRunningApp(this.frames().findLast(({ file }) => file && !isRuntimeFile(file)))
  }

  /** The built-ins above the newest code, as in `then race`. An `await` has none. */
  builtIns(): string {
    const frames = this.frames()
    return frames
      .slice(frames.findLastIndex(({ file }) => file !== undefined) + 1)
      .map((frame) => frame.function?.split('.').at(-1) ?? 'anonymous')
      .reverse()
      .join(' ')
  }
}

/** Sets how many calls V8 puts in a stack, and returns how many it was. */
export function swapStackLimit(limit: number): number {
  const before = Error.stackTraceLimit
  try {
    Error.stackTraceLimit = limit
  } catch {
    // --frozen-intrinsics has made it read-only.
  }
  return before
}

type Formatter = (error: Error, sites: CallSite[]) => unknown

/** Whatever maps this process's stacks to their sources maps this one too. */
function format(error: Error, sites: CallSite[], formatter: Formatter | undefined): string {
  const text = formatter?.(error, sites)
  return typeof text === 'string' ? text : ['Error', ...sites].join('\n    at ')
}

/** The newest code stays even if it is lastword's, or its awaits would pass for the application's. */
function withoutWrappers(all: CallSite[]): CallSite[] {
  const sites = all.filter((site) => site.getFileName() !== 'node:internal/promise_hooks')
  const newest = sites.find((site) => site.getFileName())
  return sites.filter((site) => site === newest || !isOwnFile(site.getFileName() ?? ''))
}

const isRunningApp = (frame: Frame | undefined): boolean => frame?.inApp === true && !frame.async
