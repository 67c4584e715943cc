import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
import {
  noTerminal,
  project,
  node,
  readRecords,
  root,
  runOnTerminal,
  runProgram,
  start,
} from '../support/process.mjs'

t.jobs = 2

const IMPORTS = `import { captureExceptions, createLogger, lastException, onException, onShutdown, when } from 'lastword'\n`
const run = (t, source, options) => runProgram(t, IMPORTS + source, options)
const THROW = `setImmediate(() => { throw new TypeError('boom') })`
const GO_ON = `setImmediate(() => setImmediate(() => console.error('went on')))`

t.test('an uncaught exception is one record at level 60, and the exit code is 1', async (t) => {
  const args = ['--token', 'hunter2', '--api-key=hunter 2', 'redis://a:hunter2@h', '--port', '80']
  const { records, exitCode, stderr, stdout } = await run(
    t,
    `captureExceptions(); captureExceptions(true)\n${THROW}`,
    { args, env: { SOME_SETTING: 'hunter2' } },
  )
  t.strictSame([records.length, exitCode, stderr], [1, 1, ''])
  t.match(records[0], {
    level: 60,
    origin: 'uncaughtException',
    msg: 'boom',
    err: { type: 'TypeError' },
    runtime: { node: /^v\d+/, platform: process.platform, uptime: Number, memory: { rss: Number } },
  })
  t.equal(records[0].err.frames.at(-1).source, THROW)
  t.strictSame(records[0].runtime.argv.slice(2), [
    '--token',
    '[Redacted]',
    '--api-key=[Redacted]',
    'redis://[Redacted]@h',
    '--port',
    '80',
  ])
  t.notMatch(stdout, 'hunter')
})

t.test('a secret among the arguments is masked in the message of a crash too', async (t) => {
  const program = `captureExceptions(); throw new Error('refused ' + process.argv.at(-1))`
  const { records, stdout } = await run(t, program, { args: ['--password', 'hunter2'] })
  t.strictSame([records.length, records[0].msg], [1, 'refused [Redacted]'])
  t.notMatch(stdout, 'hunter')
})

t.test('lastword/register needs no change to the program', async (t) => {
  const app = `process.emitWarning('careful'); ${THROW}`
  for (const flag of ['--import', '--require']) {
    for (const name of ['app.mjs', 'app.cjs']) {
      const { records, exitCode, stderr } = await runProgram(t, app, {
        name,
        flags: [flag, 'lastword/register'],
      })
      matchAll(
        t,
        [records, exitCode],
        [[{ name: 'node.warnings' }, { level: 60 }], 1],
        `${flag} ${name}`,
      )
      t.strictSame([records.length, stderr], [2, ''])
    }
  }
})

t.test(
  'a rejection keeps its own value, and the exit code is the one that Node gives',
  async (t) => {
    const app = `Promise.reject({ code: 7 })`
    for (const mode of ['throw', 'strict', 'warn', 'warn-with-error-code', 'none']) {
      for (const listener of [
        '',
        `process.on('unhandledRejection', () => {})`,
        `process.on('unhandledRejection', (reason) => { throw reason })`,
      ]) {
        const flags = [`--unhandled-rejections=${mode}`]
        const [without, { records, exitCode }] = await Promise.all([
          runProgram(t, `${listener}; ${app}`, { flags }),
          run(t, `captureExceptions(); ${listener}; ${app}`, { flags }),
        ])
        t.strictSame(
          [exitCode, records.map(({ origin }) => origin)],
          [without.exitCode, ['unhandledRejection']],
          `${mode} ${listener}`,
        )
        // In strict mode Node has replaced the value before anything can see it.
        if (mode !== 'strict') t.strictSame(records[0].err.value, { code: 7 })
      }
    }
  },
)

t.test("a listener of the program's own decides, unless `exit` does", async (t) => {
  const listener = `process.on('uncaughtException', () => console.error('mine'))`
  const cases = [
    [`${listener}; captureExceptions()`, 0, 'mine\nwent on\n'],
    [`captureExceptions(); ${listener}`, 0, 'mine\nwent on\n'],
    [`captureExceptions(); process.on('uncaughtException', () => process.exit(9))`, 9, ''],
    [`captureExceptions({ exit: true }); ${listener}`, 1, 'mine\n'],
    [`captureExceptions({ exit: false })`, 0, 'went on\n'],
    [`captureExceptions({ exitCode: 70 })`, 70, ''],
    [`captureExceptions(); process.setUncaughtExceptionCaptureCallback(() => {})`, 0, 'went on\n'],
  ]
  for (const [setUp, code, printed] of cases) {
    const { records, exitCode, stderr } = await run(t, `${setUp}; ${THROW}; ${GO_ON}`)
    t.strictSame([records.length, exitCode, stderr], [1, code, printed], setUp)
  }
})

t.test('a program that goes on gets a record for each crash, of one error too', async (t) => {
  const { records } = await run(
    t,
    `
    captureExceptions({ exit: false })
    const error = new Error('again')
    for (const _ of [1, 2]) setImmediate(() => { throw error })
    for (const _ of [1, 2]) Promise.reject(error)`,
  )
  t.equal(records.length, 4)
})

t.test('the handler of the most specific class gives the exit code', async (t) => {
  const cases = [
    [`[when(Error, () => 5), when(TypeError, () => 6), when(RangeError, () => 7)]`, 6, [40]],
    [`[when(TypeError, async () => 8, { level: 'error' })]`, 8, [50]],
    [`[when(TypeError, () => {})]`, 1, [40]],
    [`[when(RangeError, () => 7)]`, 1, [60]],
    [`[when(TypeError, () => { throw new Error('worse') })]`, 1, [40, 50]],
    [`[when(TypeError, () => new Promise(() => {}))]`, 1, [40]],
  ]
  for (const [handlers, code, levels] of cases) {
    const { records, exitCode } = await run(
      t,
      `createLogger({ timeoutMs: 400 }); captureExceptions({ handlers: ${handlers} }); ${THROW}`,
    )
    t.strictSame([exitCode, records.map(({ level }) => level)], [code, levels], handlers)
  }
})

t.test('scope and ignore leave other errors exactly to Node', async (t) => {
  const files = {
    'plugin/index.mjs': `export const fail = () => null.x`,
    'plugin-b/index.mjs': `export const fail = () => null.x`,
  }
  const app = (options, folder) =>
    `${options && `captureExceptions(${options})`}\nsetImmediate((await import('./${folder}/index.mjs')).fail)`
  const plain = await run(t, app('', 'plugin-b'), { files })
  for (const options of [
    `{ scope: 'plugin' }`,
    `{ scope: 'no-such-folder' }`,
    `{ scope: () => false }`,
    `{ ignore: TypeError }`,
    `{ ignore: [/of null/] }`,
    `{ ignore: (error) => true }`,
  ]) {
    const { stdout, stderr, exitCode, dir } = await run(t, app(options, 'plugin-b'), { files })
    t.strictSame(
      [stdout, stderr.replaceAll(dir, plain.dir), exitCode],
      ['', plain.stderr, 1],
      options,
    )
  }
  for (const options of [
    `{ scope: [new URL('plugin/', import.meta.url)] }`,
    `{ scope: (_, frames) => frames.length > 0, ignore: [RangeError, 'EPIPE'] }`,
  ]) {
    matchAll(
      t,
      await run(t, app(options, 'plugin'), { files }),
      { records: [{ level: 60 }], exitCode: 1 },
      options,
    )
  }
})

t.test("a plug-in's capture leaves the rest to the host's", async (t) => {
  const { records, exitCode } = await run(
    t,
    `
    captureExceptions({ logger: createLogger({ name: 'host' }), exitCode: 3 })
    captureExceptions({ logger: createLogger({ name: 'plugin' }), exit: false, scope: (error) => error instanceof RangeError })
    setImmediate(() => { throw new RangeError('mine') })
    ${THROW}`,
  )
  t.strictSame([records.map(({ name }) => name), exitCode], [['plugin', 'host'], 3])
})

t.test('restore(), false and LOG_CAPTURE=off leave the process as it was', async (t) => {
  const state = `JSON.stringify([['uncaughtException', 'uncaughtExceptionMonitor', 'unhandledRejection', 'worker'].map((name) => process.listenerCount(name)), Object.hasOwn(process, 'emit'), Error.stackTraceLimit])`
  const cases = [
    [
      `const handle = captureExceptions({ stackTraceLimit: 50 }); console.log(Error.stackTraceLimit); handle.restore(); handle.restore()`,
      {},
      '50\n',
    ],
    [`captureExceptions(); captureExceptions()[Symbol.dispose]()`, {}, ''],
    [`captureExceptions(); captureExceptions({ exit: false }); captureExceptions(false)`, {}, ''],
    [`captureExceptions()`, { LOG_CAPTURE: 'off' }, ''],
  ]
  for (const [use, env, printed] of cases) {
    const { stdout, stderr, exitCode } = await run(
      t,
      `const before = ${state}; ${use}; console.log(before === ${state}); ${THROW}`,
      { env },
    )
    t.strictSame([stdout, exitCode], [`${printed}true\n`, 1], use)
    t.match(stderr, 'TypeError: boom\n    at ')
  }
})

t.test('onException and lastException get the raw value and its traceback', async (t) => {
  const { stderr, records } = await run(
    t,
    `
    captureExceptions({ exit: false })
    const thrown = new Error('boom')
    onException(() => console.error('removed'))()
    onException(() => { throw new Error('bad listener') })
    onException((event) => console.error(event.error === thrown, event === lastException(), event.origin, event.text))
    console.error(lastException())
    setImmediate(() => { throw thrown })`,
  )
  t.match(
    stderr,
    /^undefined\ntrue true uncaughtException Traceback \(most recent call last\):\n[^]*Error: boom\n$/,
  )
  matchAll(t, records, [{ msg: 'boom' }, { level: 50, err: { message: 'bad listener' } }])
})

t.test('a crash is encoded once, and lastException() shows it as it was logged', async (t) => {
  const { stderr } = await run(
    t,
    `captureExceptions()
    let encodings = 0
    const error = new Error('refused ' + process.argv.at(-1))
    error.detail = { toJSON: () => ++encodings }
    process.on('uncaughtException', () => {
      error.message = 'changed'
      console.error(lastException().text.match(/^Error: .*/m)[0], encodings)
    })
    setImmediate(() => { throw error })`,
    { args: ['--password', 'hunter2'] },
  )
  t.equal(stderr, 'Error: refused [Redacted] 1\n')
})

t.test("onException() gets a traceback, whatever a serializer makes of the record's", async (t) => {
  const { stderr } = await run(
    t,
    `createLogger({ serializers: { err: () => 'short' } }); captureExceptions()
    onException(({ text }) => console.error(text))
    ${THROW}`,
  )
  t.match(stderr, /^Traceback[^]*TypeError: boom\n$/)
})

t.test('a predicate that throws is logged, and so is the crash', async (t) => {
  const source = `captureExceptions({ ignore: () => { throw new Error('bad') } }); ${THROW}`
  const { exitCode, records } = await run(t, source)
  t.strictSame(
    [exitCode, ...records.map(({ msg }) => msg)],
    [1, 'The scope or ignore predicate failed', 'boom'],
  )
})

t.test('a crash never becomes exit code 0', async (t) => {
  for (const meddling of [
    `onShutdown(() => process.exit(0))`,
    `onShutdown(() => new Promise(() => {}))`,
    `process.on('exit', () => { throw new Error('late') })`,
  ]) {
    const { exitCode } = await run(
      t,
      `createLogger({ timeoutMs: 200 }); captureExceptions(); ${meddling}; ${THROW}`,
    )
    t.equal(exitCode, 1, meddling)
  }
})

t.test('a crash that the logger would not show is printed', async (t) => {
  const { stderr } = await run(
    t,
    `createLogger({ level: 'silent' }); captureExceptions(); ${THROW}`,
  )
  t.match(stderr, /^Traceback[^]*TypeError: boom\n$/)
})

t.test(
  'at a terminal a crash is shown once, whatever the transports',
  { skip: noTerminal },
  async (t) => {
    const toFile = `import { file } from 'lastword/transports'; createLogger({ transports: [file({ path: 'app.log' })] })`
    const [filed, shown] = await Promise.all(
      [toFile, ''].map((setUp) =>
        runOnTerminal(t, `${IMPORTS}${setUp}; captureExceptions(); ${THROW}`),
      ),
    )
    t.strictSame(
      [filed, shown].map(({ stdout }) => stdout.match(/Traceback/g).length),
      [1, 1],
    )
    matchAll(t, readRecords(path.join(filed.dir, 'app.log')), [{ level: 60 }])
  },
)

t.test('a preloaded copy of the package stands down for that of the program', async (t) => {
  const cwd = project(t, {
    'app.mjs': `
      import { captureExceptions, captureWarnings, createLogger } from 'lastword'
      createLogger({ name: 'program' }); captureExceptions(); captureWarnings()
      process.emitWarning('careful')
      setImmediate(() => Promise.reject('boom'))`,
  })
  fs.cpSync(path.join(root, 'dist'), path.join(cwd, 'copy'), { recursive: true })
  const { records, exitCode } = await start(
    t,
    node,
    ['--require', './copy/src/register.js', 'app.mjs'],
    { cwd },
  ).ended
  t.strictSame([records.map(({ name }) => name), exitCode], [['node.warnings', 'program'], 1])
})

t.test('a crash for want of descriptors is logged', async (t) => {
  const cwd = project(t, {
    'app.mjs': `${IMPORTS}import fs from 'node:fs'
      captureExceptions()
      setImmediate(() => { for (;;) fs.openSync('app.mjs') })`,
  })
  const { exitCode, records } = await start(
    t,
    'sh',
    ['-c', 'ulimit -n 128; exec "$0" app.mjs', node],
    { cwd },
  ).ended
  t.strictSame([exitCode, ...records.map(({ err }) => err.code)], [1, 'EMFILE'])
})
