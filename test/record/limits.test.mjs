import { serializeException } from 'lastword'
import t from 'tap'
import { caught, logged, recording } from '../support/logger.mjs'
import { matchAll } from '../support/match.mjs'
import { runProgram } from '../support/process.mjs'

t.test('each limit cuts with a marker that says how much is missing', async (t) => {
  const limits = { stringLength: 50, items: 3, depth: 2 }
  const cut = (value) => logged({ value }, { limits }).value
  t.equal(cut('x'.repeat(50)), 'x'.repeat(50))
  t.equal(cut('x'.repeat(51)), `${'x'.repeat(50)}[cut: 1 more character]`)
  t.strictSame(cut([1, 2, 3]), [1, 2, 3])
  t.strictSame(cut({ a: { b: 1 }, c: 2, d: 3 }), { a: { b: 1 }, c: 2, d: 3 })
  t.equal(cut('x'.repeat(60)), `${'x'.repeat(50)}[cut: 10 more characters]`)
  t.equal(cut(`${'x'.repeat(49)}😀`), `${'x'.repeat(49)}[cut: 2 more characters]`)
  t.strictSame(cut([1, 2, 3, 4, 5]), [1, 2, 3, '[cut: 2 more items]'])
  t.strictSame(cut(new Set([1, 2, 3, 4])), [1, 2, 3, '[cut: 1 more item]'])
  t.strictSame(cut({ a: 1, b: 2, c: 3, d: 4 }), { a: 1, b: 2, c: 3, '...': '[cut: 1 more key]' })
  t.strictSame(cut(new Map(Object.entries({ a: 1, b: 2, c: 3, d: 4 }))), {
    a: 1,
    b: 2,
    c: 3,
    '...': '[cut: 1 more key]',
  })
  t.strictSame(cut({ a: { b: { c: 1, d: 2 } } }), { a: { b: { '...': '[cut: 2 more keys]' } } })
  t.strictSame(cut(new Array(1e9)), [null, null, null, '[cut: 999999997 more items]'])
})

t.test('a chain is bounded by the limit on errors, not by depth', async (t) => {
  let error = new Error('root')
  for (let count = 1; count < 150; count++) error = new Error('wrapper', { cause: error })
  let link = serializeException(error)
  let shown = 0
  for (; typeof link === 'object'; link = link.cause) shown++
  t.strictSame([shown, link], [100, '[cut: 50 more errors]'])

  const group = new AggregateError(Array.from({ length: 10 }, () => new Error('one')))
  matchAll(t, serializeException(group, { limits: { errors: 3 } }).errors, [
    { message: 'one' },
    { message: 'one' },
    '[cut: 8 more errors]',
  ])
})

t.test('a long stack loses its middle', async (t) => {
  const { stackTraceLimit } = Error
  t.teardown(() => (Error.stackTraceLimit = stackTraceLimit))
  Error.stackTraceLimit = Infinity
  const innermost = () => new Error('deep')
  const descend = (depth) => (depth === 0 ? innermost() : descend(depth - 1))
  const error = descend(500)
  const all = serializeException(error, { limits: { frames: 1000 } }).frames
  const { frames, framesOmitted } = serializeException(error)
  t.strictSame(frames, [...all.slice(0, 100), ...all.slice(-100)])
  t.equal(framesOmitted, all.length - 200)
})

t.test('a record stays within its bytes, and its small fields stay whole', async (t) => {
  const bulky = {
    ascii: Array(100).fill('x'.repeat(1000)),
    wide: '語'.repeat(100_000),
    escaped: '\0'.repeat(100_000),
    error: Object.assign(
      caught(() => null.x),
      { body: 'x'.repeat(100_000) },
    ),
  }
  for (const [kind, big] of Object.entries(bulky)) {
    const { log, lines, records } = recording({ limits: { recordBytes: 8192 } })
    log.child({ big }).info({ before: 1, again: big, after: 2 }, '語'.repeat(10_000))
    t.ok(Buffer.byteLength(lines[0]) <= 8192, kind)
    t.match(records[0], { before: 1, after: 2, msg: /^語+\[cut: \d+ more characters\]$/ })
  }
  const { log, lines, records } = recording({ limits: { recordBytes: 1024 } })
  log.info(
    Object.fromEntries(Array.from({ length: 1000 }, (_, index) => [`key${index}`, index])),
    'many',
  )
  t.ok(Buffer.byteLength(lines[0]) <= 1024)
  t.match(records[0], { key0: 0, '...': /^\[cut: 9\d\d more keys\]$/, msg: 'many' })
})

t.test('enormous values are logged within a heap of 256 MiB', async (t) => {
  const program = `
    import { createLogger } from 'lastword'
    const log = createLogger()
    log.exception(new Error('token=abc '.repeat(1_000_000)))
    let chain
    for (let count = 0; count < 100_000; count++) chain = new Error('link', { cause: chain })
    log.exception(chain)
    chain = undefined
    let deep = {}
    for (let count = 0; count < 1_000_000; count++) deep = { deep }
    log.info({ deep })
    log.info({ bytes: Buffer.alloc(50_000_000) })`
  const run = await runProgram(t, program, { flags: ['--max-old-space-size=256'] })
  const [message, chain, deep, bytes] = run.stdout.split('\n')
  t.equal(run.exitCode, 0)
  t.match(JSON.parse(message).err, {
    message: /\[cut: \d+ more characters\]$/,
    stack: /app\.mjs:4/,
  })
  t.equal(JSON.parse(message).err.frames.at(-1).line, 4)
  t.match(chain, '[cut: 99900 more errors]')
  t.match(deep, '[cut: 1 more key]')
  t.match(bytes, '[cut: 49999936 more bytes]')
})
