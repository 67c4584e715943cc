import { randomBytes } from 'node:crypto'
import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { asOtherVersion } from '../support/copies.mjs'
import { matchAll } from '../support/match.mjs'
import { node, noTerminal, project, readRecords, root, start } from '../support/process.mjs'

const CLI = path.join(root, 'dist/src/cli/main.js')
const APP = [node, 'app.cjs']
const IDLE = `process.stdin.resume(); console.log('ready ' + process.pid)`
const ABORTING = `function giveUp() { process.abort() }\ngiveUp()`
const HOARDING = `for (const all = []; ; ) all.push({ id: all.length })`

/** Starts `lastword run` in a fresh project, without core dumps and with a TMPDIR of its own. */
function supervise(t, source, options = {}) {
  const { command = APP, flags = ['--log', 'app.log'], files, env, cli = CLI, ...rest } = options
  const cwd = project(t, { ...files, 'app.cjs': source, 'tmp/.keep': '' })
  const line = ['-c', 'ulimit -c 0; exec "$@"', 'sh', node, cli, 'run', ...flags, '--', ...command]
  const started = start(t, 'sh', line, { cwd, env: { TMPDIR: `${cwd}/tmp`, ...env }, ...rest })
  const log = path.join(cwd, 'app.log')
  const ended = started.ended.then((run) =>
    Object.assign(run, { logged: fs.existsSync(log) ? readRecords(log) : [] }),
  )
  return { ...started, ended }
}

const run = (...args) => supervise(...args).ended
const origins = ({ logged }) => logged.map(({ origin }) => origin)
const pidOf = async (program) => Number((await program.printed(/ready (\d+)/))[1])

t.jobs = 2

t.test('input, output and the exit status pass through byte for byte', async (t) => {
  const source = `process.stdin.pipe(process.stdout); process.stdin.pipe(process.stderr)`
  const { child, ended } = supervise(t, source)
  const bytes = randomBytes(1024 * 1024)
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('latin1')
  child.stdin.end(bytes)
  const { stdout, stderr, exitCode, logged } = await ended
  t.ok(stdout === bytes.toString('latin1') && stderr === stdout)
  t.strictSame([exitCode, logged], [0, []])
})

t.test('a full heap is named, with its figures and nothing of the environment', async (t) => {
  const command = [node, '--max-old-space-size=24', 'app.cjs', '--token=t0ps3cret']
  const result = await run(t, HOARDING, { command, env: { DB_URL: 'planted-value' } })
  t.equal(result.signal, 'SIGABRT')
  t.match(result.logged, {
    length: 1,
    0: { level: 60, origin: 'supervisor', signal: 'SIGABRT', msg: /ran out of memory/ },
  })
  const [{ heap, stderr, err }] = result.logged
  t.ok(heap.used > 10e6 && heap.limit >= heap.used)
  t.equal(err.type, 'OutOfMemory')
  t.match(stderr, /heap out of memory/)
  t.notMatch(JSON.stringify(result.logged), /planted-value|t0ps3cret/)
  t.notMatch(result.stderr, /Node\.js report/)
  t.match(result.stderr, /heap out of memory\n(?!\n)/)
  t.strictSame(fs.readdirSync(`${result.dir}/tmp`), ['.keep'])
  t.strictSame(fs.readdirSync(result.dir).sort(), ['app.cjs', 'app.log', 'node_modules', 'tmp'])
})

t.test('process.abort() is named, with the line that called it', async (t) => {
  const { signal, logged } = await run(t, ABORTING)
  t.equal(signal, 'SIGABRT')
  matchAll(t, logged, [{ level: 60, msg: /SIGABRT.*process\.abort\(\)/ }])
  t.match(logged[0].err.frames.at(-1), { function: 'giveUp', line: 1, source: /process\.abort/ })
})

for (const [signal, cause] of [
  ['SIGSEGV', /segmentation fault/],
  ['SIGKILL', /out-of-memory killer/],
]) {
  t.test(`${signal} is named, with the masked end of stderr`, async (t) => {
    const result = await run(
      t,
      `require('fs').writeSync(2, 'noise\\n'.repeat(9000) + 'password=hunter' + '2 at last\\n')
      process.kill(process.pid, '${signal}')`,
    )
    t.equal(result.signal, signal)
    t.match(result.logged, { length: 1, 0: { level: 60, signal, msg: cause } })
    t.match(result.logged[0].stderr, /^(noise\n){49}password=\[Redacted] at last$/)
    t.equal(result.stdout, '')
  })
}

t.test('without --log, a bare exit code is logged to stdout and LOG_FILE', async (t) => {
  const options = { command: ['sh', '-c', 'exit 3'], flags: [], env: { LOG_FILE: 'app.log' } }
  const result = await run(t, '', options)
  t.equal(result.exitCode, 3)
  matchAll(t, result.records, [{ level: 60, origin: 'supervisor', exitCode: 3, msg: /code 3/ }])
  t.strictSame(result.logged, result.records)
})

t.test('a crash that the program has logged gets no second record', async (t) => {
  const endings = {
    'throw new Error("no")': [1, ['uncaughtException']],
    'require("lastword").createLogger().fatal({ exitCode: 4 }, "no")': [4, [undefined]],
    'require("lastword").shutdown("no")': [1, [undefined]],
    'require("lastword").createLogger({ transports: [{ write() {} }] }).fatal("no")': [1, []],
    'process.on("uncaughtException", () => process.exit(9)); null.x': [9, ['uncaughtException']],
    'require("lastword").shutdown(5)': [5, ['exit']],
    'process.exit(3)': [3, ['exit']],
    'process.exitCode = 3': [3, ['exit']],
    'require("lastword").captureExits(false); process.exit(3)': [3, ['supervisor']],
    'process.on("uncaughtException", (error) => { throw error }); null.x': [
      7,
      ['uncaughtException'],
    ],
  }
  for (const [source, expected] of Object.entries(endings)) {
    const result = await run(t, source)
    t.strictSame([result.exitCode, origins(result)], expected, source)
  }
})

t.test('the crash of a grandchild does not explain the exit of the program', async (t) => {
  const source = `require('child_process').spawnSync(process.execPath, ['-e', 'null.x'], { stdio: 'inherit' }); process.exit(1)`
  t.strictSame(origins(await run(t, source)), ['uncaughtException', 'exit'])
  const withoutExits = `require('lastword').captureExits(false); ${source}`
  t.strictSame(origins(await run(t, withoutExits)), ['uncaughtException', 'supervisor'])
})

t.test('a copy of lastword in an awkward folder runs a program that has its own', async (t) => {
  const copy = path.join(project(t), 'my "odd" folder')
  fs.cpSync(path.join(root, 'dist'), path.join(copy, 'dist'), { recursive: true })
  const source = `require('lastword').captureExceptions(); throw new Error(process.title)`
  const cli = path.join(copy, 'dist/src/cli/main.js')
  const result = await run(t, source, { cli, env: { NODE_OPTIONS: '--title="kept too"' } })
  t.match(result.logged, { length: 1, 0: { origin: 'uncaughtException', msg: 'kept too' } })
})

t.test('an exit gets one record, whichever version of lastword explains it', async (t) => {
  const copy = project(t)
  fs.cpSync(path.join(root, 'dist'), path.join(copy, 'dist'), { recursive: true })
  asOtherVersion(path.join(copy, 'dist'))
  const cli = path.join(copy, 'dist/src/cli/main.js')
  const handled = `createLogger({ level: 'error' })
    captureExceptions({ handlers: [when(TypeError, () => 78)] }); null.x`
  for (const [source, ...expected] of [
    ['captureProcess(); process.exit(2)', 2, ['exit']],
    [`createLogger().fatal('no')`, 1, [undefined]],
    [`onShutdown(() => process.exit(4)); shutdown('no')`, 4, [undefined]],
    [handled, 78, ['uncaughtException']],
  ]) {
    const result = await run(t, `with (require('lastword')) { ${source} }`, { cli })
    t.strictSame([result.exitCode, origins(result)], expected, source)
  }
})

t.test("the supervisor's record is written whatever the level", async (t) => {
  const program = supervise(t, IDLE, { env: { LOG_LEVEL: 'error' } })
  process.kill(await pidOf(program), 'SIGTERM')
  t.strictSame(origins(await program.ended), ['supervisor'])
})

t.test('a shell or npm in between changes nothing', async (t) => {
  const shell = (after) => ({ command: ['sh', '-c', `'${node}' app.cjs; ${after}`] })
  const aborted = await run(t, ABORTING, shell('exit $?'))
  matchAll(t, aborted, { exitCode: 134, logged: [{ signal: 'SIGABRT', exitCode: 134 }] })
  t.strictSame(origins(await run(t, 'null.x', shell('exit $?'))), ['uncaughtException'])
  t.strictSame(origins(await run(t, 'null.x', shell('exit 7'))), [
    'uncaughtException',
    'supervisor',
  ])

  const files = { 'package.json': JSON.stringify({ scripts: { start: `'${node}' app.cjs` } }) }
  const env = { npm_config_update_notifier: 'false' }
  const npm = await run(t, 'null.x', { command: ['npm', 'start'], files, env })
  t.strictSame([npm.exitCode, origins(npm)], [1, ['uncaughtException']])
})

t.test("a program's own reports stay where it wants them", async (t) => {
  const command = [node, '--max-old-space-size=24', '--report-on-fatalerror', 'app.cjs']
  const flagged = await run(t, HOARDING, { command })
  const reports = ({ dir }) => fs.readdirSync(dir).filter((name) => name.startsWith('report.'))
  t.equal(reports(flagged).length, 1)
  matchAll(t, flagged, { stderr: /Writing Node\.js report/, logged: [{ heap: { used: Number } }] })

  const written = await run(t, 'process.report.writeReport(); process.exit(2)')
  t.equal(reports(written).length, 1)
  matchAll(t, written, { stderr: /report completed/, logged: [{ heap: undefined }] })
})

t.test('a stop that was asked for is no crash', async (t) => {
  const exiting = `process.on('SIGTERM', () => process.exit(1)); ${IDLE}`
  for (const [source, signal, status, levels = []] of [
    [IDLE, 'SIGTERM', [null, 'SIGTERM']],
    [IDLE, 'SIGINT', [null, 'SIGINT']],
    [exiting, 'SIGTERM', [1, null], [40]],
  ]) {
    const program = supervise(t, source)
    await pidOf(program)
    program.child.kill(signal)
    const result = await program.ended
    const logged = result.logged.map(({ level }) => level)
    t.strictSame([result.exitCode, result.signal, logged], [...status, levels])
  }
})

t.test('a stop that went to the program alone is noted below the level of a crash', async (t) => {
  const program = supervise(t, IDLE)
  process.kill(await pidOf(program), 'SIGTERM')
  matchAll(t, await program.ended, { signal: 'SIGTERM', logged: [{ level: 40, err: undefined }] })
})

t.test('a program that ignores the stop and is killed for it gets a record', async (t) => {
  const program = supervise(t, `process.on('SIGTERM', () => console.log('no')); ${IDLE}`)
  const pid = await pidOf(program)
  program.child.kill('SIGTERM')
  await program.printed(/no/)
  process.kill(pid, 'SIGKILL')
  matchAll(t, (await program.ended).logged, [
    { level: 60, msg: /did not stop in time after SIGTERM/ },
  ])
})

t.test('a reload does not excuse a later failure', async (t) => {
  const program = supervise(t, `process.on('SIGHUP', () => process.exit(6)); ${IDLE}`)
  await pidOf(program)
  program.child.kill('SIGHUP')
  matchAll(t, (await program.ended).logged, [{ level: 60, exitCode: 6 }])
})

// SIGUSR2 takes the same way through the supervisor, so a repeat of the first signal is here before
// it has gone round twice. "ready" goes by stderr, which the supervisor reads once it is all set up.
const COUNTING = `
  let count = 0, rounds = 0
  const goRound = () => process.kill(process.ppid, 'SIGUSR2')
  for (const signal of ['SIGINT', 'SIGTERM'])
    process.on(signal, () => ++count === 1 && (goRound(), console.log('signalled')))
  process.on('SIGUSR2', () => {
    if (++rounds < 2) return goRound()
    console.log('count ' + count)
    process.exit()
  })
  process.stdin.resume()
  console.error('ready')`

t.test('a signal to the whole process group arrives once', async (t) => {
  const program = supervise(t, COUNTING, { detached: true })
  await program.printed(/ready/, 'stderr')
  process.kill(-program.child.pid, 'SIGTERM')
  t.match(await program.ended, { stdout: /count 1\n/, exitCode: 0 })
})

t.test('a signal to the group arrives once, though another overtakes it', async (t) => {
  const program = supervise(t, COUNTING, { detached: true })
  await program.printed(/ready/, 'stderr')
  // Of the signals that wait for a stopped process, SIGUSR2 is delivered before SIGTERM.
  program.child.kill('SIGSTOP')
  process.kill(-program.child.pid, 'SIGTERM')
  await program.printed(/signalled/)
  program.child.kill('SIGCONT')
  t.match(await program.ended, { stdout: /count 1\n/, exitCode: 0 })
})

t.test('Ctrl-C at a terminal arrives once', { skip: noTerminal }, async (t) => {
  const cwd = project(t, { 'app.cjs': COUNTING })
  const line = `exec '${node}' '${CLI}' run -- '${node}' app.cjs`
  const program = start(t, 'script', ['-qec', line, '/dev/null'], { cwd })
  await program.printed(/ready/)
  program.child.stdin.write('\x03')
  t.match(await program.ended, { stdout: /count 1\r/, exitCode: 0 })
})

t.test('a grandchild that keeps stderr open holds nothing up', async (t) => {
  const source = `
    const { spawn } = require('child_process')
    console.log('ready', spawn('sleep', ['600'], { stdio: ['ignore', 'ignore', 2] }).pid)
    process.exit(2)`
  const program = supervise(t, source)
  const pid = await pidOf(program)
  t.teardown(() => process.kill(pid))
  matchAll(t, await program.ended, { exitCode: 2, logged: [{ exitCode: 2 }] })
})

t.test('a reader of stderr that goes away costs neither the program nor the record', async (t) => {
  const source = `require('lastword').captureExits(false)
    process.stdin.on('end', () => process.stderr.write('x\\n'.repeat(1e6), () => process.exit(3))).resume()`
  const { child, ended } = supervise(t, source)
  child.stderr.destroy()
  child.stdin.end()
  matchAll(t, await ended, { exitCode: 3, logged: [{ exitCode: 3, stderr: /x$/ }] })
})

t.test('mistakes get one line, and the flags of the command are its own', async (t) => {
  const cases = [
    [{ command: ['no-such-command'] }, 127, /cannot run no-such-command: command not found/],
    [{ command: ['./app.cjs'] }, 126, /cannot run .*EACCES/],
    [{ command: [] }, 2, /needs a command/],
    [{ flags: ['--lgo', 'x'] }, 2, /unknown option --lgo/],
    [{ flags: ['--log'] }, 2, /--log needs a value/],
    [{ flags: ['--log', 'app.cjs/x.log'] }, 2, /app\.cjs\/x\.log/],
  ]
  for (const [options, exitCode, stderr] of cases) {
    const result = await run(t, '', options)
    t.match(result, { exitCode, stderr })
    t.match(result.stderr, /^lastword: .*\n$/)
  }
  const bare = await start(t, node, [CLI, 'run', 'echo', 'a', '--help', '--', '--log']).ended
  t.equal(bare.stdout, 'a --help -- --log\n')
})

t.test('a process whose output the program reads is left as it is', async (t) => {
  const source = `
    const { spawnSync } = require('node:child_process')
    const kid = ['-e', 'process.emitWarning("old"); console.log("answer")']
    const { stdout, stderr } = spawnSync(process.execPath, kid, { encoding: 'utf8' })
    console.error(JSON.stringify([stdout, /Warning: old/.test(stderr)]))
    spawnSync(process.execPath, kid, { stdio: 'inherit' })`
  const result = await run(t, source)
  t.strictSame(JSON.parse(result.stderr), ['answer\n', true])
  t.strictSame(origins(result), ['warning'])
})

t.test('an exit that a hook or a listener makes of a crash gets no second record', async (t) => {
  for (const setUp of [
    'onShutdown(() => process.exit(0))',
    'onException(() => process.exit(2))',
    'captureExceptions({ handlers: [when(Error, () => process.exit(78))] })',
  ]) {
    const names = `const { captureExceptions, onException, onShutdown, when } = require('lastword')`
    const result = await run(t, `${names}\n${setUp}\nthrow new Error('boom')`)
    t.strictSame(origins(result), ['uncaughtException'], setUp)
  }
})

t.test('without a usable TMPDIR it says so, and still logs a kill', async (t) => {
  const source = `process.kill(process.pid, 'SIGKILL')`
  const result = await run(t, source, { env: { TMPDIR: 'no/such/folder' } })
  t.strictSame([result.signal, origins(result)], ['SIGKILL', ['supervisor']])
  t.match(result.stderr, /^lastword: TMPDIR cannot be written to, .*ENOENT.*\n$/)
})

t.test('a daemon that outlives the program can still write to a file as stderr', async (t) => {
  // The daemon writes once the supervisor has ended, which the shell tells it through a named pipe.
  const script = `mkfifo ended
    "$@" run -- sh -c '(cat ended; echo late >&2) &' 2> stderr.txt
    : > ended
    until test -s stderr.txt; do sleep 0.05; done
    cat stderr.txt`
  const { stdout } = await start(t, 'sh', ['-c', script, 'sh', node, CLI], { cwd: project(t) })
    .ended
  t.equal(stdout, 'late\n')
})
