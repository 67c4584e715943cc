// node test/bench/hostile.mjs: how the time of masking grows with the length of a hostile string.
import assert from 'node:assert/strict'
import { HOSTILE_TEXTS, LAST_SECRET, logWithoutLimits } from '../support/hostile-text.mjs'

/** The least processor time of three tries, in milliseconds. */
function timeOf(text) {
  const times = Array.from({ length: 3 }, () => {
    const start = process.cpuUsage()
    const lines = logWithoutLimits(text + LAST_SECRET)
    const { user, system } = process.cpuUsage(start)
    assert.doesNotMatch(lines.map((line) => line.slice(-200)).join(), /hunter2|more characters/)
    return (user + system) / 1000
  })
  return Math.min(...times)
}

const ratios = []
for (const [name, make] of Object.entries(HOSTILE_TEXTS)) {
  const [small, large] = [1_000_000, 10_000_000].map((length) => timeOf(make(length)))
  ratios.push(large / small)
  const figures = `${large.toFixed(0).padStart(6)} ms for 10 MB, ${(large / small).toFixed(1)}x that for 1 MB`
  console.log(name.padEnd(42) + figures)
}
ratios.sort((a, b) => a - b)
console.log(
  `\nMedian ${ratios[ratios.length >> 1].toFixed(1)}x, at most ${ratios.at(-1).toFixed(1)}x. Linear is 10x, and quadratic 100x.`,
)
