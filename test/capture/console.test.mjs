import t from 'tap'
import { runProgram } from '../support/process.mjs'

const run = (t, source) =>
  runProgram(t, `import { captureConsole, createLogger } from 'lastword'\n${source}`)

t.test('console calls become records', async (t) => {
  const { records, stderr } = await run(
    t,
    `
    createLogger({ level: 'debug' }); captureConsole()
    console.debug('%s has %d', 'cart', 3)
    console.log('user', { id: 1, password: 'x' })
    console.warn('two\\nlines')
    console.error('failed:', new TypeError('boom'))
    console.assert(false, 'untrue')
    console.dir({ a: 1 }, { depth: 0 })
    console.trace('here')`,
  )
  t.equal(stderr, '')
  t.strictSame(
    records.map(({ level, origin, msg }) => [level, origin, msg]),
    [
      [20, 'console', 'cart has 3'],
      [30, 'console', "user { id: 1, password: '[Redacted]' }"],
      [40, 'console', 'two\nlines'],
      [50, 'console', 'failed: TypeError: boom'],
      [40, 'console', 'Assertion failed: untrue'],
      [30, 'console', '{ a: 1 }'],
      [40, 'console', 'here'],
    ],
  )
  t.equal(records[3].err.type, 'TypeError')
  t.equal(records[6].err.frames.at(-1).source, "console.trace('here')")
})

t.test('values read as the console would print them, and their secrets do not', async (t) => {
  const { records } = await run(
    t,
    `
    captureConsole()
    class Card { number = '4111'; [Symbol.for('nodejs.util.inspect.custom')]() { return 'Card(****)' } }
    class User { password = 'hunter2'; toJSON() { return {} } }
    console.log(new Card(), new User(), { n: NaN, u: undefined }, new Map([['a', 1n]]))
    console.log('order %s', { toString: () => 'ord_7' })
    console.log('{"origin":"console"}', { token: 'hunter2' })
    console.table([{ user: 'ada', password: 'hunter2' }])`,
  )
  t.strictSame(
    records.slice(0, 3).map(({ msg }) => msg),
    [
      "Card(****) User { password: '[Redacted]' } { n: NaN, u: undefined } Map(1) { 'a' => 1n }",
      'order ord_7',
      `{"origin":"console"} { token: '[Redacted]' }`,
    ],
  )
  t.equal(records.length, 4)
  t.match(records[3].msg, /'ada' +│ '\[Redacted\]'/)
})

t.test('writes to stderr become records, a line at a time and none lost', async (t) => {
  const { records, stderr } = await run(
    t,
    `
    captureConsole()
    const bytes = Buffer.from('café\\n')
    process.stderr.write(bytes.subarray(0, 4))
    await new Promise((resolve) => process.stderr.write(bytes.subarray(4), resolve))
    process.stderr.write('no newline')
    process.exit()`,
  )
  t.strictSame([records.map(({ msg }) => msg), stderr], [['café', 'no newline'], ''])
})

t.test('a transport that prints does not feed on itself', async (t) => {
  const { stdout, stderr } = await run(
    t,
    `
    const batch = {}
    new Promise((resolve) => (batch.resolve = resolve)).then((line) => console.log(line.trim()))
    createLogger({ transports: [
      { write: (line) => console.log('now', JSON.parse(line).msg) },
      { write: (line) => process.stderr.write('raw\\n') },
      { write: (line) => setImmediate(() => console.log('later', JSON.parse(line).msg)) },
      { write: (line) => batch.resolve(line) },
    ] })
    captureConsole()
    console.log('hi')`,
  )
  t.match(stdout, /^now hi\n\{.*"msg":"hi"\}\nlater hi\n$/)
  t.equal(stderr, 'raw\n')
})

t.test('restore() puts the methods back', async (t) => {
  const { stdout } = await run(
    t,
    `
    const state = () => [console.log, console.error, process.stderr.write, Object.hasOwn(process.stderr, 'write')]
    const before = state()
    captureConsole().restore()
    console.log(state().every((item, index) => item === before[index]))`,
  )
  t.equal(stdout, 'true\n')
})
