import t from 'tap'
import { runProgram } from '../support/process.mjs'

t.jobs = 2

/** Runs `body` from line 3 of app.cjs. */
const crash = (t, body, setUp = 'captureProcess()') =>
  runProgram(
    t,
    `const { captureProcess, onShutdown, shutdown } = require('lastword'), fs = require('fs')
    ${setUp}; process.on('exit', (code) => console.error('exit', code))
    ${body}`,
    { name: 'app.cjs' },
  )

const RETHROW = `fs.readFile('/no/such/file', (error) => { error.token = 'tok' + 'en1'; throw error })`

const sitesOf = ({ records }) =>
  records.map(({ err }) => err.site && [err.site.kind, err.site.frames.at(-1).line])

t.test('an error without frames has the line that threw it', async (t) => {
  const result = await crash(t, RETHROW, 'captureProcess({ exceptions: { exitCode: 9 } })')
  t.strictSame(sitesOf(result), [['thrown', 3]])
  t.strictSame([result.exitCode, result.stderr], [9, 'exit 9\n'])
  t.equal(result.records[0].err.stack, `Error: ${result.records[0].err.message}`)
})

t.test('where the record cannot wait, that line is printed, and no secret', async (t) => {
  const result = await crash(
    t,
    RETHROW,
    `captureProcess(); onShutdown(() => console.error('hook'))`,
  )
  t.strictSame([result.exitCode, result.records.length], [1, 1])
  t.match(result.stderr, /^hook\nexit 1\n.*app\.cjs:3\n.*throw error \}\)\n$/)
  t.notMatch(result.stderr, 'token1')
})

t.test('an error has the line that emitted it', async (t) => {
  const body = `fs.readFile('/no/such/file', (error) => new (require('events'))().emit('error', error))`
  t.strictSame(sitesOf(await crash(t, body)), [['thrown', 3]])
})

t.test('Node prints the line of a thrown string, with the chosen exit code', async (t) => {
  const setUp = 'captureProcess({ exceptions: { exitCode: 9 } })'
  const result = await crash(t, `setTimeout(() => { throw 'boom' })`, setUp)
  t.strictSame([result.exitCode, result.records.map(({ msg }) => msg)], [9, ['boom']])
  t.match(result.stderr, /^exit 9\n\n.*app\.cjs:3\n/)
})

t.test('Node prints the line of a thrown object, and not the object', async (t) => {
  const { exitCode, stderr } = await crash(t, `throw { password: 'hun' + 'ter2' }`)
  t.equal(exitCode, 1)
  t.match(stderr, /app\.cjs:3\n/)
  t.notMatch(stderr, 'hunter2')
})

t.test('Node does not get to print a string with a secret', async (t) => {
  const { exitCode, stderr } = await crash(t, `throw 'password=hun' + 'ter2'`)
  t.strictSame([exitCode, stderr], [1, 'exit 1\n'])
})

t.test('an async hook is awaited, once and in order', async (t) => {
  const body = `onShutdown(() => console.error('last'))
    onShutdown(() => fs.promises.stat('.').then(() => console.error('slow')))
    onShutdown(() => console.error('first'))
    throw 'boom'`
  const { exitCode, stderr } = await crash(t, body)
  t.strictSame([exitCode, stderr], [1, 'first\nslow\nlast\nexit 1\n'])
})

t.test('with locals, a thrown or rejected value has its site', async (t) => {
  for (const body of [`throw 'boom'`, 'Promise.reject({ status: 500 })']) {
    const result = await crash(t, body, 'captureProcess({ locals: true })')
    t.strictSame([sitesOf(result), result.stderr], [[['thrown', 3]], 'exit 1\n'])
  }
})

t.test('shutdown() with a message says where it was called', async (t) => {
  const { records } = await crash(t, `shutdown('no config')`)
  t.strictSame(
    records.map(({ caller }) => caller.line),
    [3],
  )
})

t.test('a syntax error in an ES module has its line', async (t) => {
  const files = { 'bad.mjs': 'export const a = 1\nlet b = = 2\n' }
  const programs = [
    'let a\nlet b = = 2',
    `import './bad.mjs'`,
    `import { createLogger } from 'lastword'
    await import('./bad.mjs').catch((error) => createLogger().error(error))`,
  ]
  for (const source of programs) {
    const flags = ['--import', 'lastword/register']
    const { records } = await runProgram(t, source, { files, flags })
    t.equal(records.length, 1)
    t.match(records[0].err.frames.at(-1), { line: 2, column: 9, source: 'let b = = 2' })
  }
})

t.test('a limit of frames on the command line stays', async (t) => {
  const flags = ['--stack-trace-limit=10', '--import', 'lastword/register']
  const { stdout } = await runProgram(t, 'console.log(Error.stackTraceLimit)', { flags })
  t.equal(stdout, '10\n')
})

t.test('a hook that throws is logged, and Node still prints the line', async (t) => {
  const body = `onShutdown(function close() { null.x }); throw 'boom'`
  const { exitCode, records, stderr } = await crash(t, body)
  t.strictSame(
    [exitCode, ...records.map(({ msg }) => msg)],
    [1, 'boom', 'The shutdown hook close failed'],
  )
  t.match(stderr, /app\.cjs:3\n/)
})
