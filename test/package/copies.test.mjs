import fs from 'node:fs'
import path from 'node:path'
import { buildSync } from 'esbuild'
import t from 'tap'
import { asOtherVersion, copyPackage } from '../support/copies.mjs'
import { hasAll, matchAll } from '../support/match.mjs'
import { node, project, root, start } from '../support/process.mjs'

const cwd = project(t, {
  'all.cjs': `module.exports = { ...require('lastword'), ...require('lastword/transports'), ...require('lastword/http') }`,
  'echo.cjs': `module.exports = () => require('node:fs').createWriteStream('', { fd: 1, autoClose: false })`,
})
for (const name of ['folder', 'other']) {
  copyPackage(path.join(cwd, name, 'node_modules/lastword'))
  fs.copyFileSync(path.join(cwd, 'all.cjs'), path.join(cwd, name, 'all.cjs'))
}
asOtherVersion(path.join(cwd, 'other'))
fs.cpSync(path.join(root, 'node_modules/pino'), path.join(cwd, 'folder/node_modules/pino'), {
  recursive: true,
})
buildSync({
  entryPoints: { one: path.join(cwd, 'all.cjs'), two: path.join(cwd, 'all.cjs') },
  outdir: cwd,
  bundle: true,
  minify: true,
  platform: 'node',
})

const RELOAD = `const reload = () => {
  for (const file of Object.keys(require.cache)) delete require.cache[file]
  return require('./all.cjs')
}`

const PAIRS = {
  'a cleared require cache': `const a = require('./all.cjs'), b = reload()`,
  'a copy in another folder': `const a = require('./all.cjs'), b = require('./folder/all.cjs')`,
  'a bundle beside lastword/register': `require('lastword/register'); const a = require('./all.cjs'), b = require('./one.js')`,
  'two bundles': `const a = require('./one.js'), b = require('./two.js')`,
}

let count = 0

function run(t, source) {
  const name = `app${++count}.cjs`
  fs.writeFileSync(path.join(cwd, name), `${RELOAD}\n${source}`)
  return start(t, node, [name], { cwd }).ended
}

const SET_UP = `
  const early = b.getLogger('early')
  const log = a.createLogger({ base: { by: 'a' }, transports: [b.stdout()] })
  a.captureProcess()
  b.captureProcess({ logger: log })
  for (const [name, copy] of [['first', a], ['second', b]]) {
    copy.onShutdown(async () => {
      await new Promise((resolve) => setTimeout(resolve, name === 'second' ? 20 : 0))
      log.info(name + ' hook')
    })
  }`
const HOOKS = [{ msg: 'second hook' }, { msg: 'first hook' }]

for (const [title, pair] of Object.entries(PAIRS)) {
  t.test(`${title}: one logger, one context, and one record of a crash`, async (t) => {
    const { records, exitCode, stderr } = await run(
      t,
      `${pair}${SET_UP}
      a.withContext({ job: 1 }, () => { b.addContext({ user: 2 }); early.info('shared') })
      process.emitWarning('careful')
      const handlers = [a.when(a.AppError, () => log.info('known'), { level: 'silent' })]
      b.attempt(() => { throw new b.AppError('expected') }, { handlers })
      setImmediate(() => { throw new Error('boom') })`,
    )
    hasAll(t, records, [
      { msg: 'shared', by: 'a', name: 'early', job: 1, user: 2 },
      { msg: 'known' },
      { msg: 'careful', by: 'a' },
      { msg: 'boom', by: 'a', level: 60 },
      ...HOOKS,
    ])
    t.strictSame([exitCode, stderr], [1, ''])
  })

  t.test(`${title}: one record of a signal, and then every hook in order`, async (t) => {
    const kill = `setInterval(() => {}, 1000); process.kill(process.pid, 'SIGTERM')`
    const { records, signal } = await run(t, `${pair}${SET_UP}\n${kill}`)
    hasAll(t, records, [{ msg: 'Received SIGTERM' }, ...HOOKS])
    t.equal(signal, 'SIGTERM')
  })
}

t.test('50 reloads add no listener and no wrapper', async (t) => {
  const { records, stderr } = await run(
    t,
    `const listeners = () => process.eventNames().map((name) => [String(name), process.listenerCount(name)]).sort()
    const counts = []
    for (let round = 0; round < 50; round++) {
      for (const file of Object.keys(require.cache)) if (!file.includes('node_modules')) delete require.cache[file]
      const { captureProcess, createLogger, getLogger } = require('./all.cjs')
      require('lastword/register')
      captureProcess({ logger: createLogger(), console: true })
      process.once('probe', () => counts.push([listeners(), new Error().stack.split('\\n').length]))
      process.emit('probe')
    }
    require('lastword').getLogger('test').info({ first: counts[0], last: counts[49] })
    throw new Error('boom')`,
  )
  matchAll(t, records, [{ first: Array }, { msg: 'boom' }])
  t.strictSame([records[0].last, stderr], [records[0].first, ''])
})

t.test("pino-http can use a logger that another copy's pino has made", async (t) => {
  const { records, stderr } = await run(
    t,
    `require('./folder/all.cjs')
    const logger = require('lastword').createLogger()
    const middleware = require('pino-http')({ logger, customProps: () => ({ tenant: 7 }) })
    const server = require('node:http').createServer((request, response) => {
      middleware(request, response)
      response.end()
      server.close()
    })
    server.listen(0, '127.0.0.1', () => fetch('http://127.0.0.1:' + server.address().port))`,
  )
  hasAll(t, records, [{ msg: 'request completed', tenant: 7 }])
  t.equal(stderr, '')
})

t.test(
  'a copy on disk gives an earlier bundle its threads, and its frames are folded',
  async (t) => {
    copyPackage(path.join(cwd, 'linked'))
    const { records } = await run(
      t,
      `const bundled = require('./one.js')
    require('./linked')
    bundled.createLogger({ transports: [bundled.worker({ target: './echo.cjs' })] })
    try { require('./linked/dist/src/integrations/express.js').errorHandler({ debug: 7 }) }
    catch (error) { bundled.getLogger('test').exception(error) }`,
    )
    matchAll(t, records, [{ msg: /"debug" takes/ }])
    const linked = records[0].err.frames.filter(({ file }) => file?.includes('/linked/'))
    t.strictSame([...new Set(linked.map(({ inApp }) => inApp))], [false])
  },
)

t.test('another version shares no module, and a crash still has one record', async (t) => {
  const { records, exitCode } = await run(
    t,
    `const a = require('./other/all.cjs'), b = require('./all.cjs')
    a.captureProcess()
    b.createLogger({ name: 'program' })
    b.captureProcess()
    a.getLogger('test').info({ isShared: a.AppError === b.AppError })
    process.emitWarning('careful')
    setImmediate(() => Promise.reject('boom'))`,
  )
  hasAll(t, records, [{ isShared: false }, { msg: 'careful' }, { name: 'program', level: 60 }])
  t.equal(exitCode, 1)
})
