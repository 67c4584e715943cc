import { existsSync } from 'node:fs'
import path from 'node:path'
import { packageFolders } from '../runtime/own-files'

/** The path of a built file for a thread to run. Throws now if the thread could not start later. */
export function threadProgram(owner: string, file: string): string {
  // The newest copy is the application's own, which can see the packages that it has installed.
  const program = packageFolders.map((folder) => path.join(folder, 'dist', file)).find(existsSync)
  if (!program) {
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
