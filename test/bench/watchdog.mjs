// node test/bench/watchdog.mjs: what captureHangs() costs a busy event loop.
// Rounds with and without it take turns in one process, so that both meet the same machine.
import { setImmediate, setTimeout } from 'node:timers/promises'
import { captureHangs, createLogger } from 'lastword'

const PAIRS = Number(process.env.ROUNDS ?? 21)
const ROUND_MS = 2000
/** Time for the watchdog's thread to start or end, which a service pays for once. */
const SETTLE_MS = 300
const TARGET = 0.99

const ORDER = { id: 7, items: Array.from({ length: 20 }, (_, n) => ({ sku: `sku-${n}`, n })) }

/** Short tasks, each on a turn of the loop, as in a busy server. */
async function tasksPerSecond() {
  await setTimeout(SETTLE_MS)
  const start = performance.now()
  let tasks = 0
  for (; performance.now() - start < ROUND_MS; tasks++) {
    JSON.parse(JSON.stringify(ORDER))
    await setImmediate()
  }
  return (tasks * 1000) / (performance.now() - start)
}

async function watched(measure) {
  const handle = captureHangs()
  const result = await measure()
  handle.restore()
  return result
}

/** Far steadier than throughput: the share of one core that both threads take with nothing to do. */
async function idleShare() {
  await setTimeout(5 * SETTLE_MS)
  const before = process.cpuUsage()
  await setTimeout(5 * ROUND_MS)
  const { user, system } = process.cpuUsage(before)
  return (user + system) / 1000 / (5 * ROUND_MS)
}

createLogger()
const idle = (await watched(idleShare)) - (await idleShare())
await tasksPerSecond()
const ratios = []
for (let pair = 0; pair < PAIRS; pair++) {
  const first = pair % 2 ? await tasksPerSecond() : undefined
  const withWatchdog = await watched(tasksPerSecond)
  ratios.push(withWatchdog / (first ?? (await tasksPerSecond())))
}
ratios.sort((a, b) => a - b)

const at = (quantile) => ratios[Math.floor(PAIRS * quantile)]
const [low, median, high] = [0.25, 0.5, 0.75].map((quantile) => at(quantile).toFixed(4))
console.log(`throughput, with the watchdog / without: ${median} (quartiles ${low} to ${high})`)
console.log(`target ${TARGET}: ${at(0.5) >= TARGET ? 'met' : 'MISSED'}`)
console.log(`CPU of the watchdog and its timer: ${(idle * 100).toFixed(2)}% of one core`)
