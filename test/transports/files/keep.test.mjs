import { once } from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import zlib from 'node:zlib'
import { file, roll } from 'lastword/transports'
import t from 'tap'
import { matchAll } from '../../support/match.mjs'
import { node, project, root, scratch, start } from '../../support/process.mjs'
import { fakeDate, IMPORTS, loggerOn, namesIn, numbersOf, writeFiles } from './support.mjs'
import { range, readFolder, readLog, reportsOf } from './support.mjs'

const DAY_MS = 86_400_000
const linuxOnly = { skip: process.platform !== 'linux' && 'needs /proc' }

/** What is not tidied by the deadline is left to the next run, so a busy machine needs a long one. */
const patientLoggerOn = (transport) => loggerOn(transport, { timeoutMs: 60_000 })

/** Starts and closes a transport, which tidies what it finds. Returns what it reported. */
async function tidy(transport) {
  const { log, other } = patientLoggerOn(transport)
  await log.close()
  return reportsOf(other.records)
}

function age(name, days) {
  const time = new Date(Date.now() - days * DAY_MS)
  fs.utimesSync(name, time, time)
}

t.test('keep takes a count, an age, a size or several, and counts earlier runs', async (t) => {
  const cases = [
    [[3, '3', '3 files', { count: 3 }], 3],
    [['25d', '25 days', '600h', '36000min', { age: '25D' }], 3],
    [['1mo', '5w'], 4],
    [['2k', '2 KiB', '0.002m', { size: 2048 }], 2],
    [[{ count: 4, age: '1y', size: '3kB' }], 3],
    [[1, '1s', '1b'], 1],
  ]
  const names = ['app.8.log.gz', 'app.9.log', 'app.10.log.gz', 'app.11.log', 'app.12.log']
  for (const [forms, left] of cases) {
    for (const keep of forms) {
      const dir = scratch(t)
      for (const [index, name] of names.entries()) {
        writeFiles(dir, { [name]: '\n'.repeat(1000) })
        age(`${dir}/${name}`, 40 - index * 10)
      }
      await tidy(roll({ path: `${dir}/app.log`, keep }))
      t.same(namesIn(dir), names.slice(-left), JSON.stringify(keep))
    }
  }
})

t.test('a keep that could be misread is refused', async (t) => {
  const name = path.join(scratch(t), 'app.log')
  for (const keep of [0, -1, 2.5, '2.5', '0d', 'forever', true, [], null]) {
    t.throws(() => roll({ path: name, keep }), /roll: "keep" takes a number of files/)
  }
  t.throws(() => roll({ path: name, keep: { age: '6m' } }), /"keep.age" takes .*'6mo'/)
  t.throws(() => roll({ path: name, keep: { age: 30 } }), /"keep.age" takes/)
})

t.test('keep on a path that never changes is warned of', async (t) => {
  const warned = once(process, 'warning')
  await tidy(file({ path: path.join(scratch(t), 'app.log'), keep: 3 }))
  matchAll(t, await warned, [{ message: /\{date\}/ }])
})

t.test('both act at each new file, and a total size counts compressed bytes', async (t) => {
  const dir = scratch(t)
  const { log } = patientLoggerOn(
    roll({ path: `${dir}/a/app`, size: '10k', keep: 3, compress: true }),
  )
  const sized = patientLoggerOn(
    roll({ path: `${dir}/b/app`, size: '10k', keep: '30k', compress: true }),
  )
  for (const n of range(1000)) for (const each of [log, sized.log]) each.info({ n })
  await Promise.all([log.close(), sized.log.close()])
  t.same(namesIn(`${dir}/a`).map(path.extname), ['.gz', '.gz', '.log'])
  const kept = numbersOf(readFolder(`${dir}/a`))
  t.same(kept, range(1000).slice(-kept.length))
  t.same(numbersOf(readFolder(`${dir}/b`)), range(1000))
})

t.test("dated files go by their dates, and others' files are left alone", async (t) => {
  const dir = scratch(t)
  fakeDate(t, '2027-02-01T12:00')
  const own = (month) => `app_${os.hostname()}_${month}.log`
  const strangers = ['app_elsewhere_01_2020.log', own('13_2020'), `${own('01_2020')}.bak`, 'notes']
  const planted = [own('01_2027'), own('12_2026'), `${own('11_2026')}.gz`, ...strangers]
  writeFiles(dir, Object.fromEntries(planted.map((name) => [name, '{}\n'])))
  fs.symlinkSync('notes', path.join(dir, own('02_2020')))
  await tidy(file({ path: `${dir}/app_{hostname}_{date:MM_yyyy}.log`, keep: 2, compress: true }))
  const expected = [own('02_2027'), `${own('01_2027')}.gz`, own('02_2020'), ...strangers]
  t.same(namesIn(dir).sort(), expected.sort())
})

t.test('dated folders go with their last file', async (t) => {
  const dir = scratch(t)
  fakeDate(t, '2027-02-01T12:00')
  writeFiles(dir, { '2025/01/app.log': '', '2026/01/app.log': '', '2026/01/notes': '' })
  await tidy(file({ path: `${dir}/{date:yyyy}/{date:MM}/app.log`, keep: 1 }))
  t.same(namesIn(dir), ['2026', '2027'])
  t.same(namesIn(`${dir}/2026/01`), ['notes'])
})

t.test('with {pid}, files of dead processes count and those of live ones do not', async (t) => {
  const dir = scratch(t)
  const dead = start(t, 'true', [])
  await dead.ended
  writeFiles(dir, { [`${dead.child.pid}.log`]: '', [`${process.ppid}.log`]: '' })
  await tidy(file({ path: `${dir}/{pid}.log`, keep: 1 }))
  t.same(namesIn(dir).sort(), [`${process.pid}.log`, `${process.ppid}.log`].sort())
})

t.test('a file that another process has open for writing is left alone', linuxOnly, async (t) => {
  const dir = scratch(t)
  writeFiles(dir, { 'app.1.log': '', 'app.2.log': '', 'app.3.log': '' })
  const script = 'exec 3>>app.1.log 4<app.2.log; echo open; exec cat'
  await start(t, 'sh', ['-c', script], { cwd: dir }).printed(/open/)
  await tidy(roll({ path: `${dir}/app.log`, keep: 1, compress: true }))
  t.same(namesIn(dir), ['app.1.log', 'app.3.log'])
})

t.test('an archive keeps the age and the permissions of its file', async (t) => {
  const dir = scratch(t)
  writeFiles(dir, { 'app.1.log': '{"n":1}\n', 'app.2.log': '' })
  fs.chmodSync(`${dir}/app.1.log`, 0o600)
  fs.utimesSync(`${dir}/app.1.log`, 1000, 1000)
  await tidy(roll({ path: `${dir}/app.log`, compress: true }))
  t.match(fs.statSync(`${dir}/app.1.log.gz`), { mtimeMs: 1_000_000, mode: 0o100600 })
})

t.test('whatever a kill during compression leaves is mended at the next start', async (t) => {
  const dir = scratch(t)
  const lines = (from) =>
    range(500, from)
      .map((n) => `{"n":${n}}\n`)
      .join('')
  writeFiles(dir, {
    'app.1.log': lines(0),
    'app.1.log.gz.0123abcd.tmp': 'half',
    'app.2.log': lines(500),
    'app.2.log.gz': zlib.gzipSync(lines(500)),
    'app.3.log': lines(1000),
    'app.3.log.gz': zlib.gzipSync(lines(1000)).subarray(0, 300),
  })
  t.same(await tidy(roll({ path: `${dir}/app.log`, compress: true, keep: 4 })), [])
  t.same(namesIn(dir), ['app.1.log.gz', 'app.2.log.gz', 'app.3.log.gz', 'app.4.log'])
  t.same(numbersOf(readFolder(dir)), range(1500))
})

t.test('a name that comes round again does not replace its archive', async (t) => {
  const dir = scratch(t)
  fakeDate(t, '2027-02-02T12:00')
  writeFiles(dir, { '01.log.gz': zlib.gzipSync('{"n":1}\n'), '01.log': '{"n":2}\n' })
  await tidy(file({ path: `${dir}/{date:dd}.log`, compress: true }))
  t.same([readLog(dir, '01.log.gz'), readLog(dir, '01.log~2.gz')], [[{ n: 1 }], [{ n: 2 }]])
})

t.test('a file that cannot be compressed stays, is reported, and holds up no other', async (t) => {
  const dir = scratch(t)
  // With seven digits, the draft's name is longer than a name can be.
  const stem = 'a'.repeat(231)
  const [long, current] = [1234567, 1234568].map((number) => `${stem}.${number}.log`)
  writeFiles(dir, { [`${stem}.1.log`]: '', [long]: '', [current]: '' })
  const reports = await tidy(roll({ path: `${dir}/${stem}.log`, compress: true }))
  t.same(namesIn(dir), [`${stem}.1.log.gz`, long, current])
  t.match(reports, { 0: { msg: /could not be tidied: ENAMETOOLONG/ }, length: 1 })
})

t.test('after SIGKILLs at random moments, each record is there exactly once', async (t) => {
  const run = await start(t, node, ['test/bench/crash.mjs', '--kills', '8'], { cwd: root }).ended
  t.equal(run.exitCode, 0, run.stdout + run.stderr)
  t.match(run.stdout, /8 kills.* 0 lost, 0 repeated/)
})

t.test("another logger's files, stamped with a date or a time, are left alone", async (t) => {
  const dir = scratch(t)
  const stamps = [2025, 202612, 261218, 20261218, 2026121809, 1797852771, 1797852771959]
  const strangers = [...stamps.map((stamp) => `app.${stamp}.log`), 'job-20261218.log']
  writeFiles(dir, Object.fromEntries(strangers.map((name) => [name, 'old\n'])))
  const { log } = patientLoggerOn(
    roll({ path: `${dir}/app.log`, size: 10, keep: 2, compress: true }),
  )
  for (const n of range(3)) log.info({ n })
  await log.close()
  await tidy(file({ path: `${dir}/job-{pid}.log`, keep: 1 }))
  const own = ['app.2.log.gz', 'app.3.log', `job-${process.pid}.log`]
  t.same(namesIn(dir).sort(), [...own, ...strangers].sort())
  t.same(
    strangers.filter((name) => fs.readFileSync(`${dir}/${name}`, 'utf8') !== 'old\n'),
    [],
  )
})

t.test('numbers skip those that read as a date, and go on being kept', async (t) => {
  const dir = scratch(t)
  writeFiles(dir, { 'app.1998.log': '', 'app.1999.log': '' })
  const { log } = patientLoggerOn(roll({ path: `${dir}/app.log`, size: 10, keep: 2 }))
  for (const n of range(3)) log.info({ n })
  await log.close()
  t.same(namesIn(dir), ['app.2100.log', 'app.2101.log'])
})

/** Runs a job several times in one folder, and returns the folder of its logs. */
async function runJob(t, times, transport, rest, files) {
  const source = `${IMPORTS}
    const log = createLogger({ timeoutMs: 60000, transports: [${transport}] })
    log.info('run')
    ${rest}`
  const cwd = project(t, { 'job.mjs': source, ...files })
  for (const _ of range(times)) await start(t, node, ['job.mjs'], { cwd }).ended
  return `${cwd}/logs`
}

t.test('shutdown() waits for removal and compression', async (t) => {
  const transport = "roll({ path: 'logs/app.log', size: 10, keep: 2, compress: true })"
  const logs = await runJob(t, 4, transport, 'await shutdown(0)')
  t.same(namesIn(logs), ['app.3.log.gz', 'app.4.log'])
})

for (const ending of [
  'await shutdown(0)',
  'process.exit()',
  'log.fatal("end")',
  'throw new Error("bad config")',
  'captureExceptions(); throw new Error("bad config")',
]) {
  t.test(`keep holds for a job that never yields: ${ending}`, async (t) => {
    const logs = await runJob(t, 4, "file({ path: 'logs/job-{pid}.log', keep: 2 })", ending)
    t.equal(namesIn(logs).length, 2)
  })
}

t.test('removal at exit spares a file that is open for writing', linuxOnly, async (t) => {
  const files = { 'logs/app.1.log': '', 'logs/app.2.log': '', 'logs/app.3.log': '' }
  const rest = "fs.openSync('logs/app.1.log', 'a'); process.exit()"
  const logs = await runJob(t, 1, "roll({ path: 'logs/app.log', keep: 1 })", rest, files)
  t.same(namesIn(logs), ['app.1.log', 'app.3.log'])
})

t.test('keep acts while the event loop is blocked', async (t) => {
  const rest = `while (fs.existsSync('logs/app.1.log')) {
      log.info('more')
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20)
    }
    process.kill(process.pid, 'SIGKILL')`
  const logs = await runJob(t, 1, "roll({ path: 'logs/app.log', size: 10, keep: 2 })", rest)
  t.notOk(namesIn(logs).includes('app.1.log'))
})
