import fs from 'node:fs'
import path from 'node:path'
import zlib from 'node:zlib'
import { buildSync } from 'esbuild'
import { roll } from 'lastword/transports'
import t from 'tap'
import { node, project, root, runProgram, scratch, start } from '../../support/process.mjs'
import { fakeDate, IMPORTS, loggerOn, namesIn, numbersOf, writeFiles } from './support.mjs'
import { range, readFolder, readLog } from './support.mjs'

const sizesIn = (dir) => namesIn(dir).map((name) => fs.statSync(path.join(dir, name)).size)

for (const buffer of [false, true]) {
  t.test(`bursts keep to the size, with one file open, buffer: ${buffer}`, async (t) => {
    const run = await runProgram(
      t,
      `${IMPORTS}
      // Only logs are counted: Node's other threads open files of their own now and then.
      const inodeOf = (fd) => { try { return fs.fstatSync(Number(fd)).ino } catch {} }
      const open = () => {
        const logs = fs.readdirSync('logs').map((name) => fs.statSync('logs/' + name).ino)
        return fs.readdirSync('/dev/fd').filter((fd) => logs.includes(inodeOf(fd))).length
      }
      const transports = [roll({ path: 'logs/app.log', size: '10kB', buffer: ${buffer} })]
      const log = createLogger({ transports })
      let n = 0
      for (let burst = 0; burst < 3; burst++) {
        for (let i = 0; i < 3000; i++) log.info({ n: n++ }, '€'.repeat(i % 20))
        fs.writeSync(1, JSON.stringify({ open: open() }) + '\\n')
        await sleep()
      }`,
    )
    const dir = path.join(run.dir, 'logs')
    t.same(
      run.records,
      range(3).map(() => ({ open: 1 })),
    )
    t.same(numbersOf(readFolder(dir)), range(9000))
    t.same(
      namesIn(dir),
      range(namesIn(dir).length, 1).map((number) => `app.${number}.log`),
    )
    t.same(
      sizesIn(dir)
        .slice(0, -1)
        .filter((size) => size > 10_240 || size < 10_000),
      [],
    )
    t.equal(run.stderr, '')
  })
}

t.test('every spelling of a size means the same', async (t) => {
  const dir = scratch(t)
  writeFiles(dir, { 'app.1.log': '' })
  for (const size of ['10MB', '10m', '10 MiB', ' 10mb ', '10240k', 10 * 1024 ** 2, '10485760']) {
    fs.rmSync(`${dir}/app.2.log`, { force: true })
    fs.truncateSync(`${dir}/app.1.log`, 10 * 1024 ** 2 - 3)
    const transport = roll({ path: `${dir}/app.log`, size })
    transport.write('{}\n')
    t.same(namesIn(dir), ['app.1.log'], `${size} has room`)
    transport.write('{}\n')
    t.same(namesIn(dir), ['app.1.log', 'app.2.log'], `${size} is full`)
    await loggerOn(transport).log.close()
  }
})

t.test('bad options fail at set-up', async (t) => {
  const name = path.join(scratch(t), 'app.log')
  for (const size of [0, -1, NaN, 'ten', '10 parsecs', '', {}]) {
    t.throws(() => roll({ path: name, size }), /roll: "size" takes .*'10MB'/)
  }
  t.throws(() => roll({ path: name, every: 'fortnight' }), /"every" takes 'hour', 'day'/)
  t.throws(() => roll({ path: '/dev/null' }), /"path" takes a file/)
})

t.test('a record larger than the size gets a file to itself', async (t) => {
  const dir = scratch(t)
  const { log } = loggerOn(roll({ path: `${dir}/app.log`, size: 10 }))
  for (const n of range(3)) log.info({ n })
  await log.close()
  t.same(
    namesIn(dir).map((name) => numbersOf(readLog(dir, name))),
    [[0], [1], [2]],
  )
})

t.test('a restart resumes its own last file, unless that is full or compressed', async (t) => {
  const foreignFiles = { 'other.99.log': '', 'app-2026.log': '', 'app.2026-01-01.7.log': '' }
  const cases = [
    [{}, 'app.1.log'],
    [{ 'app.9.log': '{}\n', 'app.10.log': '{}\n' }, 'app.10.log'],
    [{ 'app.3.log': '{}\n'.repeat(400) }, 'app.4.log'],
    [{ 'app.2.log': '{}\n', 'app.5.log.gz': zlib.gzipSync('{}\n') }, 'app.6.log'],
  ]
  for (const [files, expected] of cases) {
    const dir = scratch(t)
    writeFiles(dir, { ...foreignFiles, ...files })
    const { log } = loggerOn(roll({ path: `${dir}/app.log`, size: '1k' }))
    log.info({ n: 1 })
    await log.close()
    t.same(numbersOf(readLog(dir, expected)), [1], expected)
  }
})

t.test("names follow pino-roll's, also on paths that it refuses", async (t) => {
  fakeDate(t, '2026-12-21T09:30')
  const cases = [
    ['v1.2/app', undefined, 'v1.2/app.1.log'],
    ['a:b?/app.prod.json', 'day', 'a:b?/app.prod.2026-12-21.1.json'],
    ['logs/', 'hour', 'logs/app.2026-12-21-09.1.log'],
    ['app.{pid}', 'month', `app.${process.pid}.2026-12.1.log`],
  ]
  for (const [given, every, expected] of cases) {
    const dir = scratch(t)
    await loggerOn(roll({ path: `${dir}/${given}`, every })).log.close()
    t.ok(fs.existsSync(path.join(dir, expected)), expected)
  }
})

t.test('a 23-hour and a 25-hour day get one file each', async (t) => {
  const { TZ } = process.env
  t.teardown(() => (TZ ? (process.env.TZ = TZ) : delete process.env.TZ))
  process.env.TZ = 'Europe/Berlin'
  const setDate = fakeDate(t, 0)
  for (const [day, hours] of [
    ['2026-03-29', 23],
    ['2026-10-25', 25],
  ]) {
    const dir = scratch(t)
    const midnight = setDate(`${day}T00:00`)
    const { log } = loggerOn(roll({ path: `${dir}/app.log`, every: 'day' }))
    for (const n of range(hours + 24)) {
      setDate(midnight + n * 3_600_000)
      log.info({ n })
    }
    await log.close()
    t.equal(namesIn(dir)[0], `app.${day}.1.log`)
    t.same(
      namesIn(dir).map((name) => readLog(dir, name).length),
      [hours, 24],
    )
  }
})

t.test('a timer rolls a quiet service at midnight', async (t) => {
  const run = await runProgram(
    t,
    `${IMPORTS}
    let time = new Date('2026-12-21T23:59:59.9').getTime()
    globalThis.Date = class extends Date {
      static now = () => time
      constructor(...parts) { super(...(parts.length ? parts : [time])) }
    }
    const transports = [roll({ path: 'logs/app.log', every: 'day', compress: true })]
    createLogger({ transports }).info({ n: 1 })
    // Only roll() uses the global setTimeout(), and the date moves on when its timer fires.
    const { setTimeout } = globalThis
    globalThis.setTimeout = (act, ms) => setTimeout(() => ((time += ms), act()), ms)
    while (fs.existsSync('logs/app.2026-12-21.1.log')) await sleep(5)`,
  )
  t.same(namesIn(`${run.dir}/logs`), ['app.2026-12-21.1.log.gz', 'app.2026-12-22.1.log'])
})

t.test('four cluster workers roll and compress one path, and lose nothing', async (t) => {
  const run = await runProgram(
    t,
    `${IMPORTS}
    import cluster from 'node:cluster'
    if (cluster.isPrimary) for (let i = 0; i < 4; i++) cluster.fork()
    else {
      const transports = [roll({ path: 'logs/app.log', size: '20k', compress: true })]
      const log = createLogger({ transports, timeoutMs: 60_000 })
      for (let n = 0; n < 3000; n++) {
        log.info({ id: cluster.worker.id, n })
        if (n % 20 === 0) await sleep(2)
      }
      await log.close()
      process.exit()
    }`,
  )
  const records = readFolder(`${run.dir}/logs`)
  for (const id of range(4, 1)) t.same(numbersOf(records.filter((r) => r.id === id)), range(3000))
  t.equal(run.stderr, '')
})

t.test('it works bundled into one file', async (t) => {
  const source = `
    const { createLogger } = require('lastword')
    const { roll } = require('lastword/transports')
    const transports = [roll({ path: 'logs/app.log', size: 10, keep: 2, compress: true })]
    const log = createLogger({ transports })
    for (const n of [1, 2, 3]) log.info({ n })`
  const cwd = scratch(t)
  const entryPoints = [path.join(project(t, { 'app.cjs': source }), 'app.cjs')]
  buildSync({ entryPoints, bundle: true, platform: 'node', outfile: `${cwd}/app.cjs` })
  const run = await start(t, node, ['app.cjs'], { cwd }).ended
  t.same(namesIn(`${cwd}/logs`), ['app.2.log.gz', 'app.3.log'])
  t.match(run, { exitCode: 0, stderr: /^$/ })
})

t.test('under Jest it loads nothing late and leaves no handle open', async (t) => {
  const cwd = project(t, {
    'package.json': '{ "jest": { "transform": {} } }',
    'a.test.js': `
      const { createLogger } = require('lastword')
      const { roll } = require('lastword/transports')
      const log = createLogger({ transports: [roll({ path: 'app.log', every: 'day', size: 10 })] })
      test('logs', () => [1, 2].forEach((n) => log.info({ n })))`,
  })
  const jest = path.join(root, 'node_modules/jest/bin/jest.js')
  const run = await start(t, node, [jest, '--detectOpenHandles'], { cwd }).ended
  t.equal(run.exitCode, 0, run.stderr)
  t.notMatch(run.stderr, /open handle|torn down|lastword:/)
})

t.test('when another process has compressed its file, it goes on in the next', async (t) => {
  const dir = scratch(t)
  const setDate = fakeDate(t, 0)
  const { log } = loggerOn(roll({ path: `${dir}/app.log` }))
  log.info({ n: 0 })
  fs.writeFileSync(`${dir}/app.1.log.gz`, zlib.gzipSync(fs.readFileSync(`${dir}/app.1.log`)))
  fs.rmSync(`${dir}/app.1.log`)
  setDate(1000)
  log.info({ n: 1 })
  await log.close()
  t.same(namesIn(dir), ['app.1.log.gz', 'app.2.log'])
  t.same(numbersOf(readFolder(dir)), [0, 1])
})

t.test('an archive that cannot be read is not replaced', async (t) => {
  const dir = scratch(t)
  writeFiles(dir, { 'app.1.log': '{"n":0}\n', 'app.1.log.gz': 'damaged', 'app.2.log': '' })
  const transport = roll({ path: `${dir}/app.log`, compress: true })
  await loggerOn(transport, { timeoutMs: 60_000 }).log.close()
  t.equal(fs.readFileSync(`${dir}/app.1.log.gz`, 'utf8'), 'damaged')
  t.same(readLog(dir, 'app.1.log~2.gz'), [{ n: 0 }])
})
