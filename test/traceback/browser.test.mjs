import { extractFrames } from 'lastword'
import { parse } from 'stacktrace-parser'
import t from 'tap'

const summary = (name, file, line, column) => [name, file, line, column].filter(Boolean)

const byLibrary = (line) =>
  parse(line).map(({ methodName, file, lineNumber, column }) =>
    summary(methodName.replace('<unknown>', ''), file, lineNumber, column),
  )

/** A bare name counts as a frame only beside one with a place, so one is added and dropped. */
function byLastword(line) {
  const older = line.startsWith(' ') ? '    at /main.js:1:1' : '@/main.js:1:1'
  return extractFrames(`Error: failed\n${line}\n${older}`)
    .slice(1)
    .map((frame) => summary(frame.function, frame.file, frame.line, frame.column))
}

const URL = 'https://shop.test/a.js'

const READ_BY_LIBRARY = {
  [`save@${URL}:3:1`]: ['save', URL, 3, 1],
  [`Cart.prototype.save/<@${URL}:3`]: ['Cart.prototype.save/<', URL, 3],
  [`@${URL}:3:1`]: [URL, 3, 1],
  [`${URL}:3:1`]: [URL, 3, 1],
  [`global code@${URL}:3:1`]: ['global code', URL, 3, 1],
  [`save@${URL} line 3 > eval line 2 > eval:1:9`]: ['save', URL, 3],
  'save@https://shop.test/@ui/a.js:3:1': ['save', 'https://shop.test/@ui/a.js', 3, 1],
  'save@moz-extension://7f/a.js:3:1': ['save', 'moz-extension://7f/a.js', 3, 1],
  'save@index.android.bundle:3:1': ['save', 'index.android.bundle', 3, 1],
  'save@/home/ann/App.js:3:1': ['save', '/home/ann/App.js', 3, 1],
  '102.js:3:1': ['102.js', 3, 1],
}

t.test('stacktrace-parser reads the lines of Firefox, Safari and React Native', async (t) => {
  for (const [line, frame] of Object.entries(READ_BY_LIBRARY)) {
    t.strictSame([byLibrary(line), byLastword(line)], [[frame], [frame]], line)
  }
})

/** Each row: the line, what stacktrace-parser makes of it, and the right frame. */
const MISREAD = [
  [`fileUpload@${URL}:3:1`, [`fileUpload@${URL}`, 3, 1], ['fileUpload', URL, 3, 1]],
  [`httpGet@${URL} line 3 > eval:1:9`, [`httpGet@${URL}`, 3], ['httpGet', URL, 3]],
  ['on["@save"]@a.js:3:1', ['on["', 'save"]@a.js', 3, 1], ['on["@save"]', 'a.js', 3, 1]],
  [`GET (/carts)@${URL}:3:1`, ['GET ', URL, 3, 1], ['GET (/carts)', URL, 3, 1]],
  ['/app/@ui/a.js:3:1', ['/app/', 'ui/a.js', 3, 1], ['/app/@ui/a.js', 3, 1]],
  ['f@/@filer/a.js:3:1', ['f@/', 'filer/a.js', 3, 1], ['f', '/@filer/a.js', 3, 1]],
  [`@${URL} line 3 > Function:1:9`, [`${URL} line 3 > Function`, 1, 9], [URL, 3]],
  [`f@${URL}:wasm-function[2]:0x4b`, ['f', `${URL}:wasm-function[2]:0x4b`], ['f', URL]],
  ['f@/a\u2028b.js:3:1', undefined, ['f', '/a\u2028b.js', 3, 1]],
  [`async*save@${URL}:3:1`, ['async*save', URL, 3, 1], ['save', URL, 3, 1]],
  ['map@[native code]', ['map', '[native code]'], ['map']],
  [
    'f@file:///my%20app/a.js:3:1',
    ['f', 'file:///my%20app/a.js', 3, 1],
    ['f', '/my app/a.js', 3, 1],
  ],
  ['eval code', undefined, ['eval code']],
  // V8's format, which Hermes prints too.
  ['    at f (my app/a.js:3:1)', ['f (my', 'app/a.js', 3, 1], ['f', 'my app/a.js', 3, 1]],
  ['    at GET (/a) (/a.js:3:1)', ['GET', '/a) (/a.js', 3, 1], ['GET (/a)', '/a.js', 3, 1]],
  ['    at Array.map (<anonymous>)', ['Array.map', '<anonymous>'], ['Array.map']],
  ['    at async Promise.all (index 0)', undefined, ['Promise.all']],
  ['    at async /a.js:3:1', ['async', '/a.js', 3, 1], ['/a.js', 3, 1]],
]

t.test('lastword has code of its own for the lines that the library gets wrong', async (t) => {
  for (const [line, wrong, right] of MISREAD) {
    t.strictSame(byLibrary(line), wrong ? [wrong] : [], `the library: ${encodeURI(line)}`)
    t.strictSame(byLastword(line), [right], `lastword: ${encodeURI(line)}`)
  }
})

t.test('the library also takes lines of a message for frames', async (t) => {
  for (const line of ['git@example.test:22', '12:30:45', 'connect ECONNREFUSED 127.0.0.1:5432']) {
    t.equal(parse(line).length, 1, line)
    t.strictSame(extractFrames(`Error: failed\n${line}`), [], line)
  }
})

t.test('a line that is too long for the library is still read', async (t) => {
  const file = `${URL}?${'x'.repeat(1000)}`
  t.strictSame(byLastword(`save@${file}:3:1`), [['save', file, 3, 1]])
  t.strictSame(byLastword(`save@${file} line 3 > eval:1:9`), [['save', file, 3]])
})
