// Installs what is missing and compiles, so that each npm script works in a fresh clone.
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync, readFileSync, rmSync, statSync } from 'node:fs'

const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'))
const installed = (name) => existsSync(`node_modules/${name}/package.json`)

// Progress goes to stderr: stdout belongs to the script that asked, such as `npm pack --json`.
// `npm pack --dry-run` and `npm install --global` hand their flags down, and they are not for this.
const env = { ...process.env, npm_config_dry_run: 'false', npm_config_global: 'false' }

function run(command) {
  const { status } = spawnSync(command, { env, shell: true, stdio: ['ignore', 2, 2] })
  if (status !== 0) process.exit(status ?? 1)
}

const changedAt = (file) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0

/** Folders count too, since removing a file changes nothing else. */
function isUpToDate() {
  const sources = ['src', 'transports', '.scripts'].flatMap((folder) => [
    folder,
    ...readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`),
  ])
  // The last file that a build makes.
  const builtAt = changedAt('dist/lastword-transports.js')
  return [...sources, 'tsconfig.json', 'package-lock.json'].every(
    (file) => changedAt(file) < builtAt,
  )
}

if (!Object.keys({ ...dependencies, ...devDependencies }).every(installed)) {
  run('npm ci --include=dev --ignore-scripts --no-audit --no-fund')
}
if (!isUpToDate()) {
  rmSync('dist', { recursive: true, force: true })
  run('node node_modules/typescript/bin/tsc')
  run('node .scripts/merge.mjs')
}
