import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import { createRequire } from 'node:module'
import path from 'node:path'
import vm from 'node:vm'
import t from 'tap'
import { extractFrames, DEFAULT_SOURCE_LIMITS, framesOf } from '../../dist/core.js'
import { caught } from '../support/logger.mjs'
import { hasAll, matchAll } from '../support/match.mjs'
import { runProgram, scratch } from '../support/process.mjs'
import { CORE, fromCaret } from './support.mjs'

const require = createRequire(import.meta.url)

function write(t, name, content) {
  const file = path.join(scratch(t), name)
  fs.writeFileSync(file, content)
  return file
}

const loadError = (file) => caught(() => require(file))

function frameAt(file, options) {
  const parts = { header: 'Error', body: `\n    at ${file}:1:1` }
  return framesOf(parts, { ...DEFAULT_SOURCE_LIMITS, source: true, ...options })[0]
}

t.test('context lines keep the shape of the code', async (t) => {
  const file = write(t, 'a.cjs', 'if (true) {\n  null.x\n    // deeper\n}\n')
  hasAll(t, extractFrames(loadError(file), { contextLines: 5 }).at(-1), {
    source: 'null.x',
    sourceColumn: 6,
    before: ['if (true) {'],
    sourceIndent: 2,
    after: ['    // deeper', '}'],
  })
})

t.test('a byte order mark or any kind of line break shifts nothing', async (t) => {
  const starts = ['\ufeff', '\ufeff//\r\n', '//\r', '/*\u2028*/\n', '#!/usr/bin/env node\n']
  for (const start of starts) {
    for (const name of ['a.cjs', 'a.mjs']) {
      const source = `${start}try { null.field } catch (error) { globalThis.caught = error }\r\n
        import(${CORE}).then(({ extractFrames }) =>
          console.log(JSON.stringify(extractFrames(caught).at(-1))))`
      const [frame] = (await runProgram(t, source, { name })).records
      t.match(fromCaret(frame), /^field .* }$/, `${encodeURI(start)} in ${name}`)
    }
  }
})

t.test('a one-line bundle gives a short excerpt, from one read', async (t) => {
  const padding = `"${'x'.repeat(4_500_000)}";`
  const calls = Array.from({ length: 8 }, (_, n) => `function f${n}(){f${n + 1}()}`).join('')
  const error = loadError(
    write(t, 'a.cjs', `${padding}${calls}function f8(){null.x}f0();${padding}`),
  )
  const reads = t.capture(fs, 'readFileSync', fs.readFileSync)
  const frames = extractFrames(error)
  t.equal(reads().length, 1)
  t.match(frames.at(-1).source, /^….{198}…$/)
  t.match(fromCaret(frames.at(-1)), /^x}f0\(\)/)
})

t.test('only regular scripts of a bounded size are read', async (t) => {
  const script = write(t, 'a.js', 'code')
  const beside = (name) => path.join(path.dirname(script), name)
  fs.writeFileSync(beside('secret.env'), 'KEY=1')
  fs.symlinkSync(beside('secret.env'), beside('secret.js'))
  fs.symlinkSync(script, beside('link.js'))
  fs.symlinkSync('/dev/zero', beside('device.js'))
  fs.mkdirSync(beside('folder.js'))
  execFileSync('mkfifo', [beside('pipe.js')])

  t.equal(frameAt(beside('link.js')).source, 'code')
  t.equal(frameAt(script, { sourceBytes: 3 }).source, undefined)
  for (const name of ['secret.env', 'secret.js', 'device.js', 'folder.js', 'pipe.js', 'none.js']) {
    t.strictSame(frameAt(beside(name)), { file: beside(name), line: 1, column: 1, inApp: true })
  }
})

t.test('without source and maps no file is touched', async (t) => {
  const file = write(t, 'a.js', 'code')
  const looks = t.capture(fs, 'statSync', fs.statSync)
  frameAt(file, { source: false })
  t.equal(looks().length, 0)
  t.equal(frameAt(file, { source: false, sourceMaps: true }).source, undefined)
  t.equal(looks().length, 1)
})

t.test('a file that changed under the process shows no wrong line', async (t) => {
  const changes = {
    edited: `fs.writeFileSync(__filename, 'a;'.repeat(99).concat('\\n').repeat(9))`,
    replaced: `fs.writeFileSync('new.js', 'short\\n'.repeat(9)); fs.renameSync('new.js', __filename)`,
  }
  for (const [how, change] of Object.entries(changes)) {
    const source = `const fs = require('node:fs'), { extractFrames } = require(${CORE})
      const error = new Error('before the change')
      ${change}
      console.log(JSON.stringify(extractFrames(error).at(-1)))`
    const [frame] = (await runProgram(t, source, { name: 'app.cjs' })).records
    t.strictSame([frame.line, frame.source], [2, undefined], how)
  }
})

t.test('a SyntaxError keeps the place that Node prints above its stack', async (t) => {
  const file = write(t, 'a.cjs', '// fine\n\tlet total = = 2\n')
  const error = loadError(file)
  const place = { file, line: 2, column: 14, source: 'let total = = 2', sourceColumn: 13 }
  t.strictSame(extractFrames(error, { limit: -1 }), [{ ...place, inApp: true }])
  t.not(extractFrames(error.stack).at(-1).file, file, 'but not as mere text')

  const unfinished = write(t, 'b.cjs', 'function open() {\n')
  t.match(extractFrames(loadError(unfinished)).at(-1), { file: unfinished, line: 2 })

  const module = write(t, 'c.mjs', "import { missing } from 'node:fs'")
  const unlinked = await import(module).catch((error) => error)
  t.match(fromCaret(extractFrames(unlinked).at(-1)), /^missing/)
})

t.test('a vm script shows its line though it has no file', async (t) => {
  const lastTwo = (code) => {
    const error = caught(() => vm.runInNewContext(code, {}, { filename: 'rule one' }))
    return extractFrames(error, { limit: -2 })
  }
  matchAll(t, lastTwo('a b'), [{ file: 'node:vm' }, { file: 'rule one', source: 'a b', column: 3 }])
  matchAll(t, lastTwo(' null.x'), [{ file: 'node:vm' }, { source: 'null.x', sourceColumn: 6 }])
})

t.test("an ES module's SyntaxError gets the place that Node keeps hidden", async (t) => {
  const file = write(t, 'a.mjs', '// fine\nlet total = = 2\n')
  const error = await import(file).catch((error) => error)
  t.hasStrict(extractFrames(error).at(-1), { file, line: 2, source: 'let total = = 2' })
})
