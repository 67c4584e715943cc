// Merges the modules that an entry point loads into one file, because opening a hundred small ones
// takes longer than loading pino. Their own files then point to it, so there is one copy of each.
import { readFileSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { build } from 'esbuild'

/** A module goes into the first that needs it. src/traceback/own-build.ts knows the first's name. */
const MERGES = {
  'lastword-core.js': 'src/index.ts',
  'lastword-transports.js': 'transports/index.ts',
}

/** By source file: the merged file that holds a module, and the names that it exports. */
const merged = new Map()

const fromRoot = (file) => path.relative('.', file).replaceAll(path.sep, '/')
const lookUp = (source, folder) => `require('${folder}/${merged.get(source).into}')['${source}']()`

function readModule(source) {
  if (merged.has(source)) {
    return `export const { ${merged.get(source).names} } = ${lookUp(source, '<dist>')}`
  }
  // For a default import, esbuild would copy every property of the package.
  return readFileSync(source, 'utf8').replace(
    /^import (\w+) from ('[^.].*')$/gm,
    'const $1 = require($2)',
  )
}

const plugin = {
  name: 'merge',
  setup({ onResolve, onLoad }) {
    onLoad({ filter: /\.ts$/ }, (file) => ({
      contents: readModule(fromRoot(file.path)),
      loader: 'ts',
    }))
    onResolve({ filter: /^<dist>/ }, (file) => ({
      path: file.path.replace('<dist>', '.'),
      external: true,
    }))
    // What the source loads with require() is meant to load late, and stays in its own file.
    onResolve({ filter: /^\./ }, ({ kind, path: given, resolveDir }) =>
      kind === 'require-call'
        ? { path: `./${fromRoot(path.join(resolveDir, given))}`, external: true }
        : undefined,
    )
  },
}

const bundle = (options) =>
  build({
    bundle: true,
    platform: 'node',
    packages: 'external',
    plugins: [plugin],
    outbase: '.',
    outdir: 'dist',
    metafile: true,
    write: false,
    ...options,
  })

async function newModulesOf(entryPoint) {
  const { inputs } = (await bundle({ entryPoints: [entryPoint] })).metafile
  const entryPoints = Object.keys(inputs).filter((source) => !merged.has(source))
  const { outputs } = (await bundle({ entryPoints, format: 'esm' })).metafile
  return Object.values(outputs).map(({ entryPoint, exports }) => ({
    source: entryPoint,
    names: exports,
  }))
}

async function writeMerged(into, modules) {
  const imports = modules.map(({ source }, at) => `import * as m${at} from './${source}'`)
  const table = modules.map(
    ({ source, names }, at) =>
      `'${source}': () => ({ ${names.map((name) => `${name}: m${at}.${name}`)} })`,
  )
  const { outputFiles } = await bundle({
    stdin: {
      contents: `${imports.join('\n')}\nmodule.exports = {\n${table.join(',\n')} }`,
      resolveDir: '.',
    },
    // Less to parse. Names stay, so that a stack still reads.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 120,
    // As literals, these would have Unicode's tables loaded while the file is parsed.
    supported: { 'regexp-unicode-property-escapes': false },
    banner: { js: "'use strict';" },
  })
  writeFileSync(path.join('dist', into), outputFiles[0].contents)
}

function writePointer({ source, names }) {
  const lines = [
    "'use strict'",
    `const merged = ${lookUp(source, path.posix.relative(path.posix.dirname(source), '.'))}`,
    "Object.defineProperty(exports, '__esModule', { value: true })",
    // A line for each name is what lets Node find it for `import`.
    ...names.map((name) => `exports.${name} = merged.${name}`),
  ]
  writeFileSync(path.join('dist', source.replace(/ts$/, 'js')), `${lines.join('\n')}\n`)
}

for (const [into, entryPoint] of Object.entries(MERGES)) {
  const modules = await newModulesOf(entryPoint)
  await writeMerged(into, modules)
  for (const { source, names } of modules) merged.set(source, { into, names })
  modules.forEach(writePointer)
}
