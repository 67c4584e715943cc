// node test/bench/errors.mjs [MEGABYTES]
// Times `lastword errors` and pino-pretty on one log, and measures the memory of both.
import assert from 'node:assert/strict'
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { text } from 'node:stream/consumers'
import { createLogger } from 'lastword'
import pino from 'pino'
import { cleanEnv, node, root } from '../support/process.mjs'

const MB = 1e6
const megabytes = Number(process.argv[2] ?? 1000)
assert(megabytes > 0, 'the argument is the size of the log in megabytes')

const LASTWORD = [path.join(root, 'dist/src/cli/main.js'), 'errors', '--json']
const PINO_PRETTY = [path.join(root, 'node_modules/pino-pretty/bin.js')]

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lastword-bench-'))
const file = path.join(folder, 'app.log')
const probe = path.join(folder, 'peak.cjs')
process.on('exit', () => fs.rmSync(folder, { recursive: true }))
process.on('SIGINT', () => process.exit(130))
fs.writeFileSync(
  probe,
  `process.on('exit', () => require('fs').writeSync(3, String(process.resourceUsage().maxRSS)))`,
)

/** Writes the log from `batch(index)` until it gives nothing. */
function writeLog(batch) {
  const descriptor = fs.openSync(file, 'w')
  for (let index = 0, lines; (lines = batch(index)); index++) fs.writeFileSync(descriptor, lines)
  fs.closeSync(descriptor)
}

/** A thousand records of a web service, one in twenty an error, half of those from plain pino. */
function traffic() {
  let lines = ''
  const destination = { write: (line) => (lines += line) }
  const ours = createLogger({ name: 'shop', transports: [destination] })
  const plain = pino({ name: 'shop' }, destination)
  for (let id = 0; id < 1000; id++) {
    const req = { id: `req-${id}`, method: 'GET', url: `/orders/${id}`, remoteAddress: '10.0.0.7' }
    const err = new Error(`no ${'abcdefg'[id % 7]} for order ${id}`)
    if (id % 20 !== 0) ours.info({ req, res: { statusCode: 200 }, ms: id % 90 }, 'request done')
    else (id % 40 === 0 ? ours : plain).error({ req, err }, 'request failed')
  }
  return lines
}

/** Gives the log on stdin, which is the only way that pino-pretty takes it. */
async function measure(name, args, output = 'pipe') {
  const input = fs.openSync(file)
  const stdio = [input, output, 'pipe', 'pipe']
  const started = performance.now()
  const child = spawn(node, ['--require', probe, ...args], { stdio, env: cleanEnv() })
  const [[exitCode], stdout, stderr, peak] = await Promise.all([
    once(child, 'close'),
    ...child.stdio.slice(1).map((stream) => stream && text(stream)),
  ])
  const seconds = (performance.now() - started) / 1000
  fs.closeSync(input)
  assert.equal(exitCode, 0, stderr)
  const size = `${Math.round(fs.statSync(file).size / MB)} MB`.padStart(8)
  const memory = `${Math.round((peak * 1024) / MB)} MB`.padStart(7)
  console.log(`${name.padEnd(42)}${size} in ${seconds.toFixed(1).padStart(5)} s, peak ${memory}`)
  return { seconds, stdout, stderr }
}

const countIn = ({ stdout }) => JSON.parse(stdout).reduce((sum, { count }) => sum + count, 0)

const sample = traffic()
const batches = Math.ceil((megabytes * MB) / sample.length)
let time = Date.UTC(2026, 0, 1)
const dated = () => sample.replace(/"time":\d+/g, () => `"time":${(time += 20)}`)

writeLog((index) => index < batches && dated())
const ours = await measure('lastword errors', LASTWORD)
assert.equal(countIn(ours), batches * 50)
const peer = await measure('pino-pretty', PINO_PRETTY, 'ignore')

writeLog((index) => index <= 100 && (index < 100 ? 'x'.repeat(MB) : `\n${sample}`))
const long = await measure('lastword errors, one line of 100 MB', LASTWORD)
assert.match(long.stderr, /skipped a line/)
assert.equal(countIn(long), 50)

// A thousand fingerprints for each megabyte asked for, so a million by default.
const errorLine = sample.split('\n').find((line) => line.includes('"fingerprint"'))
const distinct = (number) =>
  errorLine
    .replace(/(?<="fingerprint":")\w+/, number.toString(16).padStart(12, '0'))
    .replace(/(?<="time":)\d+/, (time += 20)) + '\n'
writeLog(
  (index) =>
    index < megabytes &&
    Array.from({ length: 1000 }, (_, n) => distinct(index * 1000 + n)).join(''),
)
await measure('lastword errors, no fingerprint twice', LASTWORD, 'ignore')
await measure('the same with --html', [...LASTWORD, '--html', os.devNull], 'ignore')

console.log(`\nlastword errors is ${(peer.seconds / ours.seconds).toFixed(1)} times as fast`)
