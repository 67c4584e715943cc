import fs from 'node:fs'
import path from 'node:path'
import { buildSync, transformSync } from 'esbuild'
import t from 'tap'
import ts from 'typescript'
import { mapUrlIn } from '../../dist/core.js'
import { node, project, start } from '../support/process.mjs'
import { CORE, fromCaret } from './support.mjs'

const APP = `interface Order {
  item?: { cents: number }
}
declare const report: (error: unknown) => void
declare const log: () => void

function priceOf(order: Order): number {
  log()
  return order.item!.cents * 2
}
try {
  priceOf({})
} catch (error) {
  report(error)
}
export {}
`

const REPORT = `const { callerOf, extractFrames } = require(${CORE})
  let caller
  globalThis.log = () => { caller = callerOf(log) }
  globalThis.report = (error) => console.log(JSON.stringify({
    caller,
    frames: extractFrames(error),
    unmapped: extractFrames(error, { sourceMaps: false }).at(-1),
    foreign: extractFrames(error.stack, { sourceMaps: true }).at(-1),
  }))`

const ORIGINAL = 'my src/app.ts'
const FLAG_SETS = [[], ['--enable-source-maps']]

const setUp = (t) => project(t, { [ORIGINAL]: APP, 'report.cjs': REPORT })

async function run(t, cwd, args) {
  // tap adds a loader to every process that a test spawns, and that loader turns source maps on.
  const command = ['-u', 'NODE_OPTIONS', node, '--require', './report.cjs', ...args]
  const ended = await start(t, 'env', command, { cwd }).ended
  t.equal(ended.stderr, '')
  return ended.records[0]
}

async function showsOriginal(t, dir, args, original = ORIGINAL) {
  const result = await run(t, dir, args)
  const file = path.join(dir, original)
  const [outer, inner] = result.frames.slice(-2)
  t.hasStrict(inner, { file, line: 9, source: 'return order.item!.cents * 2', inApp: true })
  t.match(fromCaret(inner), /^cents/)
  t.hasStrict(outer, { file, line: 12, source: 'priceOf({})' })
  t.hasStrict(result.caller, { file, line: 8 })
  return result
}

function compile(dir, options) {
  const outDir = path.join(dir, 'out')
  const fixed = { outDir, module: ts.ModuleKind.CommonJS, noLib: true, types: [] }
  ts.createProgram([path.join(dir, ORIGINAL)], { ...fixed, ...options }).emit()
}

function bundle(dir, options) {
  const fixed = { entryPoints: [ORIGINAL], outfile: 'out/app.js', format: 'cjs', sourcemap: true }
  buildSync({ ...fixed, absWorkingDir: dir, bundle: true, minify: true, ...options })
}

const BUILDS = {
  'tsc, external map': (dir) => compile(dir, { sourceMap: true }),
  'tsc, inline map': (dir) => compile(dir, { inlineSourceMap: true }),
  'esbuild, external map': (dir) => bundle(dir),
  'esbuild, inline map': (dir) => bundle(dir, { sourcemap: 'inline', sourcesContent: false }),
  'esbuild, original absent': (dir) => {
    bundle(dir)
    fs.rmSync(path.join(dir, ORIGINAL))
  },
}

for (const [name, build] of Object.entries(BUILDS)) {
  t.test(`${name}: a frame names the original and shows its line`, async (t) => {
    const dir = setUp(t)
    build(dir)
    for (const flags of FLAG_SETS) await showsOriginal(t, dir, [...flags, 'out/app.js'])
  })
}

t.test('under tsx the file on disk is the original', async (t) => {
  const dir = setUp(t)
  await showsOriginal(t, dir, ['--import', 'tsx', ORIGINAL])
  fs.writeFileSync(path.join(dir, 'package.json'), '{ "type": "module" }')
  await showsOriginal(t, dir, ['--import', 'tsx', ORIGINAL])
})

t.test('a file that was compiled in place is mapped once', async (t) => {
  const dir = setUp(t)
  const file = path.join(dir, 'app.js')
  const { code } = transformSync(APP, {
    loader: 'ts',
    format: 'cjs',
    sourcefile: 'app.js',
    sourcemap: 'inline',
  })
  fs.writeFileSync(file, code)
  for (const flags of FLAG_SETS) await showsOriginal(t, dir, [...flags, 'app.js'], 'app.js')
})

t.test('a minified function gets its name back', async (t) => {
  const dir = setUp(t)
  bundle(dir, { format: 'esm', outfile: 'out/app.mjs' })
  const { frames, unmapped, foreign } = await showsOriginal(t, dir, ['out/app.mjs'])
  t.equal(frames.at(-1).function, 'priceOf')
  t.match(unmapped, { file: /app\.mjs$/, line: 1, function: /^\w$/ }, 'sourceMaps: false')
  t.match(foreign, { file: /app\.mjs$/, source: undefined }, 'stack text is not mapped')
})

t.test('with a missing or broken map a frame keeps its generated place', async (t) => {
  const dir = setUp(t)
  bundle(dir)
  const map = path.join(dir, 'out/app.js.map')
  for (const content of ['{', 'null', '{"version":3,"sources":[],"mappings":7}', undefined]) {
    if (content === undefined) fs.rmSync(map)
    else fs.writeFileSync(map, content)
    const { frames } = await run(t, dir, ['out/app.js'])
    t.match(frames.at(-1), { file: path.join(dir, 'out/app.js'), source: /cents/ })
  }
})

/** Bundles the program, and changes its map. */
function bundleWith(dir, change, options = {}) {
  bundle(dir, options)
  const file = path.join(dir, `${options.outfile ?? 'out/app.js'}.map`)
  const map = JSON.parse(fs.readFileSync(file))
  fs.writeFileSync(file, JSON.stringify({ ...map, ...change }))
}

t.test('the comment that names a map is read as ECMA-426 says', async (t) => {
  const comments = {
    '//#sourceMappingURL=a.map': 'a.map',
    '//@ \t sourceMappingURL=a.map \r\n': 'a.map',
    "//# sourceMappingURL=ann's*.map": "ann's*.map",
    '/*# sourceMappingURL=a.map*/': 'a.map',
    '/*#sourceMappingURL=a.map */ /* end */\n//# debugId=1\n': 'a.map',
    '//# sourceMappingURL=a.map\n//# sourceMappingURL=b.map': 'b.map',
    '//# sourceMappingURL=a.map\nrun()': undefined,
    '//# sourceMappingURL=a b.map': undefined,
    '// sourceMappingURL=a.map': undefined,
    "write('//# sourceMappingURL=a.map');": undefined,
    'text = "//# sourceMappingURL=a.map"': undefined,
  }
  for (const [end, url] of Object.entries(comments)) t.equal(mapUrlIn(`run()\n${end}`), url, end)

  const dir = setUp(t)
  bundle(dir, { sourcemap: 'external', footer: { js: "//#sourceMappingURL=ann's.map#top" } })
  fs.renameSync(path.join(dir, 'out/app.js.map'), path.join(dir, "out/ann's.map"))
  await showsOriginal(t, dir, ['out/app.js'])
})

t.test("a source on the ignore list is not the application's", async (t) => {
  const dir = setUp(t)
  bundleWith(dir, { ignoreList: [0] })
  for (const flags of FLAG_SETS) {
    const { frames } = await run(t, dir, [...flags, 'out/app.js'])
    t.match(frames.at(-1), { file: path.join(dir, ORIGINAL), line: 9, inApp: false })
  }
})

t.test('a frame whose source is null keeps its generated place', async (t) => {
  const dir = setUp(t)
  for (const sourceRoot of ['', 'src']) {
    bundleWith(dir, { sources: [null], sourceRoot })
    const { frames } = await run(t, dir, ['out/app.js'])
    t.match(frames.at(-1), { file: path.join(dir, 'out/app.js'), line: 1, source: /cents/ })
  }
})

t.test("a source with webpack's name and no content is found on disk", async (t) => {
  const dir = project(t, { 'src/app.ts': APP, 'report.cjs': REPORT })
  const options = { entryPoints: ['src/app.ts'], outfile: 'out/server/app.js' }
  const names = { shop: FLAG_SETS, '': [[]], '@acme/shop': [[]] }
  for (const [name, flagSets] of Object.entries(names)) {
    bundleWith(dir, { sources: [`webpack://${name}/./src/app.ts`], sourcesContent: [] }, options)
    for (const flags of flagSets) {
      await showsOriginal(t, dir, [...flags, options.outfile], 'src/app.ts')
    }
  }
})

t.test('a map that points out of its package still names the package', async (t) => {
  const dir = setUp(t)
  const outfile = 'node_modules/orm/core/app.js'
  bundleWith(dir, { sources: ['../../src/core/app.ts'] }, { outfile })
  fs.writeFileSync(path.join(dir, 'main.mjs'), "import 'orm/core/app.js'")
  for (const flags of FLAG_SETS) {
    const { frames } = await run(t, dir, [...flags, 'main.mjs'])
    const file = path.join(dir, 'node_modules/orm/src/core/app.ts')
    t.match(frames.at(-1), { file, line: 9, source: /cents \* 2/, inApp: false })
  }
})
