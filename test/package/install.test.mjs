import { execFileSync } from 'node:child_process'
import fs from 'node:fs'
import path from 'node:path'
import { pathToFileURL } from 'node:url'
import esbuild from 'esbuild'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { node, readRecords, root, scratch, start } from '../support/process.mjs'

t.setTimeout(900_000)

const ENTRIES = [
  'lastword',
  'lastword/pino',
  'lastword/transports',
  'lastword/express',
  'lastword/fastify',
  'lastword/lambda',
  'lastword/http',
  'lastword/nest',
  'lastword/hono',
  'lastword/koa',
  'lastword/next',
]
const bin = (name) => path.join(root, 'node_modules/.bin', name)

async function run(t, cwd, command, ...args) {
  // npm may need these certificates to reach its registry.
  const env = { NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS }
  const result = await start(t, command, args, { cwd, env }).ended
  if (result.exitCode !== 0)
    throw new Error(`${command} ${args.join(' ')}\n${result.stdout}${result.stderr}`)
  return result
}

/** A copy of the checkout: packing rebuilds dist/, which other tests are reading. */
function checkout(t) {
  const dir = scratch(t)
  const tracked = execFileSync(
    'git',
    ['ls-files', '-z', '--cached', '--others', '--exclude-standard'],
    { cwd: root, encoding: 'utf8' },
  )
  for (const file of tracked
    .split('\0')
    .filter((name) => name && fs.existsSync(path.join(root, name)))) {
    fs.cpSync(path.join(root, file), path.join(dir, file))
  }
  return dir
}

async function install(t, from) {
  const dir = scratch(t)
  fs.writeFileSync(path.join(dir, 'package.json'), '{}')
  await run(t, dir, 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', from)
  return dir
}

async function checkBothModuleSystems(t, dir) {
  const program = `
    import { createRequire } from 'node:module'
    const require = createRequire(import.meta.url)
    for (const entry of ${JSON.stringify(ENTRIES)}) {
      const [imported, required] = [await import(entry), require(entry)]
      for (const name of Object.keys(required)) if (imported[name] !== required[name]) throw new Error(name)
    }
    require('lastword').createLogger().exception(new Error('installed'))`
  fs.writeFileSync(path.join(dir, 'both.mjs'), program)
  matchAll(
    t,
    (await run(t, dir, node, 'both.mjs')).records,
    [{ msg: 'installed' }],
    'import and require give one copy',
  )
  t.match(
    (await run(t, dir, 'node_modules/.bin/lastword', '--help')).stdout,
    'errors',
    'the command runs',
  )
}

const source = checkout(t)
if (process.env.CI) {
  fs.symlinkSync(path.join(root, 'node_modules'), path.join(source, 'node_modules'))
} else {
  // Only CI takes the time to have `npm pack` build once more what `npm test` has just built.
  fs.cpSync(path.join(root, 'dist'), path.join(source, 'dist'), { recursive: true })
  const manifest = JSON.parse(fs.readFileSync(path.join(source, 'package.json'), 'utf8'))
  fs.writeFileSync(path.join(source, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }))
}
const [{ filename }] = JSON.parse((await run(t, source, 'npm', 'pack', '--json')).stdout)
const tarball = path.join(source, filename)
const app = await install(t, tarball)

t.test('installed from a tarball, it works by import and by require', (t) =>
  checkBothModuleSystems(t, app),
)

t.test('publint and Are the Types Wrong find nothing', async (t) => {
  t.match((await run(t, app, bin('publint'), 'run', tarball, '--strict')).stdout, 'All good')
  t.match((await run(t, app, bin('attw'), tarball)).stdout, 'No problems found')
})

const UNIT_TEST = `
  test('it logs', async () => {
    const kept = memory()
    const log = createLogger({ transports: [kept, pretty(), file({ path: 'a.log', buffer: true }), roll({ path: 'b.log', every: 'day' })] })
    const handles = [captureWarnings(), captureExceptions()]
    await fs.promises.readFile('missing').catch((error) => log.exception(error))
    log.exception(new TypeError('here'), { nested: { token: 1, list: [new Map([['a', 1]])] } })
    expect(kept.records[0].err.code).toBe('ENOENT')
    expect(kept.records[1].err.frames.at(-1).source).toContain("new TypeError('here')")
    expect(kept.records[1].nested).toEqual({ token: '[Redacted]', list: [{ a: 1 }] })
    expect((await catchWarnings(() => process.emitWarning('careful'))).warnings).toHaveLength(1)
    for (const handle of handles) handle.restore()
  })`
const RESET_TEST = `
  test('resetModules() gives a fresh copy', () => {
    jest.resetModules()
    expect(require('lastword').createLogger).not.toBe(createLogger)
  })`
const IMPORTS = {
  fs: 'node:fs',
  '{ captureExceptions, captureWarnings, catchWarnings, createLogger }': 'lastword',
  '{ file, memory, pretty, roll }': 'lastword/transports',
}
const importLines = (line) =>
  Object.entries(IMPORTS)
    .map(([names, from]) => line(names, from))
    .join('\n')

t.test('it works under Jest, and leaves no handle open', async (t) => {
  fs.writeFileSync(
    path.join(app, 'a.test.js'),
    importLines((names, from) => `const ${names} = require('${from}')`) + UNIT_TEST + RESET_TEST,
  )
  const { stderr } = await run(t, app, bin('jest'), '--detectOpenHandles', 'a.test.js')
  t.match(stderr, '2 passed')
  t.notMatch(stderr, /open handle|did not exit|torn down/)
})

t.test('it works under Vitest, and leaves no handle open', async (t) => {
  fs.writeFileSync(
    path.join(app, 'b.test.mjs'),
    importLines((names, from) => `import ${names} from '${from}'`) + UNIT_TEST,
  )
  const { stdout, stderr } = await run(
    t,
    app,
    bin('vitest'),
    'run',
    '--globals',
    '--reporter=default',
    '--reporter=hanging-process',
    'b.test.mjs',
  )
  t.match(stdout, '1 passed')
  t.notMatch(stdout + stderr, /timed out|keeping the process running|Unhandled/)
})

t.test('bundled into one file by esbuild, the local transports work', async (t) => {
  const contents = `
    import { createLogger } from 'lastword'
    import { file, pretty, roll, stdout } from 'lastword/transports'
    const transports = [stdout(), pretty({ destination: 2 }), file({ path: 'file.log' }), roll({ path: 'roll.log', size: '1m' })]
    createLogger({ transports }).fatal(new Error('bundled'))`
  // An ES module has no require(), which pino needs as much as we do.
  const banner = {
    js: `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);`,
  }
  for (const [name, options] of [
    ['app.cjs', { minify: true, sourcemap: true }],
    ['app.mjs', { format: 'esm', banner }],
  ]) {
    const cwd = scratch(t)
    const { warnings } = await esbuild.build({
      stdin: { contents, resolveDir: app },
      bundle: true,
      platform: 'node',
      outfile: path.join(cwd, name),
      ...options,
    })
    const { records, stderr, exitCode } = await start(t, node, [name], { cwd }).ended
    t.strictSame([warnings, exitCode], [[], 1], name)
    t.match(stderr, /FATAL[^]*Traceback/)
    for (const kept of [
      records,
      readRecords(path.join(cwd, 'file.log')),
      readRecords(path.join(cwd, 'roll.1.log')),
    ]) {
      matchAll(t, kept, [{ msg: 'bundled' }])
    }
    t.match(records[0].err.frames.findLast(({ inApp }) => inApp).source, 'new Error(')
  }
})

const skip = !process.env.CI && 'it installs every dev dependency again; set CI=true to run it'

t.test('installed from a git URL, it builds itself', { skip, timeout: 600_000 }, async (t) => {
  const repository = checkout(t)
  const git = (...args) =>
    run(t, repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args)
  await git('init')
  await git('add', '.')
  await git('commit', '--message', 'Snapshot')
  await checkBothModuleSystems(t, await install(t, `git+${pathToFileURL(repository)}`))
})
