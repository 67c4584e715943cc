// Compiles the source to CommonJS with source maps. `tsc` checks it and adds the type declarations.
//
// Opening two hundred small files takes longer than loading pino, so the modules that load at start
// are bundled into dist/core.js. Every other module gets a file of its own, and imports from there.
import { readdirSync, rmSync } from 'node:fs'
import path from 'node:path'
import { build } from 'esbuild'

/** What these import is bundled. What the source loads with require(), on first use, is not. */
const MAIN_ENTRY_POINTS = ['src/index.ts', 'transports/index.ts']

const COMMON = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  packages: 'external',
  outbase: '.',
  outdir: 'dist',
  metafile: true,
  sourcemap: true,
  // The package ships the source, and Node parses a smaller map faster.
  sourcesContent: false,
  // As literals, these would load Unicode's tables while the file is parsed.
  supported: { 'regexp-unicode-property-escapes': false },
}

const relative = (from, to) => path.relative(from, to).replaceAll(path.sep, '/')

const sources = ['src', 'transports']
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => `${folder}/${name}`))
  .filter((file) => file.endsWith('.ts'))
  .map((file) => relative('.', file))

/** A plugin that leaves an import of our own to Node, where `pathOf` gives a path to load it by. */
function external(pathOf) {
  function resolve({ kind, resolveDir, path: specifier }) {
    const name = relative('.', path.join(resolveDir, specifier))
    const source = [`${name}.ts`, `${name}/index.ts`].find((file) => sources.includes(file))
    const found = kind !== 'entry-point' && pathOf({ source, specifier, kind, resolveDir })
    return found ? { path: found, external: true } : undefined
  }
  return { name: 'external', setup: ({ onResolve }) => onResolve({ filter: /^\./ }, resolve) }
}

const leaveRequireCalls = external(
  ({ source, kind }) => kind === 'require-call' && `./${source.slice(0, -'.ts'.length)}.js`,
)

/** Builds in memory, to learn what modules import and export. */
async function inspect(options) {
  return (await build({ ...COMMON, ...options, format: 'esm', write: false, logLevel: 'error' }))
    .metafile
}

const { inputs } = await inspect({ entryPoints: MAIN_ENTRY_POINTS, plugins: [leaveRequireCalls] })
const bundled = Object.keys(inputs).filter((source) => !MAIN_ENTRY_POINTS.includes(source))

const modules = Object.values(
  (await inspect({ entryPoints: bundled, bundle: false })).outputs,
).filter(({ entryPoint }) => entryPoint)

// `export *` would make a getter of each name, which slows the import and each call down.
const core = `
${modules.map(({ entryPoint, exports }) => `import { ${exports} } from './${entryPoint}'`).join('\n')}
module.exports = { ${modules.flatMap(({ exports }) => exports)} }`

rmSync('dist', { recursive: true, force: true })

await build({
  ...COMMON,
  stdin: { contents: core, resolveDir: '.', sourcefile: 'dist/core' },
  outdir: undefined,
  outfile: 'dist/core.js',
  plugins: [leaveRequireCalls],
  banner: { js: "'use strict';" },
  // Less to parse. The names stay, so that a stack reads well without the map too.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 120,
})

await build({
  ...COMMON,
  entryPoints: sources.filter((source) => !bundled.includes(source)),
  plugins: [
    external(({ source, specifier, resolveDir }) =>
      bundled.includes(source) ? relative(resolveDir, 'core.js') : specifier,
    ),
  ],
})
