import fs from 'node:fs'
import path from 'node:path'
import { buildSync } from 'esbuild'
import { captureHangs } from 'lastword'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
import {
  node,
  parseLines,
  project,
  readRecords,
  runProgram,
  scratch,
  start,
  startProgram,
} from '../support/process.mjs'

const HEAD = `
import { captureHangs, createLogger, withContext } from 'lastword'
import { file, memory, pretty, stdout } from 'lastword/transports'
import fs from 'node:fs'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
const cell = new Int32Array(new SharedArrayBuffer(4))
const block = (ms) => { for (const end = Date.now() + ms; Date.now() < end; ) Atomics.wait(cell, 0, 0, 1) }
const watchdogOnline = async () => {
  const [thread] = await once(process, 'worker')
  await once((thread.ref(), thread), 'online')
  thread.unref()
}
const blockUntil = (isDone) => { while (!isDone()) block(5) }
`
const HANG_LINE = /"origin":"hang".*\n/
const appFrames = ({ err }) => err.frames.filter((frame) => frame.inApp)

/** Waits for the record of a program that never ends, and kills it. */
async function killAfterHang(program, pattern = HANG_LINE) {
  await program.printed(pattern)
  program.child.kill('SIGKILL')
  return program.ended
}

t.test('an endless loop is logged while it runs, in the format of its logger', async (t) => {
  const source = `${HEAD}
    const log = createLogger({
      name: 'orders', base: { region: 'eu' }, messageKey: 'text', redact: { patterns: [/hunter2/] },
      transports: [file({ path: 'app.log', buffer: true }), stdout({ buffer: true })],
    })
    function spin() { for (;;); } // hunter2
    log.info('before')
    captureHangs({ thresholdMs: 100 })
    withContext({ requestId: 7 }, spin)`
  const run = await killAfterHang(startProgram(t, source))
  const [before, hang, ...others] = readRecords(path.join(run.dir, 'app.log'))
  t.equal(before.text, 'before')
  t.hasStrict(hang, { level: 50, name: 'orders', region: 'eu', origin: 'hang', requestId: 7 })
  t.equal(hang.text, 'The event loop has been blocked for more than 100 ms')
  t.match(hang.err, { type: 'EventLoopBlocked', fingerprint: /^\w{12}$/ })
  t.match(hang.err.frames.at(-1), { function: 'spin', source: /for \(;;\); } \/\/ \[Redacted]/ })
  t.strictSame(others, [])
  t.equal(run.stderr, '')
})

t.test('each hang gets one record, and its duration when it ends', async (t) => {
  const run = await runProgram(
    t,
    `${HEAD}
    const seen = memory()
    createLogger({ transports: [seen, stdout()] })
    captureHangs({ thresholdMs: 200 })
    const hang = () => { const had = seen.records.length; blockUntil(() => seen.records.length > had); block(500) }
    hang()
    while (seen.records.length < 2) await sleep(5)
    hang()`,
  )
  t.strictSame(
    run.records.map(({ level }) => level),
    [50, 40, 50, 40],
  )
  for (const end of [run.records[1], run.records[3]]) {
    t.ok(end.durationMs >= 700)
    t.hasStrict(end, { origin: 'hang', msg: `The event loop was blocked for ${end.durationMs} ms` })
  }
  t.match(run, { exitCode: 0, stderr: /^$/ })
})

t.test(
  'a thread in native code gets a record at once, and its stack when it returns',
  async (t) => {
    const program = startProgram(
      t,
      `${HEAD}
    import { execSync } from 'node:child_process'
    const seen = memory()
    const log = createLogger({ transports: [stdout(), pretty({ destination: 'app.txt' }), seen] })
    captureHangs({ thresholdMs: 100, logger: log.child({ job: 'backup' }) })
    const since = Date.now()
    function wait() { execSync('read line', { stdio: 'inherit' }) }
    wait()
    process.on('exit', () => console.error(JSON.stringify({ since, seen: seen.records })))`,
    )
    await program.printed(HANG_LINE)
    program.child.stdin.end('go\n')
    const run = await program.ended
    const { since, seen } = JSON.parse(run.stderr)
    const [hang, end, ...others] = run.records
    t.hasStrict(hang, { level: 50, job: 'backup', err: { type: 'EventLoopBlocked' } })
    t.ok(hang.time >= since + 100, 'it has the time of its writing')
    t.equal(appFrames(end).at(-1).function, 'wait')
    t.strictSame(others, [])
    matchAll(t, seen, [{ level: 50 }, { level: 40 }], 'other transports get it afterwards')
    const text = fs.readFileSync(path.join(run.dir, 'app.txt'), 'utf8')
    t.equal(text.match(/ERROR.*has been blocked/g).length, 1)
  },
)

t.test('a runaway regular expression is named', async (t) => {
  const source = `${HEAD}
    captureHangs({ thresholdMs: 100 })
    function validate(text) { return /^(a+)+$/.test(text) }
    validate('a'.repeat(60) + '!')`
  const { records } = await killAfterHang(startProgram(t, source))
  t.match(appFrames(records[0]).at(-1), { function: 'validate', source: /\.test\(text\)/ })
})

t.test('a replace() that is interrupted still gives the right result', async (t) => {
  const run = await runProgram(
    t,
    `${HEAD}
    createLogger({ transports: [file({ path: 'app.log' })] })
    captureHangs({ thresholdMs: 50 })
    function mark(text) { return text.replace(/(x)|(a+)+b/g, '[$1]') }
    const isLogged = () => fs.readFileSync('app.log', 'utf8').includes('"function":"mark"')
    for (let length = 20; !isLogged(); length++) {
      const filler = 'a'.repeat(length)
      if (mark('x-x-' + filler + '-x') !== '[x]-[x]-' + filler + '-[x]') throw new Error('garbled')
      await new Promise((resolve) => setTimeout(resolve, 20))
    }`,
  )
  t.match(run, { exitCode: 0, stderr: /^$/ })
  const named = readRecords(path.join(run.dir, 'app.log'))
    .flatMap((record) => record.err?.frames ?? [])
    .find((frame) => frame.function === 'mark')
  t.hasStrict(named, { file: path.join(run.dir, 'app.mjs'), inApp: true })
})

t.test('a hang inside a log call is logged too', async (t) => {
  const source = `${HEAD}
    const log = createLogger()
    captureHangs({ thresholdMs: 100 })
    log.info({ get total() { for (;;); } })`
  const { records } = await killAfterHang(startProgram(t, source))
  t.equal(records.length, 1)
  t.match(appFrames(records[0]).at(-1), { function: /total/, source: /for \(;;\)/ })
})

t.test('a loop that logs without end has no record torn by that of its hang', async (t) => {
  const run = await runProgram(
    t,
    `${HEAD}
    const log = createLogger({ transports: [file({ path: 'app.log' }), file({ path: 'errors.log', level: 'error' })] })
    captureHangs({ thresholdMs: 50 })
    let count = 0
    while (fs.statSync('errors.log').size === 0) for (let n = 0; n < 100; n++) log.info({ count: count++ })
    console.log(count)`,
  )
  const records = readRecords(path.join(run.dir, 'app.log'))
  t.equal(records.filter(({ level }) => level === 30).length, Number(run.stdout))
  t.match(readRecords(path.join(run.dir, 'errors.log')), { length: 1, 0: { origin: 'hang' } })
})

t.test('a suspended process has not hung', { skip: process.platform === 'win32' }, async (t) => {
  const program = startProgram(
    t,
    `${HEAD}
    captureHangs({ thresholdMs: 700 })
    await watchdogOnline()
    console.error('ready')
    process.stdin.on('end', () => setTimeout(() => {}, 900)).resume()`,
  )
  await program.printed(/ready/, 'stderr')
  const script = `kill -STOP ${program.child.pid}; sleep 2; kill -CONT ${program.child.pid}`
  await start(t, 'sh', ['-c', script]).ended
  program.child.stdin.end()
  t.match(await program.ended, { exitCode: 0, stdout: /^$/ })
})

t.test('a breakpoint is no hang', async (t) => {
  const debug = `
    import { Session } from 'node:inspector'
    import { parentPort } from 'node:worker_threads'
    const session = new Session()
    const alive = setInterval(() => {}, 1000)
    session.connectToMainThread()
    session.on('Debugger.paused', () => setTimeout(() => { session.disconnect(); clearInterval(alive) }, 1500))
    session.post('Debugger.enable', () => parentPort.postMessage('attached'))`
  const source = `${HEAD}
    import { Worker } from 'node:worker_threads'
    captureHangs({ thresholdMs: 100 })
    new Worker('./debug.mjs', { execArgv: [] }).on('message', () => {
      const since = Date.now()
      debugger
      console.log(Date.now() - since >= 1400)
    })`
  const flags = ['--inspect=127.0.0.1:0']
  const run = await runProgram(t, source, { files: { 'debug.mjs': debug }, flags })
  t.equal(run.stdout, 'true\n')
})

t.test('the wait of fatal() for a transport is no hang', async (t) => {
  const run = await runProgram(
    t,
    `${HEAD}
    const slow = { write() {}, flushSync: () => block(1500) }
    const log = createLogger({ transports: [stdout(), slow] })
    captureHangs({ thresholdMs: 500 })
    await watchdogOnline()
    log.fatal('the end')`,
  )
  t.match(run, { exitCode: 1, stderr: /^$/, records: { length: 1, 0: { level: 60 } } })
  t.ok(Date.now() - run.records[0].time >= 1500)
})

t.test('the watchdog runs no preload, holds nothing up and stops at no `debugger`', async (t) => {
  const source = `${HEAD}
    const seen = memory()
    createLogger({ transports: [seen] })
    captureHangs({ thresholdMs: 50 })
    blockUntil(() => seen.records.length > 0)
    debugger
    captureHangs(false)
    const had = seen.records.length
    block(1000)
    console.log(seen.records.length - had)`
  const run = await runProgram(t, source, {
    files: {
      'a.cjs': `require('fs').writeSync(1, 'a')`,
      'b.cjs': `require('fs').writeSync(1, 'b')`,
    },
    flags: ['--require', './b.cjs'],
    env: { NODE_OPTIONS: '--require ./a.cjs' },
  })
  t.strictSame([run.exitCode, run.stdout, run.stderr], [0, 'ab0\n', ''])
})

t.test('it works in a minified one-file bundle', async (t) => {
  const cwd = project(t, {
    'app.mjs': `${HEAD}
      captureHangs({ thresholdMs: 100 })
      for (;;);`,
  })
  const options = { bundle: true, platform: 'node', minify: true, keepNames: true }
  // Outside the project, where no package can be found.
  const outfile = path.join(scratch(t), 'app.cjs')
  buildSync({ ...options, entryPoints: [path.join(cwd, 'app.mjs')], outfile, sourcemap: true })
  const { stdout } = await killAfterHang(start(t, node, [outfile], { cwd }))
  t.equal(parseLines(stdout)[0].err.frames.at(-1).file, path.join(cwd, 'app.mjs'))
})

t.test('a bad threshold is refused at set-up', async (t) => {
  for (const thresholdMs of [0, 2 ** 31, '1s', NaN])
    t.throws(() => captureHangs({ thresholdMs }), /"thresholdMs" takes a whole number/)
})

t.test('importing lastword loads no inspector', async (t) => {
  const source = `import 'lastword'; console.log(process.moduleLoadList.includes('NativeModule inspector'))`
  t.equal((await runProgram(t, source)).stdout, 'false\n')
})
