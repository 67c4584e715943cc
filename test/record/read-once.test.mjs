import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import fc from 'fast-check'
import { serializeException, withContext } from 'lastword'
import t from 'tap'
import { recording } from '../support/logger.mjs'

const SEED = Number(process.env.FUZZ_SEED ?? 1)
const RUNS = Number(process.env.FUZZ_RUNS ?? 1000)

/** Most of these make lastword look at a field before, or after, it writes it. */
const KEYS = `a b user err error msg name message stack code cause errors fingerprint password value
  key path status response headers method socket pipe config transformRequest sql params args url
  length timings client`.split(/\s+/)
const LEAVES = [1, 503, null, 'password', '--token', 'GET', 'select 1', 'x'.repeat(3000)]
const FILES = ['/srv/node_modules/sdk/index.js', '/srv/app.js']
const KINDS = ['object', 'list', 'instance', 'toJSON', 'error', 'library', 'errorToJSON', 'map']

const { shape } = fc.letrec((tie) => ({
  shape: fc.record({
    kind: fc.constantFrom(...KINDS),
    isProxy: fc.boolean(),
    fields: fc.uniqueArray(
      fc.tuple(
        fc.constantFrom(...KEYS),
        fc.oneof({ maxDepth: 3 }, fc.constantFrom(...LEAVES, 'THROWS'), tie('shape')),
      ),
      { maxLength: 6, selector: ([key]) => key },
    ),
  }),
}))

const looksLikeRequest = (fields) =>
  ['method', 'headers', 'socket'].every((name) => fields.some(([key]) => key === name))

class Model {}

/** Builds a shape in which each property is a getter. `count` gets the name of each one that runs. */
function build({ kind, isProxy, fields }, path, count) {
  const values = fields.map(([key, field], index) => [
    kind === 'list' ? index : key,
    field?.kind ? build(field, `${path}.${key}`, count) : field,
  ])
  if (kind === 'map') return new Map(values)
  const isError = /error|library/.test(kind)
  const target = isError ? new Error('failed') : kind === 'list' ? [] : {}
  if (kind === 'instance') Object.setPrototypeOf(target, Model.prototype)
  // Node would read `name` and `message` itself, to format the stack when it is first asked for.
  if (isError) target.stack = `Error: failed\n    at run (${FILES[kind === 'library' ? 0 : 1]}:1:2)`
  for (const [key, value] of values) {
    const get = () => {
      count(`${path}.${key}`)
      if (value === 'THROWS') throw new Error('no access')
      return value
    }
    Object.defineProperty(target, key, { get, enumerable: true, configurable: true })
  }
  if (/toJSON/i.test(kind)) {
    const data = build({ kind: 'object', fields }, `${path}.toJSON()`, count)
    // With `redact.paths` it is also called on a masked copy, which is another object.
    const toJSON = function () {
      if (this === built) count(`${path}.toJSON`)
      return data
    }
    Object.defineProperty(target, 'toJSON', { value: toJSON, configurable: true })
  }
  const get = (_, key) => {
    // Object.prototype.toString() reads this itself, when a thrown value becomes a message.
    if (key !== Symbol.toStringTag) count(`${path} trap for ${String(key)}`)
    return target[key]
  }
  const built = isProxy ? new Proxy(target, { get }) : target
  return built
}

const CALLS = {
  fields: (log, value) => log.info(value, 'hi'),
  alone: (log, value) => log.info(value),
  nested: (log, value) => log.info({ a: value, big: 'y'.repeat(5000) }, 'hi'),
  err: (log, value) => log.error({ err: value, note: 'n'.repeat(3000) }),
  serialized: (log, value) => log.info({ user: value }),
  exception: (log, value) => log.exception(value),
  message: (log, value) => log.info({ msg: value }),
  '%j': (log, value) => log.info('got %j', value),
  '%s': (log, value) => log.info('got %s', value),
  late: (log, value) => log.info({ a: 1, err: 2, user: 3 }, 'hi', value),
  child: (log, value) => log.child(value).info('hi'),
  setBindings: (log, value) => log.child({}).setBindings(value),
  context: (log, value) => withContext({ a: value }, () => log.info('hi')),
  serializeException: (log, value) => serializeException(value, { limits: { recordBytes: 512 } }),
}

const LIMITS = [
  {},
  { recordBytes: 600 },
  { recordBytes: 4096, items: 3 },
  { libraryErrorBytes: 4096 },
]

t.test('a call runs each getter, toJSON(), `get` trap and serializer at most once', async (t) => {
  let total = 0
  const property = fc.property(
    fc.constantFrom(...Object.keys(CALLS)),
    // A request goes to pino's serializer, which reads what it likes.
    shape.filter(({ fields }) => !looksLikeRequest(fields)),
    fc.constantFrom(...LIMITS),
    fc.constantFrom([], ['*.a', 'b', 'err.user', '*.*.code']),
    fc.boolean(),
    (call, given, limits, paths, hasSubscriber) => {
      const runs = []
      const count = (name) => runs.push(name)
      const user = (value) => (count('serializer'), value)
      const { log } = recording({
        limits,
        redact: { paths },
        serializers: call === 'serialized' ? { user } : {},
      })
      const value = build(given, 'value', count)
      const listener = () => {}
      if (hasSubscriber) subscribe('tracing:pino_asJson:end', listener)
      CALLS[call](log, value)
      unsubscribe('tracing:pino_asJson:end', listener)
      total += runs.length
      const repeated = runs.filter((name, index) => runs.indexOf(name) !== index)
      if (repeated.length > 0) throw new Error(`ran again: ${[...new Set(repeated)].join(', ')}`)
    },
  )
  const { counterexample, errorInstance } = fc.check(property, { seed: SEED, numRuns: RUNS })
  t.equal(
    errorInstance?.message,
    undefined,
    JSON.stringify(counterexample)?.replace(/x{9,}/g, 'x…'),
  )
  t.ok(total > 5 * RUNS, `${total} reads were counted`)
})

t.test('a record that is cut shows the first value of a getter, and censors once', async (t) => {
  let [reads, censored] = [0, 0]
  const redact = { paths: ['order.card'], censor: () => `censored ${++censored}` }
  const { log, records } = recording({ redact, limits: { recordBytes: 1024 } })
  const order = {
    get version() {
      return ++reads
    },
    card: '4242',
    text: '語'.repeat(5000),
  }
  log.info({ order })
  log.info({ order })
  t.strictSame(
    records.map(({ order }) => [order.version, order.card, /\[cut: \d+/.test(order.text)]),
    [
      [1, 'censored 1', true],
      [2, 'censored 2', true],
    ],
  )
})

t.test("`traceback.fingerprint` runs once for a library's error that is shortened", async (t) => {
  let calls = 0
  const { log, records } = recording({ traceback: { fingerprint: () => `group ${++calls}` } })
  const stack = `Error: failed\n    at run (${FILES[0]}:1:2)`
  const err = Object.assign(new Error('failed'), { stack, body: 'x'.repeat(6000) })
  log.error({ err, note: 'n'.repeat(3000) })
  t.match(records[0].err.body, /\[cut: \d+ more characters\]$/)
  t.equal(calls, 1)
})

t.test('a getter that logs does not make the outer call read again', async (t) => {
  const { log, records } = recording({ limits: { recordBytes: 1024 } })
  const order = {
    get total() {
      log.info('computing')
      return 5
    },
    text: '語'.repeat(5000),
  }
  log.info({ order }, 'placed')
  t.strictSame(
    records.map(({ msg }) => msg),
    ['computing', 'placed'],
  )
})
