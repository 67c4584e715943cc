// Runs tap test files side by side, each as `node FILE`. tap's own runner would put loaders into
// every process, which costs over a second for each file, and these tests need none of them.
//
//   node .scripts/test.mjs [--jobs N] [FILE or FOLDER]...
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { parseArgs } from 'node:util'

/** Searched only when named on the command line. test/hosts needs what .ci/run installs. */
const LEFT_OUT = /(^|[\\/])node_modules$|^test[\\/]hosts$/
/** tap ends a file after this long and says what it was waiting for, unless the file asks for more. */
const TAP_TIMEOUT_SECONDS = 300
/** For a file that blocks its own thread, where tap's timer cannot fire. */
const KILL_AFTER_MS = 20 * 60_000

const { values, positionals } = parseArgs({
  allowPositionals: true,
  // Twice the cores, because a test spends much of its time waiting for another process.
  options: { jobs: { type: 'string', default: String(2 * os.availableParallelism()) } },
})

function findTests(target) {
  if (!fs.statSync(target).isDirectory()) return [target]
  return fs.readdirSync(target, { withFileTypes: true }).flatMap((entry) => {
    const child = path.join(target, entry.name)
    if (entry.isDirectory()) return LEFT_OUT.test(child) ? [] : findTests(child)
    return child.endsWith('.test.mjs') ? [child] : []
  })
}

async function runFile(file) {
  const child = spawn(process.execPath, [file], {
    env: { TAP_TIMEOUT: TAP_TIMEOUT_SECONDS, ...process.env },
    stdio: ['ignore', 'pipe', 'pipe'],
    timeout: KILL_AFTER_MS,
    killSignal: 'SIGKILL',
  })
  const output = { stdout: '', stderr: '' }
  for (const name of Object.keys(output)) {
    child[name].setEncoding('utf8').on('data', (chunk) => (output[name] += chunk))
  }
  const [exitCode, signal] = await once(child, 'close')
  return { ...output, ending: signal ?? exitCode }
}

/** The counts that tap prints last. A file that crashed, or asserted nothing, counts as a failure. */
function countsOf({ stdout, ending }) {
  const counts = { pass: 0, fail: 0, skip: 0 }
  const line = /^# \{ total: .* \}$/m.exec(stdout)?.[0] ?? ''
  for (const [, name, count] of line.matchAll(/(pass|fail|skip): (\d+)/g)) counts[name] = +count
  if (ending !== 0 || counts.pass + counts.skip === 0) counts.fail ||= 1
  return counts
}

const files = (positionals.length > 0 ? positionals : ['test']).flatMap(findTests)
const totals = { pass: 0, fail: 0, skip: 0 }
const failed = []
let finished = 0

async function runQueue(queue) {
  for (const file of queue) {
    const began = Date.now()
    const result = await runFile(file)
    const counts = countsOf(result)
    for (const name of Object.keys(totals)) totals[name] += counts[name]
    if (counts.fail > 0) {
      failed.push(file)
      const said = `${result.stdout}${result.stderr}ended with ${result.ending}`
      console.log(`# Subtest: ${file}\n${said.replace(/^/gm, '    ')}`)
    }
    const verdict = counts.fail > 0 ? 'not ok' : 'ok'
    console.log(`${verdict} ${++finished} - ${file} # time=${Date.now() - began}ms`)
  }
}

const queue = files.values()
await Promise.all(Array.from({ length: Number(values.jobs) }, () => runQueue(queue)))

const { pass, fail, skip } = totals
console.log(`1..${finished}`)
for (const file of failed) console.log(`# failed: ${file}`)
console.log(`# { total: ${pass + fail + skip}, pass: ${pass}, fail: ${fail}, skip: ${skip} }`)
process.exitCode = pass > 0 && fail === 0 ? 0 : 1
