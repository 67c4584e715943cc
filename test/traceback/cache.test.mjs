import t from 'tap'
import { Cache, DEFAULT_SOURCE_LIMITS, framesOf, splitStack } from '../../dist/core.js'
import { runProgram } from '../support/process.mjs'
import { CORE } from './support.mjs'

const MIB = 1024 * 1024

t.test('one body gives one array, for each set of options', async (t) => {
  const read = (message, options) =>
    framesOf(splitStack(`Error: ${message}\n    at f (/a.js:1:2)`), {
      ...DEFAULT_SOURCE_LIMITS,
      ...options,
    })
  t.equal(read('one'), read('two'))
  t.not(read('one'), read('one', { source: true }))
  t.strictSame(read('one', { limit: 0 }), [])
})

t.test('a full cache keeps what is in use, and refuses what is too big', async (t) => {
  const cache = new Cache(1)
  cache.add('used', 'kept', 1000, 10_000)
  for (let index = 0; index < 100; index++) {
    cache.add(`key ${index}`, index, 1000, 10_000)
    cache.get('used')
  }
  cache.add('huge', 'refused', 10_000, 10_000)
  const values = ['used', 'key 0', 'key 99', 'huge'].map((key) => cache.get(key))
  t.strictSame(values, ['kept', undefined, 99, undefined])
})

/** How many bytes stay on the heap after `count` stacks have been read. */
async function retained(t, count, stackSource, cacheBytes) {
  const source = `const { DEFAULT_SOURCE_LIMITS, framesOf } = require(${CORE})
    const { splitStack } = require(${CORE})
    const options = { ...DEFAULT_SOURCE_LIMITS, source: true, cacheBytes: ${cacheBytes} }
    const heap = () => (gc(), process.memoryUsage().heapUsed)
    const read = (n) => void framesOf(splitStack(${stackSource}), options)
    const before = heap()
    for (let n = 0; n < ${count}; n++) read(n)
    console.log(heap() - before)`
  const { records } = await runProgram(t, source, { name: 'app.cjs', flags: ['--expose-gc'] })
  return records[0]
}

t.test('a cached stack does not keep its message alive', async (t) => {
  const stack = "`Error: ${'x'.repeat(1e7)}\\n    at aRatherLongName${n} (/srv/shop/orders.js:1:2)`"
  t.ok((await retained(t, 20, stack, 64 * MIB)) < 15 * MIB)
})

t.test('distinct errors stay within cacheBytes', async (t) => {
  const stack = '`Error\\n    at handler${n} (/srv/shop/missing${n}.js:1:2)`'
  t.ok((await retained(t, 100_000, stack, 4 * MIB)) < 4 * MIB)
})

t.test(
  'a cache that has been full lets in few new keys, and a key that keeps coming',
  async (t) => {
    const cache = new Cache(1, 1 / 16)
    const isKept = (key) => {
      if (cache.get(key) === undefined) cache.add(key, true, 0, 20_000)
      return cache.get(key) === true
    }
    const oneOffs = Array.from({ length: 10_000 }, (_, index) => isKept(`once ${index}`))
    t.ok(oneOffs.slice(0, 100).every(Boolean))
    t.ok(oneOffs.filter(Boolean).length < 2000)
    t.ok(Array.from({ length: 1000 }, () => isKept('often')).at(-1))
  },
)
