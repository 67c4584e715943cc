import fs from 'node:fs'
import path from 'node:path'
import { stripVTControlCharacters } from 'node:util'
import fc from 'fast-check'
import t from 'tap'
import { printable, isExceptionData, renderTraceback } from '../../dist/core.js'

const error = (type, message, frames = [], rest) => ({ type, message, frames, ...rest })
const inPackage = (name) => ({ file: `/srv/node_modules/${name}/index.js`, line: 1, column: 1 })
const call = (name, line, source, rest) => ({
  file: path.resolve('src/shop.ts'),
  function: name,
  line,
  column: 3,
  source,
  sourceColumn: source.search(/\w+\(/) + 1,
  ...rest,
})

const ORDER = call('placeOrder', 41, 'const total = price(order)', { async: true })
const PRICE = call('price', 9, 'return cents(order.item)')
const times = (count, ...frames) => Array.from({ length: count }, () => frames).flat()

const EXAMPLES = {
  folded: error('RangeError', 'Maximum call stack size exceeded', [
    { file: 'node:events', line: 1 },
    inPackage('express'),
    { function: 'Array.forEach' },
    inPackage('.pnpm/@shop+auth@1.0.0/node_modules/@shop/auth'),
    ORDER,
    ...times(40, call('walk', 5, 'walk(next)')),
    ...times(12, call('even', 6, 'odd(n - 1)'), inPackage('lodash'), call('odd', 7, 'even(n - 1)')),
    { function: 'Array.map' },
    inPackage('pg'),
    { ...inPackage('pg'), function: 'connect', source: 'open(socket)', sourceColumn: 1 },
  ]),
  detail: error(
    'Error',
    'first line\nsecond line',
    [
      call('greet', 3, "say('注文\t🎉',\x07 name())", { sourceColumn: 15 }),
      { ...PRICE, before: ['// in cents'], after: ['}', ''], locals: { order: { id: 7 } } },
    ],
    { code: 'E_PRICE', framesOmitted: 120 },
  ),
  chain: error('AggregateError', 'all failed', [ORDER], {
    cause: error('Error', 'no price', [PRICE], { cause: 404 }),
    errors: [
      error('TypeError', 'one', [PRICE], { cause: '[Circular]' }),
      error('AggregateError', '', [], { errors: ['plain text'] }),
      error('Object', '', [], { nonError: true, value: { status: 500 } }),
      '[cut: 12 more errors]',
    ],
  }),
  suppressed: error('SuppressedError', 'An error was suppressed during disposal', [ORDER], {
    error: error('Error', 'close failed', [call('dispose', 2, 'close(file)')]),
    suppressed: error('Error', 'no price', [PRICE]),
  }),
}

const expected = (name) =>
  fs.readFileSync(new URL(`expected/${name}.txt`, import.meta.url), 'utf8').slice(0, -1)

for (const [name, data] of Object.entries(EXAMPLES)) {
  t.test(`the ${name} example reads as stored, in colour too`, async (t) => {
    t.equal(renderTraceback(JSON.parse(JSON.stringify(data))), expected(name))
    const colored = renderTraceback(data, { colors: true })
    t.not(colored, expected(name))
    t.equal(stripVTControlCharacters(colored), expected(name))
  })
}

t.test('a cause or a member does not repeat the frames of its parent', async (t) => {
  const outer = [inPackage('express'), ORDER]
  const inner = (message) => error('Error', message, [...outer, PRICE])
  const data = error('Error', 'top', [...outer, call('wrap', 3, 'fail()')], {
    cause: inner('cause'),
    errors: [inner('member')],
  })
  const text = renderTraceback(data)
  t.equal(text.match(/placeOrder/g).length, 1)
  t.match(text, /last\):\n {2}\.\.\. 2 frames as in the exception below\n.*in price\n/)
  t.match(text, /\| {3}\.\.\. 2 frames as in the exception above\n.*in price\n/)

  data.cause.frames[1] = { ...ORDER, locals: { id: 7 } }
  t.match(renderTraceback(data), 'id = 7', 'unless it has variables to show')
})

t.test('in a terminal, a long line of source is cut around its caret', async (t) => {
  const frame = call('f', 1, `${'a + '.repeat(40)}fail()`)
  const lines = renderTraceback(error('Error', 'x', [frame]), {}, { width: 80, always: [] }).split(
    '\n',
  )
  t.equal(lines[2].length, 80)
  t.equal(lines[2].slice(lines[3].indexOf('^')), 'fail()')
})

t.test('limit and chain leave things out', async (t) => {
  t.equal(renderTraceback(EXAMPLES.chain, { chain: false, limit: 0 }), 'AggregateError: all failed')
  t.notMatch(renderTraceback(EXAMPLES.detail, { limit: -1 }), /greet|omitted/)
  t.notMatch(renderTraceback(EXAMPLES.detail, { limit: 1 }), /in price|omitted/)
})

t.test('fields that only share a name with a link are not shown as one', async (t) => {
  const fields = { errors: [{ path: '/name' }], suppressed: false, error: 'invalid_grant' }
  t.equal(renderTraceback(error('Error', 'invalid', [], fields)), 'Error: invalid')
})

t.test('a copy of an error says that it is none', async (t) => {
  const copy = error('TypeError', 'sent', [], { nonError: true, stack: 'TypeError: sent' })
  t.equal(renderTraceback(copy), 'Non-error value TypeError: sent')
})

t.test('cycles and endless chains end in a marker', async (t) => {
  const loop = error('Error', 'loop')
  Object.assign(loop, { cause: loop, errors: [loop] })
  t.equal(renderTraceback(loop).match(/\[Circular\]/g).length, 2)

  for (const link of [(cause) => ({ cause }), (one) => ({ errors: [one, one] })]) {
    let data = error('Error', 'root')
    for (let depth = 0; depth < 100_000; depth++) data = error('Error', 'link', [], link(data))
    t.match(renderTraceback(data), /\[cut: /)
  }
})

t.test('no field can drive the terminal or start a line', async (t) => {
  const evil = 'a\x1b[2J\r\x9b\u202e\u2028\nFORGED'
  const frame = {
    file: evil,
    function: evil,
    source: evil,
    after: [evil],
    locals: { [evil]: evil },
  }
  const rest = { code: evil, cause: evil, errors: [error(evil, evil), `[cut: ${evil}]`] }
  const text = renderTraceback(error(evil, evil, [inPackage(evil), frame], rest))
  t.notMatch(text, /^FORGED/m)
  t.ok(text.split('\n').every((line) => printable(line) === line))
  t.equal(printable(`${evil}\x7f é`), 'a\\x1b[2J\\r\\x9b\\u202e\\u2028\\nFORGED\\x7f é')
})

t.test('a field of the wrong type costs only itself', async (t) => {
  const anyOf = (keys) =>
    fc.record(Object.fromEntries(keys.split(' ').map((key) => [key, fc.jsonValue()])))
  const frame = anyOf('file line column function source sourceColumn before after locals inApp')
  const fields = anyOf('type code cause errors suppressed error framesOmitted')
  const frames = fc.oneof(fc.array(fc.oneof(frame, fc.jsonValue())), fc.jsonValue())
  const property = fc.property(fields, frames, (rest, frames) =>
    renderTraceback({ ...rest, frames, message: 'still here' }).includes('still here'),
  )
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 500 }))
  t.equal(renderTraceback(null), '[unreadable exception]')
})

t.test('isExceptionData tells data from errors and other values', async (t) => {
  t.ok(isExceptionData(EXAMPLES.chain))
  t.notOk([null, 'text', new Error('real'), { type: 'Error', message: '' }].some(isExceptionData))
})

t.test(
  "printable() escapes each of Unicode's controls and line separators, and nothing else",
  async (t) => {
    const all = Array.from({ length: 0x10000 }, (_, unit) => String.fromCharCode(unit))
    t.strictSame(
      all.filter((character) => printable(character) !== character),
      all.filter((character) => /[\p{Control}\p{Bidi_Control}\p{Zl}\p{Zp}]/u.test(character)),
    )
  },
)

t.test('a message that only begins like a list of findings is shown as it is', async (t) => {
  t.equal(renderTraceback(error('Error', '[\n  {oops\n  }')), 'Error: [\n      {oops\n      }')
})

t.test('a cause whose getter throws is shown as a plain value', async (t) => {
  const cause = {
    get type() {
      throw new Error('unreadable')
    },
  }
  const lines = renderTraceback(error('Error', 'x', [], { cause })).split('\n')
  t.strictSame([lines[0], lines.at(-1)], ['Non-error value: { type: [Getter] }', 'Error: x'])
})
