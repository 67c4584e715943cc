import vm from 'node:vm'
import t from 'tap'
import { callerOf, extractFrames, extractStack, isError } from '../../dist/core.js'
import { runProgram } from '../support/process.mjs'
import { CORE } from './support.mjs'

const namesOf = (frames) => frames.map((frame) => frame.function)

function revokedProxy() {
  const { proxy, revoke } = Proxy.revocable(new Error('gone'), {})
  revoke()
  return proxy
}

t.test('limit works as in extract_tb', async (t) => {
  const stack = 'Error\n    at c (/a.js:3:1)\n    at b (/a.js:2:1)\n    at a (/a.js:1:1)'
  const kept = (limit) => namesOf(extractFrames(stack, { limit })).join('')
  t.strictSame([undefined, 2, -2, 0, 9, -9].map(kept), ['abc', 'ab', 'bc', '', 'abc', 'abc'])
})

t.test('source is read for real errors, and for text only on request', async (t) => {
  const error = new Error('real')
  const sourceOf = (...args) => extractFrames(...args).at(-1).source
  t.equal(sourceOf(error), "const error = new Error('real')")
  t.equal(sourceOf(error, { source: false }), undefined)
  t.equal(sourceOf(error.stack), undefined)
  t.equal(sourceOf({ stack: error.stack }, { sourceMaps: true }), undefined)
  t.equal(sourceOf(error.stack, { source: true }), sourceOf(error))
  t.ok(extractFrames(new DOMException('aborted')).some(({ source }) => source))
  t.ok(extractFrames(vm.runInNewContext('new Error()')).some(({ source }) => source))
})

t.test('isError knows errors of every realm, and nothing else', async (t) => {
  const errors = [new TypeError(), vm.runInNewContext('new Error()'), new DOMException()]
  t.ok(errors.every(isError))
  t.notOk([null, 'Error', { stack: '', message: '' }, Error, revokedProxy()].some(isError))
})

t.test('odd input gives no frames, and bad options throw', async (t) => {
  for (const value of [undefined, null, 7, Symbol(), '', { stack: 7 }, revokedProxy()]) {
    t.strictSame(extractFrames(value), [])
  }
  t.throws(() => extractFrames('', { limit: 1.5 }), /"limit" takes a whole number/)
  t.throws(() => extractFrames('', { context: 1 }), /unknown option "context"/)
  t.throws(() => extractStack({ skip: -1 }), /"skip" takes a whole number of at least 0/)
})

t.test('the caller may change the frames it gets', async (t) => {
  const error = new Error('shared')
  const before = structuredClone(extractFrames(error, { contextLines: 1 }))
  const frame = extractFrames(error, { contextLines: 1 }).pop()
  frame.line = 0
  frame.after.push('changed')
  t.strictSame(extractFrames(error, { contextLines: 1 }), before)
})

t.test('a huge stack keeps its ends, and says what is missing', async (t) => {
  const middle = '\n    at again (/a.js:2:1)'.repeat(999_998)
  const stack = `Error\n    at last (/a.js:3:1)${middle}\n    at first (/a.js:1:1)`
  const names = namesOf(extractFrames(stack)).filter((name) => name !== 'again')
  t.strictSame(names, ['first', '[cut: 984000 more frames]', 'last'])
})

t.test('extractStack gives the whole way here', async (t) => {
  const { stackTraceLimit } = Error
  const descend = (depth, options) => (depth > 0 ? descend(depth - 1, options) : bottom(options))
  const bottom = (options) => extractStack(options)
  const frames = descend(30)
  t.equal(namesOf(frames).filter((name) => name === 'descend').length, 31)
  t.match(frames.at(-1), { function: 'bottom', source: /extractStack\(options\)/ })
  t.strictSame(namesOf(descend(0, { limit: -2 })), ['descend', 'bottom'])
  t.strictSame(namesOf(descend(0, { skip: 1, limit: -1 })), ['descend'])
  t.strictSame(descend(30, { limit: 1 })[0].function, frames[0].function)
  t.strictSame(descend(0, { skip: 1000 }), [])
  t.strictSame(descend(0, { limit: 0 }), [])
  t.equal(Error.stackTraceLimit, stackTraceLimit)
})

t.test('callerOf names the call, also one made through a built-in', async (t) => {
  const log = () => callerOf(log)
  const direct = () => [log(), extractStack().at(-1).line]
  const indirect = () => [0].map(log)[0]
  const [caller, line] = direct()
  t.strictSame(caller, { file: import.meta.filename, line, function: 'direct' })
  t.hasStrict(indirect(), { line: line + 1, function: 'indirect' })
  t.equal(callerOf(indirect), undefined, 'a function that is not running has no caller')
})

t.test('callerOf copes with what programs do to Error', async (t) => {
  const source = `const { callerOf } = require(${CORE})
    const log = () => console.log(callerOf(log)?.line)
    Error.stackTraceLimit = 0; log(); console.log(Error.stackTraceLimit)
    Error.prepareStackTrace = () => { throw new Error('broken') }; log()`
  t.equal((await runProgram(t, source, { name: 'app.cjs' })).stdout, '3\n0\nundefined\n')
  const frozen = await runProgram(t, source, { name: 'app.cjs', flags: ['--frozen-intrinsics'] })
  t.match(frozen.stdout, /^3\n/)
})
