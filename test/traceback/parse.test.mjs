import vm from 'node:vm'
import fc from 'fast-check'
import t from 'tap'
import { extractFrames } from '../../dist/core.js'
import { matchAll } from '../support/match.mjs'

const at = (file, line, column) => ({ file, line, column, inApp: true })
const A = at('/srv/a.js', 3, 1)
const WEB = at('https://shop.test/@ui/a.js', 3, 1)

const LINES = {
  '    at async file:///srv/a.js:3:1': { ...A, async: true },
  '    at async Cart.save (/srv/a.js:3:1)': { ...A, function: 'Cart.save', async: true },
  '    at async (/srv/a.js:3:1)': { ...A, function: 'async' },
  '    at new Cart (/srv/a.js:3:1)\r': { ...A, function: 'new Cart' },
  '    at Cart.add [as push] (/srv/a.js:3:1)': { ...A, function: 'Cart.add [as push]' },
  '    at GET (/carts) (/srv/a.js:3:1)': { ...A, function: 'GET (/carts)' },
  '    at async Promise.all (index 0)': { function: 'Promise.all', async: true },
  '    at Array.map (<anonymous>)': { function: 'Array.map' },
  '    at <anonymous>': {},
  '    at file:///srv/my%20app/a.js?v=2:3:1': at('/srv/my app/a.js', 3, 1),
  '    at f (C:\\Apps (x86)\\a.js:3:1)': { ...at('C:\\Apps (x86)\\a.js', 3, 1), function: 'f' },
  '    at f (\\\\nas\\a.js:3:1)': { ...at('\\\\nas\\a.js', 3, 1), function: 'f' },
  '    at f (eval at g (eval at h (/srv/a.js:3:1)), <anonymous>:1:9)': { ...A, function: 'f' },
  '    at wasm://wasm/6f1c:wasm-function[2]:0x4b': { file: 'wasm://wasm/6f1c', inApp: true },
  '    at node:fs:3:1': { ...at('node:fs', 3, 1), inApp: false },
  '    at /node_modules/a/b.js:3:1': { ...at('/node_modules/a/b.js', 3, 1), inApp: false },
  '    at /my_node_modules/a/b.js:3:1': at('/my_node_modules/a/b.js', 3, 1),
  'save/<@https://shop.test/@ui/a.js:3:1': { ...WEB, function: 'save/<' },
  'async*save@https://shop.test/@ui/a.js:3:1': { ...WEB, function: 'save', async: true },
  'https://shop.test/@ui/a.js:3:1': WEB,
  '@https://shop.test/a.js line 3 > Function:1:9': {
    file: 'https://shop.test/a.js',
    line: 3,
    inApp: true,
  },
  'map@[native code]': { function: 'map' },
  'save@main.bundle:3:1': { ...at('main.bundle', 3, 1), function: 'save' },
}

t.test('each kind of frame line gives its frame', async (t) => {
  for (const [line, frame] of Object.entries(LINES)) {
    t.strictSame(extractFrames(`Error: failed\n${line}`), [frame], line.trim())
  }
})

t.test('a line break in a name does not hide the older frames', async (t) => {
  const stack = 'Error: x\n    at f (/a.js:1:1)\n    at two\nlines (/b.js:1:1)\n    at /c.js:1:1'
  matchAll(t, extractFrames({ stack, message: 'x' }), [{ file: '/c.js' }, {}, { file: '/a.js' }])
})

/** Throws through functions with these names and files. Gives the error, and V8's call sites. */
function throwThrough(calls, message) {
  const run = calls.reduce(
    (next, { name, file, lineOffset, columnOffset }) => {
      const wrap = vm.runInThisContext('(next) => function () { next() }', {
        filename: file,
        lineOffset,
        columnOffset,
      })
      return Object.defineProperty(wrap(next), 'name', { value: name })
    },
    () => {
      throw new Error(message)
    },
  )
  const attempt = () => {
    try {
      run()
    } catch (error) {
      return { stack: error.stack, message }
    }
  }
  const error = attempt()
  const { prepareStackTrace } = Error
  Error.prepareStackTrace = (_, sites) => sites
  const sites = attempt().stack
  Error.prepareStackTrace = prepareStackTrace
  return { error, sites }
}

t.test("parsed frames equal V8's own call sites", async (t) => {
  const made = (...pieces) => fc.string({ unit: fc.constantFrom(...pieces), minLength: 1 })
  const odd = [' ', '(', ')', ' (', '[', ']', '@', ':', ':1', '.', ',', 'at ', 'é', '注', 'a', 'B']
  // Text alone cannot say where the name in "f (/a (/b.js:1:1)" ends, so no folder ends in "(".
  const segment = made(...odd).map((text) => `x${text}x`)
  const call = fc.record({
    name: segment,
    file: fc
      .tuple(fc.constantFrom('/', 'C:\\', 'https://a.test/'), fc.array(segment, { minLength: 1 }))
      .map(([start, parts]) => `${start}${parts.join('/')}.js`),
    lineOffset: fc.nat(100_000),
    columnOffset: fc.nat(100_000),
  })
  const message = fc.oneof(
    fc.string({ unit: 'binary' }),
    made(...odd, '\n', '\n    at f (/a.js:1:2)', '\nCaused by: ', 'Error: '),
  )
  const property = (calls, text) => {
    const { error, sites } = throwThrough(calls, text)
    const frames = extractFrames(error).reverse()
    const parsed = frames.map((frame) => [frame.function, frame.file, frame.line, frame.column])
    const actual = sites.map((site) => [
      site.getFunctionName(),
      site.getFileName(),
      site.getLineNumber(),
      site.getColumnNumber(),
    ])
    const generated = (list) => JSON.stringify(list.slice(1, 1 + calls.length))
    return parsed.length === actual.length && generated(parsed) === generated(actual)
  }
  const calls = fc.array(call, { minLength: 1, maxLength: 5 })
  t.doesNotThrow(() => fc.assert(fc.property(calls, message, property), { seed: 3, numRuns: 1000 }))
})

t.test('a file URL that names no path stays as it is', async (t) => {
  t.strictSame(extractFrames('Error\n    at file:///a%2Fb.js:3:1'), [at('file:///a%2Fb.js', 3, 1)])
})

t.test('a frame line of any length keeps its name and its position', async (t) => {
  const [frame] = extractFrames(`Error\n    at f (data:${'x'.repeat(1e6)}:3:1)`)
  t.hasStrict(frame, { function: 'f', line: 3, column: 1 })
  t.match(frame.file, /^data:x{2000,2048}…x{2000,2048}$/)
})
