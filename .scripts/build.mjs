// Compiles the source to CommonJS with source maps. `tsc` checks it and adds the type declarations.
//
// Opening two hundred small files takes longer than loading pino, and so does parsing one file with
// everything in it. So what the two main entry points import is bundled, and every other module
// gets a file of its own. No module is in two files.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { build } from 'esbuild'
import { sharing, tableKey } from './share.mjs'

/** A module goes into the first bundle whose entry point imports it. */
const BUNDLES = { 'core.js': 'src/index.ts', 'transports.js': 'transports/index.ts' }

/** This folder is the program of a thread. It becomes one text, which a user's bundler leaves as it is. */
const THREAD = 'transports/remote/thread'
const isInThread = (source) => source.startsWith(`${THREAD}/`)

const COMMON = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  packages: 'external',
  outbase: '.',
  outdir: 'dist',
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

// A dry run, file by file, tells what each module imports and exports.
const { metafile } = await build({
  ...COMMON,
  entryPoints: sources,
  plugins: [loadAtRunTime((source) => source)],
  format: 'esm',
  write: false,
  metafile: true,
})
const modules = new Map(
  Object.values(metafile.outputs).map((output) => [output.entryPoint, output]),
)

/**
 * The modules and packages that `source` imports, directly or through others. It does not follow
 * `require()` into our own modules, since the source uses that for what is to load on first use.
 */
function importsOf(source, found = new Set()) {
  for (const { path: imported, kind } of modules.get(source)?.imports ?? []) {
    if (found.has(imported) || (modules.has(imported) && kind !== 'import-statement')) continue
    importsOf(imported, found.add(imported))
  }
  return found
}

/** The bundle of each module that is in one. */
const bundleOf = new Map()
for (const [bundle, entryPoint] of Object.entries(BUNDLES)) {
  for (const source of importsOf(entryPoint))
    if (modules.has(source) && !bundleOf.has(source)) bundleOf.set(source, bundle)
}

/** A plugin that leaves an import of our own to Node, if `pathOf` gives a path for it. */
function loadAtRunTime(pathOf) {
  function resolve({ kind, resolveDir, path: specifier }) {
    const name = relative('.', path.join(resolveDir, specifier))
    const source = [name, `${name}.ts`, `${name}/index.ts`].find((file) => sources.includes(file))
    const found = kind !== 'entry-point' && (source ? pathOf(source, resolveDir) : specifier)
    return found ? { path: found, external: true } : undefined
  }
  return { name: 'run-time', setup: ({ onResolve }) => onResolve({ filter: /^\./ }, resolve) }
}

const builtFileOf = (source) => bundleOf.get(source) ?? `${source.slice(0, -'.ts'.length)}.js`

const peers = Object.keys(JSON.parse(readFileSync('package.json', 'utf8')).peerDependencies)

/** Whether a module is tied to the application's copy of a framework, which a reload may replace. */
const importsPeer = (source) =>
  [...importsOf(source)].some((name) => peers.some((peer) => `${name}/`.startsWith(`${peer}/`)))

/** A program, which has no named export, runs in each copy of the package. */
const isShared = (source) =>
  modules.get(source).exports.some((name) => name !== 'default') && !importsPeer(source)

const key = tableKey([...sources, 'package.json', '.scripts/build.mjs', '.scripts/share.mjs'])

rmSync('dist', { recursive: true, force: true })

for (const bundle of Object.keys(BUNDLES)) {
  const members = [...bundleOf.keys()].filter((source) => bundleOf.get(source) === bundle)
  const namesOf = (source) => modules.get(source).exports
  // `export *` would make a getter of each name, which slows the import and each call down.
  const contents = [
    ...members.map((source) => `import { ${namesOf(source)} } from './${source}'`),
    `module.exports = { ${members.flatMap(namesOf)} }`,
  ].join('\n')
  await build({
    ...COMMON,
    stdin: { contents, resolveDir: '.', sourcefile: `dist/${bundle}.exports` },
    outdir: undefined,
    outfile: `dist/${bundle}`,
    plugins: [loadAtRunTime((source) => !members.includes(source) && `./${builtFileOf(source)}`)],
    ...sharing(bundle, key),
    // Less to parse. The names stay, so that a stack reads well without the map too.
    minifyWhitespace: true,
    minifySyntax: true,
    lineLimit: 120,
  })
}

const separate = sources.filter((source) => !bundleOf.has(source) && !isInThread(source))
await Promise.all(
  separate.map((source) =>
    build({
      ...COMMON,
      entryPoints: [source],
      plugins: [loadAtRunTime((other, folder) => `./${relative(folder, builtFileOf(other))}`)],
      ...(isShared(source) && sharing(builtFileOf(source), key)),
    }),
  ),
)

const { outputFiles } = await build({
  ...COMMON,
  entryPoints: [`${THREAD}/main.ts`],
  plugins: [
    loadAtRunTime((source) => !isInThread(source) && relative(THREAD, builtFileOf(source))),
  ],
  // The map is that of the text, so the file that holds the text must not name it.
  sourcemap: 'external',
  minifyWhitespace: true,
  write: false,
})
mkdirSync(`dist/${THREAD}`, { recursive: true })
for (const { path: file, text } of outputFiles) {
  writeFileSync(file, file.endsWith('.map') ? text : `module.exports = ${JSON.stringify(text)}\n`)
}
