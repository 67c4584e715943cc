// Runs `npm ci` if a package is missing, so that the README's commands work in a fresh clone.
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'

const { dependencies, devDependencies } = JSON.parse(readFileSync('package.json', 'utf8'))
const isInstalled = (name) => existsSync(`node_modules/${name}/package.json`)

if (!Object.keys({ ...dependencies, ...devDependencies }).every(isInstalled)) {
  const command = 'npm ci --include=dev --ignore-scripts --no-audit --no-fund'
  // Progress goes to stderr, since stdout belongs to the demo or the tests.
  process.exitCode = spawnSync(command, { shell: true, stdio: ['ignore', 2, 2] }).status ?? 1
}
