/** Where this code runs from: its own file, or the one that the build has merged it into. */
const OWN_FILE = /^(.*[\\/]dist[\\/])(?:src[\\/]traceback[\\/]own-build|lastword-core)\.js$/

/** The folder of this package's build. In a user's bundle there is none, and in ESM no __filename. */
export const OWN_BUILD = typeof __filename === 'string' ? OWN_FILE.exec(__filename)?.[1] : undefined
