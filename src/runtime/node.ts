export const IS_BUN = 'bun' in process.versions

export const IS_NODE = !IS_BUN && !('deno' in process.versions)

/** The flags that Node was started with, as one text. Node reads `_` in their names as `-`. */
export const nodeFlags = (): string =>
  [process.env.NODE_OPTIONS, ...process.execArgv].join(' ').replaceAll('_', '-')
