import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { parseLines, project, readRecords, start } from '../support/process.mjs'

const RUNTIMES = {
  bun: ['--no-install'],
  deno: ['run', '--allow-all', '--node-modules-dir=manual'],
}

/** On one line, so that the first line of a source is line 2. */
const IMPORTS = [
  `import * as lastword from 'lastword'`,
  `import * as transports from 'lastword/transports'`,
  `import fs from 'node:fs'`,
].join('; ')

function startIn(t, runtime, source) {
  const cwd = project(t, {
    'package.json': '{ "dependencies": { "lastword": "*" } }',
    'app.mjs': `${IMPORTS}${source}`,
  })
  const env = { DENO_NO_UPDATE_CHECK: '1', DO_NOT_TRACK: '1' }
  return start(t, runtime, [...RUNTIMES[runtime], 'app.mjs'], { cwd, env })
}

const messages = (records) => records.map(({ msg }) => msg)

for (const runtime of Object.keys(RUNTIMES)) {
  const run = (t, source) => startIn(t, runtime, source).ended

  t.test(`${runtime}: fatal() logs frames with source, runs the hooks and exits`, async (t) => {
    const { records, exitCode, stderr, dir } = await run(
      t,
      `
      const log = lastword.createLogger()
      lastword.onShutdown(() => log.info('hook'))
      setTimeout(() => {
        try { [1].forEach(() => { fs.readFileSync('missing') }) } catch (error) { log.fatal(error, 'over') }
      })`,
    )
    t.strictSame([messages(records), exitCode, stderr], [['over', 'hook'], 1, ''])
    const { frames } = records[0].err
    const own = frames.filter(({ inApp }) => inApp)
    t.strictSame([...new Set(own.map(({ file }) => file))], [path.join(dir, 'app.mjs')])
    t.match(own.at(-1), { line: 5, source: /readFileSync\('missing'\)/ })
    t.ok(
      frames.length > own.length,
      "the runtime's own frames are there, and are not the application's",
    )
  })

  t.test(`${runtime}: captureOrigins() does no harm`, async (t) => {
    const { records, exitCode, stderr } = await run(
      t,
      `
      const log = lastword.createLogger()
      lastword.captureOrigins({ deep: true })
      await Promise.reject('no').catch((reason) => log.exception(reason, 'rejected'))
      fs.createReadStream('missing').on('error', (error) => log.exception(error, 'failed'))`,
    )
    t.strictSame([messages(records), exitCode, stderr], [['rejected', 'failed'], 0, ''])
  })

  t.test(`${runtime}: caller and extractStack() name the application's line`, async (t) => {
    const { records, dir } = await run(
      t,
      `
      const log = lastword.createLogger({ caller: true })
      function work() { log.info({ stack: lastword.extractStack({ limit: -1 }) }) }
      work()
      log.child({ part: 1 }).exception(new Error('x'))
      ;['item'].forEach(log.warn)`,
    )
    const file = path.join(dir, 'app.mjs')
    t.strictSame(
      [...records.map(({ caller }) => caller), ...records[0].stack].map((one) => [
        one.file,
        one.line,
      ]),
      [3, 5, 6, 3].map((line) => [file, line]),
    )
    t.equal(records[0].caller.function, 'work')
  })

  t.test(`${runtime}: stdout, pretty, file and roll write`, async (t) => {
    const { stdout, stderr, dir } = await run(
      t,
      `
      const { file, pretty, roll, stdout } = transports
      const log = lastword.createLogger({
        transports: [stdout({ buffer: true }), file({ path: 'app.log' }), roll({ path: 'rolled/app.log', size: 1 })],
      })
      log.info('one')
      log.info('two')
      await log.close()
      lastword.createLogger({ transports: [pretty()] }).info('three')`,
    )
    const [one, two, three] = stdout.split('\n')
    const rolled = fs.readdirSync(path.join(dir, 'rolled')).sort()
    t.equal(stderr, '')
    t.strictSame(messages(parseLines(`${one}\n${two}`)), ['one', 'two'])
    t.match(three, /INFO.* three$/)
    t.strictSame(messages(readRecords(path.join(dir, 'app.log'))), ['one', 'two'])
    t.strictSame(
      rolled.map((name) => messages(readRecords(path.join(dir, 'rolled', name)))),
      [['one'], ['two']],
    )
  })

  t.test(`${runtime}: a guard logs once, with the context`, async (t) => {
    const { records, exitCode } = await run(
      t,
      `
      const { attempt, guard, withContext } = lastword
      const inner = guard(async function inner() { await new Promise(setImmediate); throw new Error('x') })
      await withContext({ job: 7 }, () => attempt(inner, { fallback: null }))`,
    )
    t.strictSame([records.map(({ msg, job }) => [msg, job]), exitCode], [[['inner failed', 7]], 0])
  })

  t.test(`${runtime}: captureSignals() logs SIGTERM and runs the hooks`, async (t) => {
    const { child, printed, ended } = startIn(
      t,
      runtime,
      `
      const log = lastword.createLogger()
      lastword.captureSignals()
      lastword.onShutdown(() => log.info('hook'))
      setInterval(() => {}, 1000)
      log.info('ready')`,
    )
    await printed(/ready/)
    child.kill('SIGTERM')
    const { records, signal, exitCode } = await ended
    t.equal(records.length, 3)
    matchAll(t, records, [{ msg: 'ready' }, { origin: 'signal' }, { msg: 'hook' }])
    t.ok(signal === 'SIGTERM' || exitCode === 143)
  })

  t.test(`${runtime}: an uncaught exception is one record, with its context`, async (t) => {
    const { records, exitCode, stderr } = await run(
      t,
      `
      lastword.captureExceptions()
      setTimeout(() => lastword.withContext({ job: 7 }, () => { throw new Error('boom') }))`,
    )
    t.strictSame([records.length, exitCode, stderr], [1, 1, ''])
    t.match(records[0], { level: 60, origin: 'uncaughtException', job: 7, msg: 'boom' })
  })

  t.test(`${runtime}: a warning is collected or logged, and not printed`, async (t) => {
    const { records, stderr } = await run(
      t,
      `
      const { warnings } = await lastword.catchWarnings(() => process.emitWarning('collected'))
      lastword.captureWarnings()
      process.emitWarning('logged after ' + warnings.map(({ message }) => message))`,
    )
    t.strictSame([messages(records), stderr], [['logged after collected'], ''])
  })

  t.test(`${runtime}: an unhandled rejection is one record, and a listener decides`, async (t) => {
    for (const [setUp, code, expected] of [
      ['', 1, ['boom', 'hook']],
      [`process.on('unhandledRejection', () => {})`, 0, ['boom']],
      ['lastword.captureExceptions(false); lastword.captureExceptions({ ignore: Error })', 1, []],
    ]) {
      const { records, exitCode, stderr } = await run(
        t,
        `
        const log = lastword.createLogger()
        lastword.captureExceptions()
        lastword.onShutdown(() => log.info('hook'))
        ${setUp}
        Promise.reject(new Error('boom'))`,
      )
      t.strictSame([messages(records), exitCode], [expected, code], setUp)
      t.equal(stderr.includes('boom'), expected.length === 0)
    }
  })

  t.test(`${runtime}: an exit has one record, with the line of its call`, async (t) => {
    const { records, exitCode } = await run(t, `\nlastword.captureProcess()\nprocess.exit(2)`)
    t.strictSame([records.map(({ origin }) => origin), exitCode], [['exit'], 2])
    t.equal(records[0].err.frames.at(-1)?.source, 'process.exit(2)')
  })
}
