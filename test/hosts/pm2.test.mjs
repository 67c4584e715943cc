// The tables of docs/endings.md under real pm2, in fork mode and in cluster mode.
import { once } from 'node:events'
import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { causeCells, ENDINGS, HOOK, TABLES } from '../support/endings.mjs'
import { matchAll } from '../support/match.mjs'
import { node, parseLines, project, scratch, start } from '../support/process.mjs'
import { numbersOf, range, until } from '../transports/files/support.mjs'

const RECORDS = 300
const HEAD = `
  import fs from 'node:fs'
  import { captureExceptions, captureProcess, captureSignals, createLogger, onShutdown, shutdown } from 'lastword'
  import { stderr } from 'lastword/transports'
`
const BURST = `for (let n = 0; n < ${RECORDS}; n++) log.info({ n })`

/** pm2 in a process of the test's own, in place of a daemon. It takes calls of its API as messages. */
const MANAGER = `
  const PM2 = require(${JSON.stringify(path.join(import.meta.dirname, 'node_modules/pm2'))})
  const pm2 = new PM2.custom({ daemon_mode: false })
  pm2.connect(() => pm2.launchBus((_, bus) => {
    bus.on('log:out', ({ data }) => process.send({ shown: data }))
    bus.on('process:event', ({ event, process: { name, exit_code } }) => {
      if (event === 'exit') process.send({ exited: name, code: exit_code })
    })
    process.on('message', ([method, ...args]) =>
      pm2[method](...args, (error) => process.send({ done: method, error: error?.message })))
    process.send({ done: 'connect' })
  }))`

async function startPm2(t) {
  const home = scratch(t)
  // Without this file and these variables, pm2 would ask its makers for a newer version.
  fs.writeFileSync(path.join(home, 'touch'), '')
  fs.writeFileSync(path.join(home, 'manager.cjs'), MANAGER)
  const env = { PM2_HOME: home, PM2_DISCRETE_MODE: 'true', PM2_DISABLE_VERSION_CHECK: 'true' }
  const stdio = ['ignore', 'pipe', 'pipe', 'ipc']
  const { child } = start(t, node, ['manager.cjs'], { cwd: home, env, stdio })
  const messages = []
  child.on('message', (message) => messages.push(message))
  async function next(test, from = messages.length) {
    while (!messages.slice(from).some(test)) await once(child, 'message')
    return messages.slice(from).find(test)
  }
  async function call(method, ...args) {
    child.send([method, ...args])
    const { error } = await next(({ done }) => done === method)
    if (error) throw new Error(error)
  }
  await next(({ done }) => done === 'connect')

  let count = 0
  async function run(t, exec_mode, source, { script = 'app.mjs', ...options } = {}) {
    const cwd = project(t, { [script]: source })
    const name = `app${++count}`
    const [out_file, error_file] = [`${cwd}/out.log`, `${cwd}/error.log`]
    const from = messages.length
    const node_args = ['--max-old-space-size=64']
    const app = { name, script, cwd, exec_mode, out_file, error_file, node_args, ...options }
    await call('start', { ...app, merge_logs: true, autorestart: false, vizion: false })
    const read = (file) => (fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '')
    return {
      cwd,
      exited: () => next(({ exited }) => exited === name, from),
      stop: () => call('stop', name),
      out: () => read(out_file),
      error: () => read(error_file),
      shown: () =>
        messages
          .slice(from)
          .map(({ shown = '' }) => shown)
          .join(''),
    }
  }
  return { run, call }
}

/** pm2's channel keeps the event loop alive, and it loads a module so that an await is not the program's. */
const staysUp = (ending, isCaptured) =>
  /runs empty|exitCode|top-level await|listener finishes/.test(ending) ||
  // Without a capture, pm2's own listener takes a rejection.
  (ending === 'Unhandled rejection' && !isCaptured)

const wholeLines = (text) => text.slice(0, text.lastIndexOf('\n') + 1)

for (const mode of ['fork', 'cluster']) {
  t.test(`${mode} mode`, async (t) => {
    const pm2 = await startPm2(t)

    for (const [ending, ...cells] of TABLES.kept) {
      await t.test(`${ending} keeps ${cells.at(-1)}`, async (t) => {
        const source = `${HEAD} const log = createLogger(); ${BURST}
          fs.writeFileSync('ending', ''); ${ENDINGS[ending][0]}`
        const app = await pm2.run(t, mode, source)
        if (staysUp(ending, false)) {
          await until(() => fs.existsSync(`${app.cwd}/ending`))
          await app.stop()
        } else await app.exited()
        const isWhole = ['all', `all in ${mode} mode`].includes(cells.at(-1))
        const kept = numbersOf(parseLines(isWhole ? app.out() : wholeLines(app.out())))
        t.strictSame(kept, range(isWhole ? RECORDS : kept.length))
      })
    }

    for (const [ending, status, ...cells] of TABLES.causes) {
      const runsNoCode = cells[0] === 'no record' && status.startsWith('SIG')
      if (staysUp(ending, true) || runsNoCode) continue
      await t.test(`${ending} gives ${cells.join(', ')}`, async (t) => {
        const source = `${HEAD} const log = createLogger(); captureProcess(); ${HOOK}; ${BURST}
          ${ENDINGS[ending][0]}`
        const app = await pm2.run(t, mode, source)
        const { code } = await app.exited()
        const records = parseLines(app.out())
        t.strictSame([numbersOf(records).length, ...causeCells(records)], [RECORDS, ...cells])
        if (!status.startsWith('SIG')) t.equal(code, Number(status))
      })
    }

    await t.test('a throw at the top of a module, of either kind, runs the hooks', async (t) => {
      for (const script of ['app.mjs', 'app.cjs']) {
        const load = script === 'app.mjs' ? `await import('lastword')` : `require('lastword')`
        const source = `const { captureExceptions, createLogger, onShutdown } = ${load}
          const log = createLogger(); captureExceptions(); ${HOOK}; throw new Error('boom')`
        const app = await pm2.run(t, mode, source, { script })
        const { code } = await app.exited()
        const records = parseLines(app.out())
        t.strictSame([code, records[0].msg, causeCells(records)[1]], [1, 'boom', 'awaited'], script)
      }
    })

    await t.test(
      "`pm2 stop` runs the hooks, and the program's listener still decides",
      async (t) => {
        const source = `${HEAD} const log = createLogger(); captureProcess(); ${HOOK}
        process.on('unhandledRejection', () => setTimeout(() => log.info('survived'), 50))
        setInterval(() => {}, 1000); Promise.reject(new Error('taken'))`
        const app = await pm2.run(t, mode, source)
        await until(() => app.shown().includes('survived'))
        await app.stop()
        t.strictSame(causeCells(parseLines(app.out())), [
          '`unhandledRejection`, `signal`',
          'awaited',
        ])
      },
    )

    await t.test(
      "a preload, stderr() and pm2's own format are kept, also after reloadLogs",
      async (t) => {
        const source = `${HEAD}
        createLogger({ transports: [stderr()] }).info('on stderr')
        const timer = setInterval(() => fs.existsSync('go') && null.x, 5)`
        const options = {
          log_type: 'json',
          node_args: ['--require', `${import.meta.dirname}/../../dist/src/register.js`],
        }
        const app = await pm2.run(
          t,
          mode,
          source.replace('createLogger(', 'createLogger(); createLogger('),
          options,
        )
        await until(() => app.error().includes('on stderr'))
        fs.renameSync(`${app.cwd}/out.log`, `${app.cwd}/old.log`)
        await pm2.call('reloadLogs')
        await until(() => fs.existsSync(`${app.cwd}/out.log`))
        fs.writeFileSync(`${app.cwd}/go`, '')
        await app.exited()
        const last = parseLines(app.out()).at(-1)
        matchAll(t, [last.type, JSON.parse(last.message)], ['out', { origin: 'uncaughtException' }])
      },
    )
  })
}
