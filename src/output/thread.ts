import { existsSync } from 'node:fs'
import path from 'node:path'
import { PACKAGE_FOLDER } from '../runtime/own-files'

/** The path of a built file for a thread to run. Throws now if the thread could not start later. */
export function threadProgram(owner: string, file: string): string {
  const program = PACKAGE_FOLDER && path.join(PACKAGE_FOLDER, 'dist', file)
  if (!program || !existsSync(program)) {
    throw new Error(
      `${owner}: cannot start its worker thread, whose file is missing, as it is in a bundle. Keep lastword out of the bundle (with esbuild, --external:lastword).`,
    )
  }
  checkThreadsAllowed(owner)
  return program
}

export function checkThreadsAllowed(owner: string): void {
  if ((process as Partial<NodeJS.Process>).permission?.has('worker') === false) {
    throw new Error(`${owner}: cannot start its worker thread. Run node with --allow-worker.`)
  }
}

/** Leaves out NODE_OPTIONS, whose preloads would set up the program's loggers again in the thread. */
export function threadEnvironment(): NodeJS.ProcessEnv {
  const { NODE_OPTIONS, ...env } = process.env
  return env
}
