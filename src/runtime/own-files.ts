/** This module runs as part of dist/core.js. A user's bundle has another name, and ESM has none. */
const CORE_FILE = /^(.*[\\/])dist[\\/]core\.js$/
const BUILD = /^dist[\\/]/
const BUILD_OR_SOURCE = /^(?:dist|src|transports)[\\/]/

/** The folder of this package, with its last separator. Undefined in a user's bundle. */
export const PACKAGE_FOLDER =
  typeof __filename === 'string' ? CORE_FILE.exec(__filename)?.[1] : undefined

/** Whether a file in a stack is lastword's. With source maps on, stacks name the source files. */
export function isOwnFile(file: string): boolean {
  if (PACKAGE_FOLDER === undefined || !file.startsWith(PACKAGE_FOLDER)) return false
  const folders = process.sourceMapsEnabled ? BUILD_OR_SOURCE : BUILD
  return folders.test(file.slice(PACKAGE_FOLDER.length))
}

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
  Reflect.set(Error, 'prepareStackTrace', formatOthers)
  try {
    return work()
  } finally {
    Reflect.set(Error, 'prepareStackTrace', format)
  }
}
