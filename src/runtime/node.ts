export const IS_BUN = 'bun' in process.versions

export const IS_NODE = !IS_BUN && !('deno' in process.versions)

/** The flags that Node was started with, as one text. Node reads `_` in their names as `-`. */
export const nodeFlags = (): string =>
  [process.env.NODE_OPTIONS, ...process.execArgv].join(' ').replaceAll('_', '-')

const LAUNCHER =
  /[\\/](?:(?:np[mx](?:-cli)?|pnp[mx]|yarn(?:pkg|-[\d.]+)?|corepack|cross-env(?:-shell)?|dotenvx?|env-cmd|nodemon)(?:\.[cm]?js)?|tsx(?:[\\/]dist[\\/]cli\.mjs)?)$/

/** Whether this process is one whose job is to start another and to end as it does, like npm. */
export function isLauncher(): boolean {
  const watches = process.execArgv.some((flag) => /^--watch(?:-path|$)/.test(flag))
  return LAUNCHER.test(process.argv[1] ?? '') || (watches && !process.env.WATCH_REPORT_DEPENDENCIES)
}
