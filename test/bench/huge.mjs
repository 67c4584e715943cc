// node --max-old-space-size=256 test/bench/huge.mjs: one log call for each enormous value.
import assert from 'node:assert/strict'
import { createLogger } from 'lastword'

function nest(count, wrap) {
  let value
  for (let level = 0; level < count; level++) value = wrap(value)
  return value
}

const VALUES = {
  'a message of 10 MB': () => new Error('token=abc '.repeat(1_000_000)),
  'a chain of 100,000 causes': () => nest(100_000, (cause) => new Error('link', { cause })),
  'an object a million levels deep': () => nest(1_000_000, (deep) => ({ deep })),
  'a Buffer of 50 MB': () => ({ bytes: Buffer.alloc(50_000_000) }),
  'an object with a million keys': () =>
    Object.fromEntries(Array.from({ length: 1_000_000 }, (_, index) => [`key${index}`, index])),
}

const lines = []
const log = createLogger({ transports: [{ write: (line) => lines.push(line) }] })
for (const [name, make] of Object.entries(VALUES)) {
  const value = make()
  const start = performance.now()
  log.error(value)
  const ms = performance.now() - start
  assert.match(lines.pop(), /\[cut: \d+ more/)
  console.log(`${name.padEnd(34)}${ms.toFixed(0).padStart(5)} ms`)
}
