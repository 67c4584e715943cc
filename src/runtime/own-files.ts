/** This module runs as part of dist/core.js. A user's bundle has another name, and ESM has none. */
const CORE_FILE = /^(.*[\\/])dist[\\/]core\.js$/
const BUILD = /^dist[\\/]/
const BUILD_OR_SOURCE = /^(?:dist|src|transports)[\\/]/

/** The folder of each copy of this package that is not in a bundle, with its last separator. Newest first. */
export const packageFolders: string[] = []

export function addPackageFolder(coreFile: string): void {
  const folder = CORE_FILE.exec(coreFile)?.[1]
  if (folder !== undefined && !packageFolders.includes(folder)) packageFolders.unshift(folder)
}

if (typeof __filename === 'string') addPackageFolder(__filename)

/** Whether a file in a stack is lastword's. With source maps on, stacks name the source files. */
export function isOwnFile(file: string): boolean {
  const inside = process.sourceMapsEnabled ? BUILD_OR_SOURCE : BUILD
  return packageFolders.some(
    (folder) => file.startsWith(folder) && inside.test(file.slice(folder.length)),
  )
}

/** The most frames that lastword puts on the stack of a log call. */
const MAX_OWN_FRAMES = 16

/** Runs `work`, and keeps lastword's frames from the stacks that an installed formatter makes in it. */
export function withoutOwnFrames<Result>(work: () => Result): Result {
  const format: unknown = Reflect.get(Error, 'prepareStackTrace')
  if (typeof format !== 'function') return work()
  const formatOthers = (error: Error, sites: NodeJS.CallSite[]): unknown =>
    format.call(
      Error,
      error,
      sites.filter((site) => !isOwnFile(site.getFileName() ?? '')),
    )
  const { stackTraceLimit } = Error
  Reflect.set(Error, 'prepareStackTrace', formatOthers)
  Reflect.set(Error, 'stackTraceLimit', stackTraceLimit + MAX_OWN_FRAMES)
  try {
    return work()
  } finally {
    Reflect.set(Error, 'prepareStackTrace', format)
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  }
}
