import type { Frame } from '../../traceback/types'

/** Where a thread stood when the inspector interrupted it. */
export interface Sample {
  /** The lines of a stack trace, newest call first, each after a line break. */
  calls: string
  /**
   * Set when no regular expression may run until the thread goes on. Before V8 13 they all share
   * one buffer, in which an interrupted replace() keeps the matches that it has found so far.
   * These are then the frames, as far as they can be had without one.
   */
  rawFrames?: Frame[]
}

/** The name of the probe's own code in a stack. */
const PROBE_NAME = 'lastword:probe'
/** Both ends of a deep stack are shown, so far more is read than a record keeps. */
const MAX_FRAMES = 1000

/** Code for the inspector to evaluate. It yields a Sample, or hands one to the function `receiver`. */
export function probeCode(receiver = ''): string {
  return `${receiver}((${String(sample)})('${PROBE_NAME}', ${MAX_FRAMES}))\n//# sourceURL=${PROBE_NAME}`
}

/** Code that gives the diagnostics channel of this name, by which evaluated code reaches ours. */
export const channelCode = (name: string): string =>
  `process.getBuiltinModule('node:diagnostics_channel').channel('${name}')`

// This travels as text to threads that have never loaded lastword. So it uses nothing from outside
// itself, and names no inner function, which a bundler may wrap in a helper.
function sample(probeName: string, depth: number): Sample {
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
    // Whatever maps the stacks of this process has to map this one too.
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace)
    const lines = String(new Error().stack).split('\n').slice(1)
    return { calls: ['', ...lines.filter((line) => !line.includes(probeName))].join('\n') }
  } finally {
    Reflect.set(Error, 'prepareStackTrace', prepareStackTrace)
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  }
}
