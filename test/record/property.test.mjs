import { inspect } from 'node:util'
import fc from 'fast-check'
import t from 'tap'
import { keysInLine, recording, revokedProxy } from '../support/logger.mjs'

const SEED = 20_261_221
const key = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom(
    'level',
    '_level',
    'time',
    'msg',
    'err',
    'pid',
    'name',
    'password',
    '__proto__',
    'toJSON',
    'constructor',
    'cause',
    'errors',
    'stack',
    'message',
    'type',
    'code',
    '...',
  ),
)
const define = (target, entries) =>
  Object.defineProperties(
    target,
    Object.fromEntries(
      entries.map(([name, value]) => [name, { value, enumerable: true, configurable: true }]),
    ),
  )

const { value } = fc.letrec((tie) => ({
  entries: fc.array(fc.tuple(key, tie('value')), { maxLength: 4 }),
  value: fc.oneof(
    { maxDepth: 4 },
    fc.anything({
      key,
      maxDepth: 1,
      withBigInt: true,
      withBoxedValues: true,
      withDate: true,
      withMap: true,
      withSet: true,
      withNullPrototype: true,
      withSparseArray: true,
      withTypedArray: true,
      stringUnit: 'binary',
    }),
    fc.constantFrom('%s %d %j %o %', Symbol('s'), () => {}),
    fc.constant(null).map(() => ({ revoked: revokedProxy() })),
    tie('entries').map((entries) => define({}, entries)),
    tie('entries').map((entries) => Object.freeze(define(new Error('generated'), entries))),
    tie('entries').map((entries) => {
      const cycle = define({}, entries)
      return define(cycle, [['self', [cycle]]])
    }),
    fc.tuple(key, tie('value')).map(([name, thrown]) =>
      Object.defineProperty({}, name, {
        enumerable: true,
        get() {
          throw thrown
        },
      }),
    ),
  ),
}))

/** inspect() itself gives up on some of these values, which leaves nothing to compare. */
function picture(args) {
  return args.map((arg) => {
    try {
      return inspect(arg, { depth: null, showHidden: true, showProxy: true })
    } catch {
      return undefined
    }
  })
}

for (const [title, limits] of [
  ['the default limits', {}],
  [
    'small limits',
    { recordBytes: 600, depth: 2, items: 3, stringLength: 20, errors: 2, frames: 1 },
  ],
]) {
  t.test(
    `any arguments give one line of JSON and are left unchanged, under ${title}`,
    async (t) => {
      const failures = []
      const { log, lines } = recording({
        name: 'test',
        limits,
        onError: (error) => failures.push(error),
      })
      const method = fc.constantFrom('info', 'exception', 'child')
      const property = fc.property(
        method,
        fc.array(value, { minLength: 1, maxLength: 3 }),
        (name, args) => {
          const before = picture(args)
          lines.length = 0
          if (name === 'child') log.child({ bound: args[0] }).info(...args.slice(1))
          else log[name](...args)
          if (failures.length > 0) throw failures.pop()
          const [line] = lines
          const keys = keysInLine(line)
          return (
            lines.length === 1 &&
            line.indexOf('\n') === line.length - 1 &&
            Buffer.byteLength(line) <= (limits.recordBytes ?? 1024 * 1024) &&
            JSON.parse(line).level === (name === 'exception' ? 50 : 30) &&
            new Set(keys).size === keys.length &&
            picture(args).every((text, index) => text === before[index])
          )
        },
      )
      const { failed, counterexample, errorInstance } = fc.check(property, {
        seed: SEED,
        numRuns: 3000,
      })
      t.notOk(
        failed,
        failed ? `${errorInstance} for ${picture(counterexample)}: ${lines[0]}` : 'holds',
      )
    },
  )
}

t.test('a record of primitives is the same line by the short way and by the encoder', async (t) => {
  const text = fc.oneof(fc.string({ unit: 'binary' }), fc.string({ size: 'large' }))
  const primitive = fc.oneof(
    text,
    fc.double(),
    fc.constantFrom(true, null, undefined, 'https://ada:hunter2@example.com', 'token=abc'),
  )
  const name = fc.oneof(key, fc.constantFrom('a', 'bound', 'url', 'error', 'hidden', 'loud'))
  for (const limits of [{}, { recordBytes: 4096, items: 3, stringLength: 150 }]) {
    // A pattern, even one that never matches, sends every record through the encoder.
    const [short, encoded] = [[], [/(?!)/]].map((patterns) =>
      recording({
        base: null,
        timestamp: false,
        limits,
        redact: { paths: ['hidden'], patterns },
        serializers: { loud: (value) => `${value}!` },
      }),
    )
    const fields = fc.array(fc.tuple(name, primitive), { maxLength: 4 })
    const property = fc.property(fields, primitive, (entries, message) => {
      for (const { log } of [short, encoded])
        log.child({ bound: 1 }).info(define({}, entries), message)
      return short.lines.at(-1) === encoded.lines.at(-1)
    })
    const { failed } = fc.check(property, { seed: SEED, numRuns: 5000 })
    t.notOk(failed, failed ? `${short.lines.at(-1)} is not ${encoded.lines.at(-1)}` : 'holds')
  }
})
