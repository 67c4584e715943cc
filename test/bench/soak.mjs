// Logs through roll() with keep and compress, and fails if memory or descriptors grow.
//   node --expose-gc test/bench/soak.mjs [--records 10000000] [--buffer]
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import { createLogger } from 'lastword'
import { roll } from 'lastword/transports'

const SAMPLES = 10
const RECORDS_PER_TURN = 100
/** What a compression under way holds: descriptors, and buffers. */
const SPARE_DESCRIPTORS = 3
const SPARE_HEAP_MIB = 2
const SPARE_RSS_MIB = 32

const { values } = parseArgs({
  options: { records: { type: 'string', default: '10000000' }, buffer: { type: 'boolean' } },
})
if (!globalThis.gc) throw new Error('Run this with node --expose-gc.')

const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'lastword-soak-'))
const options = { size: '2MB', keep: 5, compress: true, buffer: values.buffer }
const log = createLogger({ transports: [roll({ path: `${dir}/app.log`, ...options })] })
const mebibytes = (bytes) => Number((bytes / 2 ** 20).toFixed(1))

const samples = []
for (let n = 0; samples.length < SAMPLES;) {
  while (n < (Number(values.records) * (samples.length + 1)) / SAMPLES) {
    log.info({ n: n++, route: '/orders' }, 'request completed')
    if (n % RECORDS_PER_TURN === 0) await nextTurn()
  }
  globalThis.gc()
  samples.push({
    records: n,
    heapMiB: mebibytes(process.memoryUsage().heapUsed),
    rssMiB: mebibytes(process.memoryUsage.rss()),
    descriptors: fs.readdirSync('/dev/fd').length,
    files: fs.readdirSync(dir).length,
  })
}
await log.close()
fs.rmSync(dir, { recursive: true })

console.table(samples)
// The first sample is still warming up.
const grew = (key, spare) => samples.at(-1)[key] > samples[1][key] + spare
const flat =
  !grew('heapMiB', SPARE_HEAP_MIB) &&
  !grew('rssMiB', SPARE_RSS_MIB) &&
  !grew('descriptors', SPARE_DESCRIPTORS)
console.log(flat ? 'flat' : 'growing')
process.exitCode = flat ? 0 : 1
