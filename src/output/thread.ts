import { existsSync } from 'node:fs'
import path from 'node:path'
import { PACKAGE_FOLDER } from '../runtime/own-files'

/** The path of a file in our build, for a thread to run. Throws at set-up what would stop it later. */
export function threadProgram(owner: string, file: string): string {
  const program = PACKAGE_FOLDER && path.join(PACKAGE_FOLDER, 'dist', file)
  if (!program || !existsSync(program)) {
    throw new Error(
      `${owner}: cannot start its worker thread, whose file is missing, as it is in a bundle. Keep lastword out of the bundle (with esbuild, --external:lastword).`,
    )
  }
  if ((process as Partial<NodeJS.Process>).permission?.has('worker') === false) {
    throw new Error(`${owner}: cannot start its worker thread. Run node with --allow-worker.`)
  }
  return program
}

/** A preload would set up the application's loggers, and their threads, a second time in ours. */
export function threadEnvironment(): NodeJS.ProcessEnv {
  const { NODE_OPTIONS, ...env } = process.env
  return env
}
