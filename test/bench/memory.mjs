// How often captureMemory() gets its record out before a loop at full speed fills the heap.
import { spawnSync } from 'node:child_process'
import { cleanEnv, root } from '../support/process.mjs'

const RUNS = 40
const PROGRAM = `
  require('lastword').captureMemory()
  for (const kept = []; ; ) kept.push(new Array(10_000).fill(0))`

for (const heapMib of [64, 256]) {
  const args = [process.execPath, `--max-old-space-size=${heapMib}`, '--eval', PROGRAM]
  const options = { cwd: root, env: cleanEnv(), encoding: 'utf8' }
  let reported = 0
  for (let run = 0; run < RUNS; run++) {
    // A full heap would otherwise leave a core dump.
    const { stdout } = spawnSync('sh', ['-c', 'ulimit -c 0; exec "$@"', 'sh', ...args], options)
    if (stdout.includes('"origin":"memory"')) reported++
  }
  console.log(`${heapMib} MiB: a record in ${reported} of ${RUNS} runs`)
}
