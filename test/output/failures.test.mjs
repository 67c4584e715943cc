import { spawnSync } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import { createLogger } from 'lastword'
import t from 'tap'
import { late } from '../support/deadline.mjs'
import { node, noTerminal, parseLines, project, runProgram } from '../support/process.mjs'
import { start, startProgram } from '../support/process.mjs'
import { IMPORTS, loggerOn, numbersOf, range, readLog } from '../transports/files/support.mjs'
import { reportsOf, until } from '../transports/files/support.mjs'
import { stalledPipe } from './support.mjs'

t.jobs = 3

const needsFull = { skip: !fs.existsSync('/dev/full') && 'needs /dev/full' }
/** A mount namespace of its own, so that the small disk goes with the process. */
const UNSHARE = ['--map-root-user', '--mount']
const mounted = spawnSync('unshare', [...UNSHARE, 'mount', '-t', 'tmpfs', 'none', os.tmpdir()])
const needsMount = { skip: mounted.status !== 0 && 'needs unshare and the right to mount a tmpfs' }

/** Runs `source` as "$0" app.mjs in a line of shell. */
function inShell(t, line, source, [command, ...args] = ['sh']) {
  const cwd = project(t, { 'app.mjs': IMPORTS + source })
  return start(t, command, [...args, '-c', line, node], { cwd })
}

for (const buffer of [false, true]) {
  t.test(`/dev/full is said once and counted, buffer: ${buffer}`, needsFull, async (t) => {
    const run = await runProgram(
      t,
      `${IMPORTS}
      const log = createLogger({ transports: [file({ path: '/dev/full', buffer: ${buffer} }), stdout()] })
      for (let n = 0; n < 2000; n++) log.info({ n })
      log.fatal({ n: 2000 })`,
    )
    t.same(numbersOf(run.records), range(2001))
    t.match(reportsOf(run.records), { 0: { msg: /ENOSPC/ }, 1: { dropped: 2001 }, length: 2 })
    t.match(run, { exitCode: 1, stderr: /^$/ })
  })

  t.test(
    `a disk that fills and is freed costs what is said, buffer: ${buffer}`,
    needsMount,
    async (t) => {
      const run = await inShell(
        t,
        'mkdir disk && mount -t tmpfs -o size=256k none disk && "$0" app.mjs && cp -r disk copy',
        `fs.writeFileSync('disk/ballast', Buffer.alloc(200 * 1024))
      const seen = memory()
      const small = roll({ path: 'disk/app.log', size: '10k', buffer: ${buffer} })
      const log = createLogger({ transports: [small, seen, stdout()] })
      let n = 0
      while (n < 5000) log.info({ n: n++ })
      await log.flush()
      fs.rmSync('disk/ballast')
      while (!seen.records.at(-2).msg?.includes('works again')) {
        log.info({ n: n++ })
        await sleep(5)
      }`,
        ['unshare', ...UNSHARE, 'sh'],
      ).ended
      const texts = fs
        .readdirSync(`${run.dir}/copy`)
        .map((name) => fs.readFileSync(`${run.dir}/copy/${name}`, 'utf8'))
      const kept = numbersOf(
        parseLines(texts.flatMap((text) => text.match(/^\{.*\}$/gm) ?? []).join('\n')),
      )
      const logged = numbersOf(run.records)
      t.same(logged, range(logged.length))
      const dropped = logged.length - kept.length
      t.match(reportsOf(run.records), { 0: { msg: /ENOSPC/ }, 1: { dropped }, length: 2 })
      t.ok(texts.length < 12, 'no run of empty files')
    },
  )
}

t.test('with no other output, a failure goes to stderr or to onError', needsFull, async (t) => {
  const program = (onError) => `${IMPORTS}
    const log = createLogger({ transports: [file({ path: '/dev/full' })], onError: ${onError} })
    for (let n = 0; n < 100; n++) log.info({ n })`
  const plain = await runProgram(t, program())
  t.match(plain.stderr, /^lastword: .*file failed: ENOSPC.*\nlastword: .*dropped 100 records\n$/)
  const told = await runProgram(t, program('(error, name) => console.log(name, error.code)'))
  t.match(told, { stdout: /^file ENOSPC\n$/, stderr: /^$/, exitCode: 0 })
})

t.test('when the reader of stdout goes away, the other outputs go on', async (t) => {
  const run = await inShell(
    t,
    '("$0" app.mjs; echo "exit $?" >&2) | head -n 1',
    `const log = createLogger({ transports: [stdout(), file({ path: 'app.log' })] })
    for (let n = 0; n < 10_000; n++) log.info({ n })`,
  ).ended
  const records = readLog(run.dir, 'app.log')
  t.same(numbersOf(records), range(10_000))
  t.match(reportsOf(records), { 0: { msg: /stdout failed: EPIPE/ }, length: 2 })
  t.equal(run.stderr, 'exit 0\n')
})

t.test("a user's transport that throws is tried less and less, and its loss counted", async (t) => {
  let calls = 0
  let taken = 0
  let broken = true
  const write = (line) => {
    calls++
    if (broken) throw new Error('out of order')
    taken += numbersOf(parseLines(line)).length
  }
  const { log, other } = loggerOn({ write })
  let n = 0
  while (n < 1000) log.info({ n: n++ })
  t.ok(calls < 50, `${calls} attempts`)
  broken = false
  await until(() => (log.info({ n: n++ }), taken > 0))
  const expected = { 0: { msg: /out of order/ }, 1: { dropped: n - taken }, length: 2 }
  t.match(reportsOf(other.records), expected)
})

t.test('an error is tried at once, even during back-off', async (t) => {
  const tried = []
  const write = (line) => {
    tried.push(JSON.parse(line).msg)
    throw new Error('out of order')
  }
  const log = createLogger({ transports: [{ write }], onError: 'silent' })
  for (const n of range(20)) log.error(`${n}`)
  t.same(tried, range(20).map(String))
})

for (const buffer of [false, true]) {
  t.test(`a slow reader gets every byte, whatever the cuts, buffer: ${buffer}`, async (t) => {
    const run = await inShell(
      t,
      `"$0" app.mjs | "$0" -e '
        const fs = require("fs"), piece = Buffer.alloc(3001), cell = new Int32Array(new SharedArrayBuffer(4))
        for (let size; (size = fs.readSync(0, piece)); Atomics.wait(cell, 0, 0, 1)) fs.appendFileSync("read.log", piece.subarray(0, size))'`,
      `const log = createLogger({ transports: [stdout({ buffer: ${buffer} })], timeoutMs: 60_000 })
      for (let n = 0; n < 500; n++) log.info({ n }, '€😀'.repeat(n % 100 ? 30 : 20_000))
      log.fatal({ n: 500 }, '€😀')`,
    ).ended
    const records = readLog(run.dir, 'read.log')
    t.same(numbersOf(records), range(501))
    const sent = (n) => '€😀'.repeat(n === 500 ? 1 : n % 100 ? 30 : 20_000)
    t.same(numbersOf(records.filter(({ n, msg }) => msg !== sent(n))), [])
  })
}

t.test('a stalled reader does not freeze the service, and what it costs is counted', async (t) => {
  const pipe = stalledPipe(t)
  const app = inShell(
    t,
    `exec "$0" app.mjs > ${pipe.name}`,
    `const transports = [stdout(), file({ path: 'app.log' })]
    const log = createLogger({ transports, limits: { queueBytes: 100_000 } })
    // A child that inherits a pipe makes it blocking again.
    const { spawnSync } = await import('node:child_process')
    spawnSync('true', { stdio: 'inherit' })
    console.error('logging')
    for (let n = 0; n < 10_000; n++) log.info({ n })
    setTimeout(() => console.error('alive'))`,
  )
  await app.printed(/logging/, 'stderr')
  await Promise.race([app.printed(/alive/, 'stderr'), late()])
  const piped = parseLines(await pipe.read())
  const { length } = numbersOf(piped)
  t.same(numbersOf(piped), range(length))
  t.match(piped.at(-1), { msg: /works again/, dropped: 10_000 - length })
  t.equal((await app.ended).exitCode, 0)
  const filed = readLog(app.dir, 'app.log')
  t.same(numbersOf(filed), range(10_000))
  t.match(reportsOf(filed), { 0: { msg: /queue is full/ }, length: 2 })
})

t.test('a normal end waits for the queue, even past the deadline', async (t) => {
  const app = startProgram(
    t,
    `${IMPORTS}
    const log = createLogger({ transports: [stdout()], timeoutMs: 10 })
    for (let n = 0; n < 10_000; n++) log.info({ n })
    setTimeout(() => console.error('past the deadline'), 200).unref()`,
  )
  app.child.stdout.pause()
  await app.printed(/past the deadline/, 'stderr')
  app.child.stdout.resume()
  t.same(numbersOf((await app.ended).records), range(10_000))
})

t.test('fatal() exits with the file whole, though the reader comes too late', async (t) => {
  const pipe = stalledPipe(t)
  const app = inShell(
    t,
    `exec "$0" app.mjs > ${pipe.name}`,
    `const transports = [stdout(), file({ path: 'app.log', buffer: true })]
    const log = createLogger({ transports, timeoutMs: 200 })
    for (let n = 0; n < 5000; n++) log.info({ n })
    console.error('ending')
    log.fatal({ n: 5000 })`,
  )
  await app.printed(/ending/, 'stderr')
  await Promise.race([app.ended, late()])
  const dropped = 5001 - parseLines(await pipe.read()).length
  const run = await app.ended
  const records = readLog(run.dir, 'app.log')
  t.equal(run.exitCode, 1)
  t.same(numbersOf(records), range(5001))
  t.match(reportsOf(records), { 0: { msg: /did not take everything/ }, 1: { dropped }, length: 2 })
})

t.test('a terminal stopped by Ctrl-S does not freeze it', { skip: noTerminal }, async (t) => {
  const cwd = project(t, {
    'app.mjs': `${IMPORTS}
      const log = createLogger({ transports: [stdout(), file({ path: 'app.log' })], timeoutMs: 100 })
      log.info('ready')
      fs.readSync(0, Buffer.alloc(1))
      for (let n = 0; n < 100; n++) log.info({ n })
      log.fatal('bye')`,
  })
  const app = start(t, 'script', ['-qec', `'${node}' app.mjs`, '/dev/null'], { cwd })
  await app.printed(/ready/)
  app.child.stdin.write('\x13\n')
  const logged = (text) => fs.readFileSync(`${cwd}/app.log`, 'utf8').includes(text)
  await until(() => logged('"bye"'))
  let isLate = false
  void late().then(() => (isLate = true))
  await until(() => logged('dropped') || isLate)
  // Ctrl-Q. By now the program, and `script` with it, may be gone.
  app.child.stdin.on('error', () => {}).write('\x11')
  t.equal((await app.ended).exitCode, 1)
  t.match(reportsOf(readLog(cwd, 'app.log')).at(-1), { dropped: 101 })
  t.same(numbersOf(readLog(cwd, 'app.log')), range(100))
})

t.test('where onError throws, stderr has both failures', async (t) => {
  const { stderr, exitCode } = await runProgram(
    t,
    `${IMPORTS}
    const broken = { write() { throw new Error('down') } }
    createLogger({ transports: [broken], onError() { throw new Error('again') } }).info('hi')`,
  )
  t.equal(stderr, 'lastword: onError failed: again\nlastword: custom failed: down\n')
  t.equal(exitCode, 0)
})
