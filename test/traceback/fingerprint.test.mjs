import { createRequire } from 'node:module'
import path from 'node:path'
import t from 'tap'
import { extractFrames, fingerprint } from '../../dist/core.js'
import { project } from '../support/process.mjs'
import { caught } from '../support/logger.mjs'

const require = createRequire(import.meta.url)
const of = (message, rest) => fingerprint({ type: 'Error', message, frames: [], ...rest })

t.test('ids in a message make no difference', async (t) => {
  const pairs = [
    ['7', '-1,250.75'],
    ['3f2b8c1e-9d4a-4e6f-abcd-0123456789ab', 'abcdefab-1111-4222-8333-444455556666'],
    ['0x1f', 'deadbeef'],
    ['ord_8fK2x', 'ord_QzKpx'],
    ["'Ann'", "'Pat O'Brien'"],
    ['"a b"', `"${'long '.repeat(20)}"`],
    ['ann@example.test', 'pat.b+x@mail.example.test'],
    ['10.0.0.1:5432', '192.168.1.20:6543'],
    ['2026-01-02T03:04:05.678Z', '2027-11-12T13:14:15Z'],
    ['[1, 2, 3]', '[4]'],
    ['/users/12/cart', '/users/3456/cart'],
    ['/srv/one/config.json', '/home/ann/shop/config.json'],
  ]
  for (const [one, other] of pairs) t.equal(of(`no ${one} here`), of(`no ${other} here`), one)
})

t.test('wording, type, code and cause each make one', async (t) => {
  const prints = [
    of('not found'),
    of('not allowed'),
    of("can't read, won't retry"),
    of("can't write, won't retry"),
    of("Cannot read properties of undefined (reading 'a')"),
    of("Cannot read properties of undefined (reading 'b')"),
    of("Cannot find module 'left'"),
    of("Cannot find module 'right'"),
    of('GET /users/1 failed'),
    of('GET /orders/1 failed'),
    of('not found', { type: 'TypeError' }),
    of('not found', { code: 'ENOENT' }),
    of('not found', { code: 404 }),
    of('not found', { cause: of('timeout') }),
  ]
  t.equal(new Set(prints).size, prints.length)
  for (const print of prints) t.match(print, /^[\da-f]{12}$/)
})

t.test('similar messages do not collide', async (t) => {
  const word = (number) => number.toString(10).replace(/\d/g, (digit) => 'ghijklmnop'[digit])
  const prints = Array.from({ length: 200_000 }, (_, number) => of(`no ${word(number)}`))
  t.equal(new Set(prints).size, prints.length)
})

const SHOP = `function check(step) {
  if (step === 1) throw new Error('refused')
  if (step === 20) throw new Error('refused')
  if (step > 100) check(step === 101 ? 1 : step - 1)
}
exports.pay = function pay(step) { check(step) }
exports.ship = function ship(step) { check(step) }`

for (const source of [true, false]) {
  t.test(`a fault is its line and caller, wherever installed (source: ${source})`, async (t) => {
    const install = (code) => require(path.join(project(t, { 'shop.cjs': code }), 'shop.cjs'))
    const print = (action) => of('refused', { frames: extractFrames(caught(action), { source }) })
    const [shop, shifted] = [install(SHOP), install(`// a new line\n\n${SHOP}`)]
    const first = print(() => shop.pay(1))
    const others = {
      shifted: print(() => shifted.pay(1)),
      secondThrow: print(() => shop.pay(20)),
      otherCaller: print(() => shop.ship(1)),
      deep: print(() => shop.pay(101)),
      deeper: print(() => shop.pay(104)),
    }
    t.equal(others.shifted, first)
    t.not(others.secondThrow, first)
    t.not(others.otherCaller, first)
    t.equal(others.deep, others.deeper)
  })
}
