// Runs the tests that ship in pino's package, from a temporary copy in which pino.js is another module.
// It prints a line of JSON for each test.
//
//   node test/hosts/pino-suite/run.mjs MODULE [FILE]...
import fs from 'node:fs'
import { createRequire } from 'node:module'
import os from 'node:os'
import path from 'node:path'
import { run } from 'node:test'
import { buildSync } from 'esbuild'

const require = createRequire(import.meta.url)
const fromRoot = createRequire(new URL('../../../package.json', import.meta.url))
const PINO = path.dirname(fromRoot.resolve('pino'))

/** Those for browsers, types and internals are left out. */
const isWanted = (file) => /\.test\.m?js$/.test(file) && !/^(browser|types|internals)/.test(file)

/** The packages that the tests import. pino's own come from where pino finds them. */
const PACKAGES = [
  [fromRoot, ['pino-abstract-transport', 'pino-pretty', 'pino-std-serializers', 'split2']],
  [require, ['@matteo.collina/tspl', 'execa', 'flush-write-stream', 'get-caller-file']],
  [require, ['proxyquire', 'rimraf', 'strip-ansi']],
]

function copyOfPino(folder, replacement) {
  const at = (...names) => path.join(folder, ...names)
  fs.cpSync(path.join(PINO, 'test'), at('test'), { recursive: true })
  fs.copyFileSync(path.join(PINO, 'package.json'), at('package.json'))
  for (const name of ['lib', 'file.js']) fs.symlinkSync(path.join(PINO, name), at(name))
  // pino's `npm test` compiles this fixture first.
  const fixture = at('test/fixtures/ts/to-file-transport')
  buildSync({ entryPoints: [`${fixture}.ts`], outfile: `${fixture}.es2017.cjs`, format: 'cjs' })
  const entry = JSON.stringify(fromRoot.resolve(replacement))
  fs.writeFileSync(at('pino.js'), `module.exports = require(${entry})\n`)
  fs.mkdirSync(at('node_modules', '@matteo.collina'), { recursive: true })
  for (const [from, names] of PACKAGES) {
    for (const name of names) {
      const candidates = from.resolve.paths(name).map((parent) => path.join(parent, name))
      fs.symlinkSync(candidates.find(fs.existsSync), at('node_modules', name))
    }
  }
}

async function runFile(folder, file) {
  const parents = []
  for await (const { type, data } of run({
    files: [path.join(folder, 'test', file)],
    timeout: 240_000,
  })) {
    if (type === 'test:start') parents[data.nesting] = data.name.replace(folder, '')
    if ((type !== 'test:pass' && type !== 'test:fail') || data.details.type === 'suite') continue
    const { error } = data.details
    const name = parents.slice(0, data.nesting + 1).join(' > ')
    const outcome = error ? 'failed' : data.skip ? 'skipped' : 'passed'
    console.log(
      JSON.stringify({ file, name, outcome, error: error?.cause?.message ?? error?.message }),
    )
  }
}

const [replacement, ...chosen] = process.argv.slice(2)
const folder = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'lastword-pino-')))
Object.assign(process.env, {
  TMPDIR: folder,
  // pino then skips its test of eight million lines, as it does in its own CI.
  CI: 'true',
  PINO_TEST_WAIT_WATCHFILE_TIMEOUT: 60_000,
  PINO_TEST_WAIT_WRITE_TIMEOUT: 60_000,
})
try {
  copyOfPino(folder, replacement)
  const all = fs.readdirSync(path.join(folder, 'test'), { recursive: true }).filter(isWanted)
  const queue = (chosen.length > 0 ? chosen : all).values()
  // Two at a time, because many of the tests only wait.
  await Promise.all(
    [1, 2].map(async () => {
      for (const file of queue) await runFile(folder, file)
    }),
  )
} finally {
  fs.rmSync(folder, { recursive: true, force: true })
}
