import fs from 'node:fs'
import path from 'node:path'
import { catchWarnings } from 'lastword'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { runProgram } from '../support/process.mjs'

const run = (t, source, options) =>
  runProgram(
    t,
    `import { captureExceptions, captureWarnings, catchWarnings } from 'lastword'\n${source}`,
    options,
  )
const messages = ({ records }) => records.map(({ msg }) => msg)
const THREE = `
  process.emitWarning('old', 'DeprecationWarning', 'OLD1')
  process.emitWarning('old', 'DeprecationWarning', 'OLD1')
  process.emitWarning('new', 'ExperimentalWarning')`

t.test('a warning is one record, and Node prints no copy', async (t) => {
  const { records, stderr } = await run(
    t,
    `
    captureWarnings(true); captureWarnings(true)
    process.emitWarning('disk is slow', { type: 'DiskWarning', code: 'DISK1', detail: 'see iostat' })
    new Buffer(1)`,
  )
  t.strictSame([records.length, stderr], [2, ''])
  matchAll(t, records, [
    {
      level: 40,
      name: 'node.warnings',
      origin: 'warning',
      msg: 'disk is slow',
      err: { type: 'DiskWarning', code: 'DISK1', detail: 'see iostat' },
    },
    { err: { type: 'DeprecationWarning', code: 'DEP0005' } },
  ])
  t.equal(records[1].err.frames.findLast(({ inApp }) => inApp).source, 'new Buffer(1)')
})

t.test('the warning of too many listeners on `process` shows no environment', async (t) => {
  const { records, stdout, stderr } = await run(
    t,
    `captureWarnings(); for (let n = 0; n < 11; n++) process.on('SIGTERM', () => {})`,
    { env: { SOME_SETTING: 'planted-value' } },
  )
  matchAll(t, records, [{ err: { type: 'MaxListenersExceededWarning', count: 11 } }])
  t.notMatch(stdout + stderr, /planted-value|SOME_SETTING/)
})

t.test('a `format` that throws costs no warning', async (t) => {
  const source = `captureWarnings({ format() { throw new Error('bad') } }); process.emitWarning('careful')`
  matchAll(t, messages(await run(t, source)), [/^careful \[.*bad\]$/])
})

t.test('captureWarnings(false) puts back exactly what was there', async (t) => {
  const { stdout, stderr } = await run(
    t,
    `
    process.prependOnceListener('warning', function first() {})
    process.on('warning', function onWarning() {})
    const before = process.rawListeners('warning')
    captureWarnings(true); captureWarnings({ level: 'info' }); captureWarnings(false); captureWarnings(false)
    const after = process.rawListeners('warning')
    console.log(after.length, after.every((listener, index) => listener === before[index]))
    process.emitWarning('printed')`,
  )
  t.equal(stdout, '3 true\n')
  t.equal(stderr.match(/Warning: printed/g).length, 1)
})

t.test('the first filter that matches wins', async (t) => {
  const cases = [
    [`{ action: 'ignore', name: 'DeprecationWarning' }`, ['new']],
    [`{ action: 'once', code: 'OLD1' }`, ['old', 'new']],
    [`{ action: 'always', message: /^ol/g }, { action: 'ignore' }`, ['old', 'old']],
    [`{ action: 'ignore', file: 'app.mjs', message: 'ne' }`, ['old', 'old']],
    [`{ action: 'ignore', file: /node_modules/ }`, ['old', 'old', 'new']],
  ]
  for (const [filters, expected] of cases) {
    t.strictSame(
      messages(await run(t, `captureWarnings({ filters: [${filters}] }); ${THREE}`)),
      expected,
      filters,
    )
  }
})

t.test('the action `error` raises the warning as an uncaught exception', async (t) => {
  const { records, exitCode } = await run(
    t,
    `captureExceptions(); captureWarnings({ filters: [{ action: 'error', code: 'OLD1' }, { action: 'ignore' }] }); ${THREE}`,
  )
  matchAll(
    t,
    [records, exitCode],
    [[{ level: 60, origin: 'uncaughtException', err: { code: 'OLD1' } }], 1],
  )
})

t.test('LOG_WARNINGS comes before the filters in the code', async (t) => {
  const app = `captureWarnings({ filters: [{ action: 'always' }] }); ${THREE}`
  const under = async (LOG_WARNINGS) => messages(await run(t, app, { env: { LOG_WARNINGS } }))
  t.strictSame(await under('once:OLD1, Ignore:ExperimentalWarning'), ['old'])
  t.strictSame(await under('ignore:message=ol'), ['new'])
  matchAll(t, await under('hide,ignore'), [/^LOG_WARNINGS takes .* not "hide"/])
})

t.test('level and format shape the record', async (t) => {
  const { records } = await run(
    t,
    `captureWarnings({ level: 'fatal', format: ({ name }) => '<' + name + '>' }); ${THREE}`,
  )
  matchAll(t, records, [{ level: 60, msg: '<DeprecationWarning>' }, {}, {}])
})

t.test("Node's own flags keep their meaning", async (t) => {
  const app = `captureWarnings(); ${THREE}`
  const cases = [
    [{ flags: ['--no-warnings'] }, []],
    [{ env: { NODE_NO_WARNINGS: '1' } }, []],
    [{ flags: ['--no-deprecation'] }, ['new']],
    [{ flags: ['--disable-warning', 'OLD1'] }, ['new']],
    [{ env: { NODE_OPTIONS: '--disable-warning=ExperimentalWarning' } }, ['old', 'old']],
  ]
  for (const [options, expected] of cases)
    t.strictSame(messages(await run(t, app, options)), expected, JSON.stringify(options))
  t.match(await run(t, app, { flags: ['--throw-deprecation'] }), {
    exitCode: 1,
    stderr: 'DeprecationWarning: old',
  })
  const redirected = await run(t, app, { flags: ['--redirect-warnings=warnings.txt'] })
  t.match(
    fs.readFileSync(path.join(redirected.dir, 'warnings.txt'), 'utf8'),
    'ExperimentalWarning: new',
  )
  t.strictSame([messages(redirected).length, redirected.stderr], [3, ''])
})

t.test('catchWarnings() collects what is otherwise logged or printed', async (t) => {
  for (const setUp of ['captureWarnings()', '']) {
    const { stdout, stderr } = await run(
      t,
      `
      ${setUp}
      process.emitWarning('before')
      const { result, warnings } = await catchWarnings(() => process.emitWarning('inside') ?? 7)
      console.log(JSON.stringify({ result, caught: warnings.map(({ message }) => message) }))
      process.emitWarning('after')`,
    )
    t.match(stdout, '{"result":7,"caught":["inside"]}')
    t.match(stdout + stderr, /Warning: before[^]*Warning: after/)
    t.notMatch(stdout + stderr, 'Warning: inside')
  }
  const before = process.listeners('warning')
  await t.rejects(
    catchWarnings(() => Promise.reject(new Error('failed'))),
    { message: 'failed' },
  )
  t.strictSame(process.listeners('warning'), before)
})

t.test('a repeated call forgets nothing', async (t) => {
  const { records } = await runProgram(
    t,
    `
    import { captureWarnings } from 'lastword'
    for (let call = 0; call < 2; call++) {
      captureWarnings({ filters: [{ action: 'once' }] })
      process.emitWarning('careful')
      await new Promise(setImmediate)
    }`,
  )
  t.equal(records.length, 1)
})
