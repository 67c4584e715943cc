import fs from 'node:fs'
import path from 'node:path'
import { node, root, runProgram, scratch, start } from '../support/process.mjs'

export const BIN = path.join(root, 'dist/src/cli/main.js')

export const NOON = Date.UTC(2026, 2, 1, 12)

/** Starts the command in a folder that holds `files`. With `input`, that is all of its stdin. */
export function startCommand(t, args, { files = {}, input, env, cwd = scratch(t) } = {}) {
  for (const [name, content] of Object.entries(files)) {
    fs.writeFileSync(path.join(cwd, name), content)
  }
  const running = start(t, node, [BIN, ...args], { cwd, env: { TZ: 'UTC', ...env } })
  if (input !== undefined) running.child.stdin.on('error', () => {}).end(input)
  return running
}

export const lastword = (t, args, options) => startCommand(t, args, options).ended

/** What `errors --json` makes of a log on stdin. */
export async function groupsOf(t, input, args = []) {
  const { stdout, stderr, exitCode } = await lastword(t, ['errors', '--json', ...args], { input })
  if (exitCode !== 0) throw new Error(stderr)
  return JSON.parse(stdout)
}

export const logOf = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join('')

/** An error as plain pino writes it. */
export const failure = (message, name = 'work') => ({
  type: 'Error',
  message,
  stack: `Error: ${message}\n    at ${name} (/srv/app/${name}.js:7:21)`,
})

/** A real program's log, a minute a record: three of one fault, one of another, and a warning. */
export async function shopLog(t) {
  const run = await runProgram(
    t,
    `
import { createLogger } from 'lastword'
import { pretty, stdout } from 'lastword/transports'

let time = 0
const log = createLogger({
  name: 'shop',
  timestamp: () => ',"time":' + (time += 60_000),
  transports: [stdout(), pretty({ destination: 2 })],
})
function price(order) {
  return order.item.cents
}
function charge(id) {
  throw new RangeError('no card for order ' + id, { cause: new Error('Zoë said 否 🙂') })
}
time = ${NOON} - 60_000
log.info({ port: 80, tags: ['a', { b: 1 }] }, 'listening')
for (const id of [1, 2, 3]) {
  try { price({ id }) } catch (error) { log.exception(error, 'pricing failed', { id }) }
}
try { charge(17) } catch (error) { log.exception(error) }
log.warn('slow "query" {\\\\')
`,
    { env: { TZ: 'UTC' } },
  )
  return { log: run.stdout, pretty: run.stderr, dir: run.dir }
}
