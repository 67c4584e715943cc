// pnpm lets a program see only its own dependencies, and pino-roll is one of lastword's.
import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { hasAll } from '../support/match.mjs'
import { node, readRecords, root, scratch, start } from '../support/process.mjs'

t.setTimeout(600_000)

const PNPM = path.join(import.meta.dirname, 'node_modules/.bin/pnpm')

async function run(t, cwd, command, ...args) {
  // The package managers may need these certificates to reach their registry.
  const env = { NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS }
  const result = await start(t, command, args, { cwd, env }).ended
  if (result.exitCode !== 0) throw new Error(`${command}\n${result.stdout}${result.stderr}`)
  return result
}

/** Packs a copy without scripts, which would rebuild dist/ while other tests read it. */
async function pack(t) {
  const dir = scratch(t)
  const manifest = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'))
  fs.writeFileSync(path.join(dir, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }))
  for (const name of manifest.files) {
    fs.cpSync(path.join(root, name), path.join(dir, name), { recursive: true })
  }
  const [{ filename }] = JSON.parse((await run(t, dir, 'npm', 'pack', '--json')).stdout)
  return path.join(dir, filename)
}

t.test(
  'under pnpm, pino-roll and pino-pretty are found with only lastword installed',
  async (t) => {
    const app = scratch(t)
    fs.writeFileSync(path.join(app, 'package.json'), '{}')
    const strict = ['--config.hoist=false', '--store-dir', scratch(t)]
    await run(t, app, PNPM, 'add', await pack(t), ...strict)
    fs.writeFileSync(
      path.join(app, 'app.mjs'),
      `import { createLogger } from 'lastword'
    import { worker } from 'lastword/transports'
    console.log(await import('pino-roll').catch((error) => error.code))
    const rolled = worker({ target: 'pino-roll', options: { file: 'logs/app.log', mkdir: true } })
    createLogger({ transports: [rolled], timeoutMs: 60_000 }).info('rolled')
    const targets = [
      { target: 'pino-roll', options: { file: 'logs/option.log', mkdir: true } },
      { target: 'pino-pretty', options: { destination: 'pretty.log' } },
      { target: 'pino/file', options: { destination: 'file.log' } },
    ]
    createLogger({ transport: { targets }, timeoutMs: 60_000 }).info('by option')`,
    )
    const { stdout, stderr } = await run(t, app, node, 'app.mjs')
    t.equal(stdout, 'ERR_MODULE_NOT_FOUND\n', 'the program itself cannot see pino-roll')
    t.equal(stderr, '')
    hasAll(t, readRecords(path.join(app, 'logs/app.1.log')), [{ msg: 'rolled' }])
    for (const name of ['logs/option.1.log', 'file.log'])
      hasAll(t, readRecords(path.join(app, name)), [{ msg: 'by option' }])
    t.match(fs.readFileSync(path.join(app, 'pretty.log'), 'utf8'), /INFO.*by option/)
  },
)
