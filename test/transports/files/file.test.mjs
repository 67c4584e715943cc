import { execFileSync, spawnSync } from 'node:child_process'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { file } from 'lastword/transports'
import t from 'tap'
import { runProgram, scratch, start } from '../../support/process.mjs'
import { fakeDate, IMPORTS, loggerOn, namesIn, numbersOf, writeFiles } from './support.mjs'
import { range, readLog, reportsOf, until } from './support.mjs'

const LOGROTATE = ['logrotate', '/usr/sbin/logrotate'].find((name) => !spawnSync(name).error)

for (const buffer of [false, true]) {
  t.test(`a dated path starts a new file on the stroke, buffer: ${buffer}`, async (t) => {
    const dir = scratch(t)
    const setDate = fakeDate(t, '2026-12-31T23:59:59.999')
    const { log } = loggerOn(file({ path: `${dir}/app_{hostname}_{date:MM_yyyy}.log`, buffer }))
    log.info({ n: 1 })
    setDate('2027-01-01T00:00:00.000')
    log.info({ n: 2 })
    await log.close()
    t.same(numbersOf(readLog(dir, `app_${os.hostname()}_12_2026.log`)), [1])
    t.same(numbersOf(readLog(dir, `app_${os.hostname()}_01_2027.log`)), [2])
  })
}

t.test('placeholders work in folders too, and folders are made', async (t) => {
  const dir = scratch(t)
  fakeDate(t, '2026-03-04T05:06:07')
  const names = {
    '{date}.log': '2026-03-04.log',
    'a/{date:yyyy/MM}/{pid}.log': `a/2026/03/${process.pid}.log`,
    '{date:YYYY-MM-DDTHH.mm.ss}': '2026-03-04T05.06.07',
    "{date:d MMM yy 'at' H} (1)+$&.log": '4 Mar 26 at 5 (1)+$&.log',
  }
  for (const [pattern, name] of Object.entries(names)) {
    await loggerOn(file({ path: path.join(dir, pattern) })).log.close()
    t.ok(fs.existsSync(path.join(dir, name)), name)
  }
})

t.test('a relative path stays where it was when the program changes folder', async (t) => {
  const run = await runProgram(
    t,
    `${IMPORTS}
    const log = createLogger({ transports: [file({ path: 'logs/app.log' })] })
    process.chdir('logs')
    log.critical({ n: 1 })`,
  )
  t.same(numbersOf(readLog(run.dir, 'logs/app.log')), [1])
})

t.test('bad options and paths fail at set-up, saying what and why', async (t) => {
  const dir = scratch(t)
  writeFiles(dir, { plain: '' })
  execFileSync('mkfifo', [`${dir}/fifo`])
  t.throws(() => file({}), /file: "path" takes a string/)
  t.throws(() => file({ path: `${dir}/{host}` }), /"path" takes .*\{hostname\}/)
  t.throws(() => file({ path: `${dir}/{date:QQ}` }), /"path" takes .*yyyy/)
  t.throws(() => file({ path: `${dir}/a`, keep: { days: 3 } }), /unknown option "keep.days"/)
  t.throws(() => file({ path: dir }), { code: 'EISDIR', message: `cannot open ${dir}` })
  t.throws(() => file({ path: `${dir}/plain/a.log` }), /cannot open .*plain\/a.log: ENOTDIR/)
  t.throws(() => file({ path: '/proc/absent/a.log' }), /cannot open \/proc\/absent\/a.log/)
  t.throws(() => file({ path: `${dir}/fifo` }), /a FIFO that nothing reads/)
  t.same(namesIn(dir), ['fifo', 'plain'])
})

t.test('half a line from an earlier run does not swallow the next record', async (t) => {
  const dir = scratch(t)
  writeFiles(dir, { 'torn.log': '{"n":0}\n{"n":', 'whole.log': '{"n":0}\n' })
  for (const name of namesIn(dir)) {
    const { log } = loggerOn(file({ path: `${dir}/${name}` }))
    log.info({ n: 1 })
    await log.close()
  }
  t.match(fs.readFileSync(`${dir}/torn.log`, 'utf8'), /^\{"n":0\}\n\{"n":\n\{.*"n":1\}\n$/)
  t.match(fs.readFileSync(`${dir}/whole.log`, 'utf8'), /^\{"n":0\}\n\{.*"n":1\}\n$/)
})

t.test('four cluster workers on one path leave whole lines and lose none', async (t) => {
  const run = await runProgram(
    t,
    `${IMPORTS}
    import cluster from 'node:cluster'
    if (cluster.isPrimary) for (let i = 0; i < 4; i++) cluster.fork()
    else {
      const { id } = cluster.worker
      const log = createLogger({ transports: [file({ path: 'app.log', buffer: id > 2 })] })
      for (let n = 0; n < 2000; n++) log.info({ id, n }, 'é'.repeat(n % 50 ? 20 : 40_000))
      process.exit()
    }`,
  )
  const records = readLog(run.dir, 'app.log')
  for (const id of range(4, 1)) t.same(numbersOf(records.filter((r) => r.id === id)), range(2000))
})

for (const mode of ['create', 'copytruncate', 'nocreate']) {
  const skip = !LOGROTATE && 'needs logrotate'
  t.test(`it follows logrotate in ${mode} mode`, { skip }, async (t) => {
    const dir = scratch(t)
    const setDate = fakeDate(t, Date.now())
    const { log, other } = loggerOn(file({ path: `${dir}/app.log` }))
    fs.writeFileSync(`${dir}/conf`, `${dir}/app.log {\nrotate 5\n${mode}\n}\n`, { mode: 0o644 })
    for (const n of range(3)) {
      log.info({ n })
      if (n < 2) execFileSync(LOGROTATE, ['--force', '--state', `${dir}/state`, `${dir}/conf`])
      // One look at the disk holds good for 10 ms.
      setDate(Date.now() + 10)
    }
    await log.close()
    const files = ['app.log.2', 'app.log.1', 'app.log'].map((name) => numbersOf(readLog(dir, name)))
    t.same(files, [[0], [1], [2]])
    t.same(reportsOf(other.records), [])
  })
}

t.test('a deleted folder is made anew, and that is said once', async (t) => {
  const dir = scratch(t)
  const { log, other } = loggerOn(file({ path: `${dir}/logs/app.log` }))
  fs.rmSync(`${dir}/logs`, { recursive: true })
  for (const n of range(3)) log.info({ n })
  await log.close()
  t.same(numbersOf(readLog(dir, 'logs/app.log')), range(3))
  t.match(reportsOf(other.records), {
    0: { msg: /folder .* gone/ },
    1: { dropped: 0 },
    length: 2,
  })
})

t.test('while the folder cannot be made, records are dropped and counted', async (t) => {
  const dir = scratch(t)
  const { log, other } = loggerOn(file({ path: `${dir}/logs/app.log` }))
  fs.rmSync(`${dir}/logs`, { recursive: true })
  writeFiles(dir, { logs: 'a file in the way' })
  let n = 0
  while (n < 100) log.info({ n: n++ })
  fs.rmSync(`${dir}/logs`)
  await until(() => (log.info({ n: n++ }), reportsOf(other.records).length > 1))
  await log.close()
  const dropped = n - numbersOf(readLog(dir, 'logs/app.log')).length
  t.match(reportsOf(other.records), { 0: { msg: /ENOTDIR/ }, 1: { dropped }, length: 2 })
})

t.test('when the next file cannot be opened, the last one takes the records', async (t) => {
  const dir = scratch(t)
  const setDate = fakeDate(t, '2026-01-01T12:00')
  const { log, other } = loggerOn(file({ path: `${dir}/{date:dd}.log` }))
  fs.mkdirSync(`${dir}/02.log`)
  setDate('2026-01-02T12:00')
  for (const n of range(3)) log.error({ n })
  t.same(numbersOf(readLog(dir, '01.log')), range(3))
  fs.rmdirSync(`${dir}/02.log`)
  await until(() => (log.critical('again'), fs.existsSync(`${dir}/02.log`)))
  await log.close()
  t.match(reportsOf(other.records), { 0: { msg: /EISDIR/ }, 1: { dropped: 0 }, length: 2 })
})

t.test('the path may be /dev/stdout or a FIFO', async (t) => {
  const fifo = path.join(scratch(t), 'fifo')
  execFileSync('mkfifo', [fifo])
  const reader = start(t, 'cat', [fifo])
  const run = await runProgram(
    t,
    `${IMPORTS}
    const log = createLogger({ transports: [file({ path: '/dev/stdout' }), file({ path: '${fifo}' })] })
    for (let n = 0; n < 5000; n++) log.info({ n })
    log.fatal({ n: 5000 })`,
  )
  t.same(numbersOf(run.records), range(5001))
  t.same(numbersOf((await reader.ended).records), range(5001))
  t.equal(run.stderr, '')
})

t.test('a batch goes out by itself, at an error, and while the event loop is busy', async (t) => {
  const name = path.join(scratch(t), 'app.log')
  const { log } = loggerOn(file({ path: name, buffer: true }))
  log.info({ n: 0 })
  t.same(readLog(name), [], 'held at first')
  log.error({ n: 1 })
  t.same(numbersOf(readLog(name)), range(2))
  log.info({ n: 2 })
  await until(() => readLog(name).length > 2)
  t.same(numbersOf(readLog(name)), range(3))
  log.info({ n: 3 })
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100)
  log.info({ n: 4 })
  t.same(numbersOf(readLog(name)), range(5))
  await log.close()
})

t.test('fatal() syncs each file after its last record', async (t) => {
  const run = await runProgram(
    t,
    `${IMPORTS}
    const { fsyncSync } = fs
    fs.fsyncSync = (fd) => (fsyncSync(fd), console.log(fs.fstatSync(fd).size))
    const transports = [file({ path: 'a.log', buffer: true }), roll({ path: 'b.log' })]
    createLogger({ transports }).fatal('the end')`,
  )
  const sizes = ['a.log', 'b.1.log'].map((name) => fs.statSync(path.join(run.dir, name)).size)
  t.same(run.records, sizes)
})

t.test('destination tells transports on one path from those on another', async (t) => {
  const dir = scratch(t)
  const paths = ['{date}.log', 'x/../{date}.log', '{date:yyyy}.log']
  const [one, same, other] = paths.map((name) => file({ path: `${dir}/${name}` }).destination)
  t.equal(one, same)
  t.not(one, other)
})
