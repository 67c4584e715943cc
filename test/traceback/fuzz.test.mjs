import assert from 'node:assert/strict'
import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { extractFrames, fingerprint, mapUrlIn, splitStack } from '../../dist/core.js'
import { fuzz, shortTexts } from '../support/fuzz.mjs'
import { scratch } from '../support/process.mjs'

const piecesOf = (text) => text.split('¦')

const FRAME_PIECES = piecesOf(
  ' ¦(¦)¦ (¦/¦\\¦@¦"¦:¦:1¦1¦a¦a.js¦\r¦async ¦*¦eval at ¦https://¦file://¦ line 1 > eval¦' +
    'wasm-function[1]¦[native code]¦node_modules/¦/npm/¦a_',
)

t.test('stack text', async (t) => {
  const lines = piecesOf('\n¦\n    at ¦\n    at f (/a.js:1:2)¦\nf@a.js:1:2¦\nCaused by: ¦\n---')
  fuzz(t, [...lines, ...piecesOf('Error¦SyntaxError¦: ¦^¦ ¦(¦@¦:1¦a¦\r')], (stack) => {
    for (const message of [undefined, stack.slice(7, 12)]) {
      const { header, body } = splitStack(stack, message)
      assert.ok(header + body === stack)
    }
    extractFrames(stack, { source: true })
  })
})

t.test('one frame line, of either kind', async (t) => {
  fuzz(t, FRAME_PIECES, (text) => {
    const line = text.replaceAll('\n', '')
    assert.equal(extractFrames(`Error\n    at ${line}:1:2)`).length, 1)
    extractFrames(`${line}:1:2`)
    extractFrames(`f@https://${line}:1:2`)
  })
})

t.test('source-map comments', async (t) => {
  const pieces = piecesOf('//# ¦/*# ¦//¦/*¦*/¦sourceMappingURL=¦a.map¦data:¦ ¦\n¦"¦\'¦);')
  fuzz(t, pieces, (code) => {
    for (const start of ['', '//# sourceMappingURL=', '/*# sourceMappingURL=']) {
      const url = mapUrlIn(start + code)
      assert.ok(url === undefined || (start + code).includes(url))
    }
  })
})

t.test('a damaged source map leaves a frame with a valid place', async (t) => {
  const folder = scratch(t)
  const values = [null, -1, 'a.ts', '%', [null], ['a.ts'], ['webpack://a/%'], [7], {}, [[[0]]]]
  const keys = ['sources', 'sourcesContent', 'names', 'ignoreList', 'sourceRoot', 'sections']
  const invalid = shortTexts(piecesOf('AAAA¦AAAAA¦AADA¦AAAD¦ACAA¦C¦D¦g¦/¦,¦;'))
    .slice(0, 300)
    .filter((mappings, index) => {
      const odd = { [keys[index % (keys.length + 1)]]: values[index % values.length] }
      const map = { version: 3, sources: ['a.ts'], sourcesContent: ['a()'], mappings, ...odd }
      const file = path.join(folder, `${index}.js`)
      const url = `data:,${encodeURIComponent(JSON.stringify(map)).replaceAll("'", '%27')}`
      fs.writeFileSync(file, `a()\n//# sourceMappingURL=${url}`)
      const options = { source: true, contextLines: 1 }
      const [{ line, column }] = extractFrames(`Error\n    at ${file}:1:1`, options)
      return !(line >= 1 && column >= 1)
    })
  t.strictSame(invalid, [])
})

t.test('an index map is followed, unless a section claims a line that no file has', async (t) => {
  const folder = scratch(t)
  const map = { version: 3, sources: ['a.ts'], names: [], mappings: 'AAAA' }
  const filesWith = (line) => {
    const sections = [0, line].map((line) => ({ offset: { line, column: 0 }, map }))
    const file = path.join(folder, `${line}.js`)
    fs.writeFileSync(file, `a()\n//# sourceMappingURL=${line}.map`)
    fs.writeFileSync(path.join(folder, `${line}.map`), JSON.stringify({ version: 3, sections }))
    const frames = extractFrames(`Error\n    at ${file}:1:1`, { source: true })
    return frames.map(({ file }) => path.basename(file))
  }
  t.strictSame([9, 1e9].map(filesWith), [['a.ts'], ['1000000000.js']])
})

t.test('message shapes', async (t) => {
  const pieces = piecesOf(
    ' ¦\n¦\'¦"¦“¦, ¦[¦{¦)¦#¦?¦1¦a¦a_B¦@¦/¦^¦a.js¦https://¦GET /¦one of ¦Unexpected ¦ JSON input¦' +
      'select ¦from ¦constraint ¦ - ',
  )
  fuzz(t, pieces, (message) => {
    for (const thrown of [undefined, { message, sql: '' }]) {
      assert.match(fingerprint({ type: 'Error', message, frames: [], thrown }), /^[\da-f]{12}$/)
    }
  })
})

t.test('the file names in a fingerprint, which a log may hold at any length', async (t) => {
  fuzz(t, piecesOf('/¦\\¦node_modules/¦@¦a¦a_¦.¦-¦1¦?¦.js'), (name) => {
    const frames = [{ file: name }, { file: `/npm/${name}` }]
    fingerprint({ type: 'Error', message: '', frames })
  })
})
