import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'

export const root = path.resolve(import.meta.dirname, '../..')

export const node = process.execPath

/**
 * The environment without tap's settings and the developer's own logging settings. Extra
 * certificates go too: loading them triples the time that Node takes to start.
 */
export function cleanEnv(extra = {}) {
  const foreign = /^(NODE_OPTIONS|NODE_EXTRA_CA_CERTS|_?TAP|LOG_|OTEL_|NO_COLOR|FORCE_COLOR|CI$)/
  const kept = Object.entries(process.env).filter(([name]) => !foreign.test(name))
  return { ...Object.fromEntries(kept), ...extra }
}

/** A folder that is removed when the test ends. */
export function scratch(t) {
  const dir = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'lastword-')))
  t.teardown(() => fs.rmSync(dir, { recursive: true, force: true }))
  return dir
}

/**
 * A scratch folder with these files in it, where `lastword` and the dev dependencies resolve. Its
 * own node_modules holds only `lastword`, and a test may change it. The rest are found one folder
 * up, so a program that must not find them belongs in a plain scratch() folder.
 */
export function project(t, files = {}) {
  const parent = scratch(t)
  fs.symlinkSync(path.join(root, 'node_modules'), path.join(parent, 'node_modules'))
  const dir = path.join(parent, 'project')
  fs.mkdirSync(path.join(dir, 'node_modules'), { recursive: true })
  fs.symlinkSync(root, path.join(dir, 'node_modules/lastword'))
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(dir, name)), { recursive: true })
    fs.writeFileSync(path.join(dir, name), content)
  }
  return dir
}

export const parseLines = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line))

export const readRecords = (file) => parseLines(fs.readFileSync(file, 'utf8'))

/** Starts a command. `printed()` waits for some output, and `ended` gives all of it. */
export function start(t, command, args, { env, ...options } = {}) {
  // Under `npx tap`, spawn() is patched to put a loader into NODE_OPTIONS. `env` takes it out again.
  const own = env?.NODE_OPTIONS === undefined ? [] : [`NODE_OPTIONS=${env.NODE_OPTIONS}`]
  const line = ['-u', 'NODE_OPTIONS', ...own, command, ...args]
  const child = spawn('env', line, { env: cleanEnv(env), ...options })
  t.teardown(() => child.kill('SIGKILL'))
  const output = { stdout: '', stderr: '' }
  for (const name of Object.keys(output)) {
    child[name]?.setEncoding('utf8').on('data', (chunk) => (output[name] += chunk))
  }
  const ended = once(child, 'close').then(([exitCode, signal]) => ({
    exitCode,
    signal,
    ...output,
    dir: options.cwd,
    get records() {
      return parseLines(output.stdout)
    },
  }))
  async function printed(pattern, name = 'stdout') {
    while (!pattern.test(output[name])) {
      const over = await Promise.race([once(child[name], 'data').then(() => false), ended])
      if (over && !pattern.test(output[name])) {
        throw new Error(`ended without printing ${pattern}:\n${output.stdout}${output.stderr}`)
      }
    }
    return output[name].match(pattern)
  }
  return { child, dir: options.cwd, printed, ended }
}

/** Starts `source` as a program of its own, in a fresh project. */
export function startProgram(
  t,
  source,
  { name = 'app.mjs', files, flags = [], args = [], ...options } = {},
) {
  const cwd = project(t, { ...files, [name]: source })
  return start(t, node, [...flags, name, ...args], { cwd, ...options })
}

export const runProgram = (t, source, options) => startProgram(t, source, options).ended

/** Runs `source` on a real pseudo-terminal, by way of util-linux's `script`. */
export function runOnTerminal(t, source, { env } = {}) {
  const cwd = project(t, { 'app.mjs': source })
  const args = ['--quiet', '--return', '--command', `'${node}' app.mjs`, '/dev/null']
  return start(t, 'script', args, { cwd, env: { TERM: 'xterm-256color', ...env } }).ended
}

/** The `skip` option for a test that calls runOnTerminal(). */
export const noTerminal = process.platform !== 'linux' && "needs util-linux's script"
