import type { Frame } from '../../traceback/types'

/** The stack of a thread at the moment that the inspector interrupted it. */
export interface Sample {
  /** The lines of a stack trace, newest call first, each after a line break. */
  calls: string
  /**
   * Set when no regular expression may run until the thread goes on. Before V8 13 they all share
   * one buffer, in which an interrupted replace() keeps the matches that it has found so far.
   * The frames are then built without parsing, so they have no source lines or source maps.
   */
  rawFrames?: Frame[]
}

/** The name of the probe's own code in a stack. */
const PROBE_NAME = 'lastword:probe'
/** Both ends of a deep stack are shown, so far more is read than a record keeps. */
const MAX_FRAMES = 1000

/** Code for the inspector to evaluate. It returns a Sample, or passes one to the function `receiver`. */
export function probeCode(receiver = ''): string {
  return `${receiver}((${String(takeSample)})('${PROBE_NAME}', ${MAX_FRAMES}))\n//# sourceURL=${PROBE_NAME}`
}

/** Code that gives the diagnostics channel of this name, through which evaluated code can call lastword. */
export const channelCode = (name: string): string =>
  `process.getBuiltinModule('node:diagnostics_channel').channel('${name}')`

// This function is sent as text to threads that have never loaded lastword. So it uses nothing from outside
// itself, and names no inner function, which a bundler may wrap in a helper.
function takeSample(probeName: string, depth: number): Sample {
  const prepareStackTrace: unknown = Reflect.get(Error, 'prepareStackTrace')
  const { stackTraceLimit } = Error
  try {
    Reflect.set(Error, 'stackTraceLimit', depth)
    Reflect.set(Error, 'prepareStackTrace', (_: Error, sites: unknown) => sites)
    const stack: unknown = new Error().stack
    const sites = (Array.isArray(stack) ? (stack as NodeJS.CallSite[]) : []).filter(
      (site) => site.getScriptNameOrSourceURL() !== probeName,
    )
    const isReplacing = sites[0]?.getFunctionName()?.includes('replace') && !sites[0].getFileName()
    if (isReplacing && parseInt(process.versions.v8) < 13) {
      return {
        calls: ['', ...sites.map(String)].join('\n    at '),
        rawFrames: sites.reverse().map((site) => ({
          file: site.getFileName() ?? undefined,
          line: site.getLineNumber() ?? undefined,
          column: site.getColumnNumber() ?? undefined,
          function: site.getFunctionName() ?? undefined,
        })),
      }
    }
    // The process's own formatter may apply source maps.
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace)
    const lines = String(new Error().stack).split('\n').slice(1)
    return { calls: ['', ...lines.filter((line) => !line.includes(probeName))].join('\n') }
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace)
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  }
}
