import fs from 'node:fs'
import path from 'node:path'
import { buildSync } from 'esbuild'
import { captureMemory } from 'lastword'
import t from 'tap'
import { asOtherVersion } from '../support/copies.mjs'
import { Gauge } from '../../dist/src/capture/memory/gauge.js'
import { matchAll } from '../support/match.mjs'
import { node, project, readRecords, root, scratch, start } from '../support/process.mjs'

const MIB = 2 ** 20
const CLI = path.join(root, 'dist/src/cli/main.js')
const SMALL_HEAP = '--max-old-space-size=64'

const HEAD = `import { captureHangs, captureMemory, captureProcess, createLogger, withContext } from 'lastword'
import { file, memory, stdout } from 'lastword/transports'
import { Session } from 'node:inspector'
import { setTimeout as sleep } from 'node:timers/promises'
import v8 from 'node:v8'
const MIB = 2 ** 20
const kept = []
const seen = memory()
const heapMib = () => v8.getHeapStatistics().used_heap_size / MIB
const until = async (isDone, step) => { while (!isDone()) { step?.(); await sleep(2) } }
const isProfiling = () => {
  const session = new Session()
  let isOn
  session.connect()
  session.post('HeapProfiler.getSamplingProfile', (error) => (isOn = !error))
  session.disconnect()
  return isOn
}
`
/** Takes 80 kB. */
const CHUNK = 'new Array(10_000).fill(0)'
/**
 * Blocks the event loop but frees the processor. At full speed a loop fills these small heaps in
 * less time than a busy machine may keep the watchdog thread waiting. test/bench/memory.mjs has that.
 */
const PAUSE = 'Atomics.wait(globalThis.never ??= new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1)'
const SLOW_CHUNK = `(${PAUSE}, ${CHUNK})`

/** Runs Node without core dumps, which a full heap would cause. */
function runNode(t, args, options) {
  return start(t, 'sh', ['-c', 'ulimit -c 0; exec "$@"', 'sh', node, ...args], options).ended
}

function run(t, source, { flags = [SMALL_HEAP], files, env } = {}) {
  const cwd = project(t, { ...files, 'app.mjs': HEAD + source })
  return runNode(t, [...flags, 'app.mjs'], { cwd, env })
}

const supervised = (...args) => [CLI, 'run', '--', node, ...args]
const lineOf = (source, text) => (HEAD + source).split('\n').findIndex((l) => l.includes(text)) + 1

t.jobs = 2

t.test('a loop that fills the heap gets one flushed record, with its holder', async (t) => {
  const source = `
    import { copy } from 'library'
    createLogger({ redact: { patterns: [/hunter2/] }, transports: [file({ path: 'app.log', buffer: true })] })
    function hoard() { // hunter2
      for (;;) kept.push(copy())
    }
    captureMemory()
    withContext({ requestId: 7 }, hoard)`
  const files = { 'node_modules/library/index.js': `exports.copy = () => ${SLOW_CHUNK}` }
  const { dir, stderr } = await run(t, source, { files })
  t.match(stderr, /heap out of memory/)
  const [record, ...others] = readRecords(path.join(dir, 'app.log'))
  t.same(others, [])
  t.match(record, { level: 50, origin: 'memory', requestId: 7, err: { type: 'MemoryNearLimit' } })
  t.match(record.msg, /^Memory is at \d\d% of the heap's limit \(\d\d of 64 MiB\) and grows by/)
  t.match(record.memory, { limit: 'heap', limitBytes: 64 * MIB, where: 'heap' })
  t.ok(record.memory.usedBytes > 32 * MIB && record.memory.usedBytes < 64 * MIB)
  t.ok(record.memory.growthBytesPerSecond > 0)
  const holder = {
    function: 'hoard',
    file: path.join(dir, 'app.mjs'),
    line: lineOf(source, 'function hoard'),
    source: /^function hoard\(\) { \/\/ \[Redacted]$/,
  }
  t.match(record.memory.holders[0], holder)
  t.match(record.err.frames.at(-1), holder)
})

t.test('a growing Map is reported before the copy that does not fit', async (t) => {
  const source = `captureMemory()
    for (const byId = new Map(); ; ) byId.set('id' + byId.size, { at: byId.size % 500 || ${PAUSE} })`
  const flags = [SMALL_HEAP, '--max-semi-space-size=4']
  const { records } = await run(t, source, { flags })
  t.equal(records.length, 1)
  t.equal(records[0].memory.limitBytes, 64 * MIB)
  t.equal(records[0].err.frames.at(-1).line, lineOf(source, 'byId.set'))
})

t.test('a slow leak is reported once, and again only after the memory was freed', async (t) => {
  const { records, stderr } = await run(
    t,
    `createLogger({ transports: [seen, stdout()] })
    const profiling = []
    function much() { kept.push(${CHUNK}, ${CHUNK}, ${CHUNK}) }
    function little() { kept.push(${CHUNK}) }
    function garbage() { return ${CHUNK}.concat(${CHUNK}) }
    const leak = () => { much(); little(); garbage() }
    captureMemory()
    profiling.push(isProfiling())
    await until(() => seen.records.length === 1, leak)
    profiling.push(isProfiling())
    for (let turn = 0; turn < 200; turn++) await sleep(garbage() && 1)
    profiling.push(seen.records.length)
    kept.length = 0
    gc()
    await sleep(300)
    await until(isProfiling, () => { for (let n = 0; n < 5; n++) leak() })
    kept.length = 0
    await until(() => !isProfiling())
    await until(() => seen.records.length === 2, leak)
    console.error(profiling.join())`,
    { flags: ['--max-old-space-size=96', '--expose-gc'] },
  )
  t.equal(stderr, 'false,false,1\n')
  t.equal(records.length, 2)
  const [much, little] = records[0].memory.holders
  t.same([much.function, little.function], ['much', 'little'])
  t.ok(much.bytes > little.bytes)
  t.equal(records[0].err.fingerprint, records[1].err.fingerprint)
})

// When V8 collects cannot be arranged, so this gives the readings itself.
t.test('a slow leak is reported early, whatever the first collection frees', async (t) => {
  function percentAtReport(garbage) {
    const gauge = new Gauge({ name: 'heap', bytes: 100 })
    const reading = (at, heap) => ({ at, heap, young: 0, external: 0, rss: 0, nextResize: 0 })
    for (let live = 1, dead = garbage; live < 100; live++) {
      const usage = reading(live * 1000, live + dead)
      gauge.update(usage)
      if (!gauge.needsFullCollection(usage)) continue
      dead = 0
      if (gauge.needsReport(gauge.afterCollection(usage, reading(usage.at, live)))) return live
    }
  }
  t.strictSame([0, 1, 5, 6, 20].map(percentAtReport), [75, 74, 70, 88, 82])
})

t.test('garbage raises no alarm, on the heap or in Buffers', async (t) => {
  const result = await run(
    t,
    `captureMemory()
    let peak = 0
    for (let n = 0; n < 250; n++) kept.push(${CHUNK})
    for (let n = 0, recent = []; n < 10_000; n++) {
      recent[n % 60] = ${CHUNK}
      peak = Math.max(peak, heapMib())
    }
    kept.length = 0
    const limitBytes = 600 * MIB
    const fillTo = (share) =>
      until(() => process.memoryUsage.rss() > limitBytes * share, () => kept.push(Buffer.alloc(2 * MIB, 1)))
    captureMemory({ limitBytes })
    await fillTo(0.73)
    kept.length = 0
    for (let n = 0; n < 10; n++) await sleep(kept.push(Buffer.alloc(2 * MIB, 1)) && 30)
    console.error(peak > 32, typeof gc)`,
  )
  t.same([result.stdout, result.stderr, result.exitCode], ['', 'true undefined\n', 0])
})

t.test('Buffers are said to be outside the heap, against the lower limit', async (t) => {
  const { records } = await run(
    t,
    `createLogger({ transports: [seen, stdout()] })
    function fill() { while (seen.records.length === 0) kept.push(${PAUSE} && Buffer.alloc(MIB, 1)) }
    for (const [container, limitBytes] of [[0, 300], [2 ** 64, 300], [280 * MIB, 300]]) {
      process.constrainedMemory = () => container
      const handle = captureMemory({ limitBytes: limitBytes * MIB })
      fill()
      handle.restore()
      seen.records.length = 0
    }`,
    { flags: [] },
  )
  t.same(
    records.map(({ memory }) => [memory.limit, memory.limitBytes / MIB, memory.where]),
    [
      ['limitBytes', 300, 'buffers'],
      ['limitBytes', 300, 'buffers'],
      ['container', 280, 'buffers'],
    ],
  )
  t.match(records[0].msg, /outside the heap, in Buffers/)
  t.same(records[0].memory.holders, [])
  t.ok(records[0].memory.usedBytes < 300 * MIB)
  t.equal(records[0].err.frames.findLast(({ inApp }) => inApp).function, 'fill')
})

t.test('native memory is told from the heap and from Buffers', async (t) => {
  const { records } = await run(
    t,
    `import { Worker } from 'node:worker_threads'
    createLogger({ transports: [seen, stdout()] })
    captureMemory({ limitBytes: 300 * MIB })
    const code = 'const all = []; setInterval(() => all.push(new Array(200_000).fill(0)), 2)'
    new Worker(code, { eval: true }).unref()
    await until(() => seen.records.length > 0)`,
    { flags: [] },
  )
  t.match(records, { length: 1, 0: { msg: /in native code/, memory: { where: 'native' } } })
})

t.test('a finding waits for the end of a log call that is interrupted', async (t) => {
  const { records } = await run(
    t,
    `const log = createLogger()
    captureMemory()
    function hoard() {
      while (heapMib() < 52) kept.push(${SLOW_CHUNK})
      // The profiler is stopped once the finding is made.
      while (isProfiling()) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20)
      return 'done'
    }
    log.info({ get slow() { return hoard() } })
    log.info('after')`,
  )
  t.same(
    records.map(({ slow, origin, msg }) => slow ?? origin ?? msg),
    ['done', 'memory', 'after'],
  )
})

t.test('a replace() that is interrupted still gives the right result', async (t) => {
  const { records, stderr } = await run(
    t,
    `createLogger({ transports: [seen, stdout()] })
    const filler = 'a'.repeat(22)
    const mark = () => ('x-x-' + filler + '-x').replace(/(x)|(a+)+b/g, '[$1]')
    captureMemory({ limitBytes: 1 })
    // Nearly all of the time goes into the pattern, so that is where the finding is made.
    for (let n = 0; n < 20 && seen.records.length === 0; n++) {
      if (mark() !== '[x]-[x]-' + filler + '-[x]') console.error('garbled')
    }
    await until(() => seen.records.length > 0)`,
  )
  t.same([records.length, stderr], [1, ''])
})

t.test('one thread serves both captures, from the first to the last', async (t) => {
  const result = await run(
    t,
    `createLogger({ transports: [seen, stdout()] })
    const threads = []
    process.on('worker', (thread) => threads.push(thread))
    const first = captureMemory()
    const hangs = captureHangs({ thresholdMs: 50 })
    first.restore()
    while (heapMib() < 54) kept.push(${SLOW_CHUNK})
    while (seen.records.length === 0);
    const last = captureProcess({ memory: true })
    hangs.restore()
    await until(() => seen.records.some(({ origin }) => origin === 'memory'))
    last.restore()
    await until(() => threads[0].threadId === -1)
    kept.length = 0
    captureMemory()
    await sleep(1)
    console.error(threads.length)`,
  )
  t.same([result.stderr, result.exitCode], ['2\n', 0])
  t.same(
    result.records.filter(({ level }) => level === 50).map(({ origin }) => origin),
    ['hang', 'memory'],
  )
})

t.test('the profile of --heap-prof is read and left running', async (t) => {
  const { dir, records } = await run(
    t,
    `createLogger({ transports: [seen, stdout()] })
    captureMemory()
    function hoard() { while (seen.records.length === 0) kept.push(${SLOW_CHUNK}) }
    hoard()`,
    { flags: [SMALL_HEAP, '--heap-prof', '--heap-prof-name=own.json'] },
  )
  t.equal(records[0].memory.holders[0].function, 'hoard')
  t.match(fs.readFileSync(path.join(dir, 'own.json'), 'utf8'), '"hoard"')
})

t.test('lastword run puts the finding of an unchanged program in its record', async (t) => {
  const cwd = project(t, {
    'app.js': `function hoard(all) {\n for (;;) all.push(${SLOW_CHUNK}) }\nhoard([])`,
  })
  const env = { LOG_CAPTURE: 'memory' }
  const { records } = await runNode(t, supervised(SMALL_HEAP, 'app.js'), { cwd, env })
  const [finding, death, ...others] = records
  t.same([finding.origin, death.err.type, others], ['memory', 'OutOfMemory', []])
  t.same(death.memory, finding.memory)
  t.match(
    death.err.frames.findLast(({ inApp }) => inApp),
    { function: 'hoard' },
  )
})

t.test("a bundle's own copy follows its map, and explains a SIGKILL while it stands", async (t) => {
  const source = `
    createLogger({ redact: { patterns: [/hunter2/] }, transports: [seen, stdout()] })
    const handle = captureMemory({ limitBytes: 300 * MIB })
    function hoard(all) { // hunter2
      while (seen.records.length === 0) all.push(${CHUNK})
    }
    [kept].forEach(hoard)
    if (process.argv[2] === 'restore') handle.restore()
    process.kill(process.pid, 'SIGKILL')`
  const cwd = project(t, { 'app.mjs': HEAD + source })
  const options = { bundle: true, platform: 'node', minify: true, keepNames: true, sourcemap: true }
  // Outside the project, where no package can be found.
  const outfile = path.join(scratch(t), 'app.cjs')
  buildSync({ ...options, entryPoints: [path.join(cwd, 'app.mjs')], outfile })

  const { stdout, records } = await runNode(t, supervised(outfile), { cwd })
  const [finding, death] = records
  const place = { file: path.join(cwd, 'app.mjs'), line: lineOf(source, 'function hoard') }
  matchAll(t, finding.memory, { where: 'heap', holders: [place] })
  t.match(death, { signal: 'SIGKILL', memory: finding.memory })
  t.same(death.err.frames, finding.err.frames)
  t.notMatch(stdout, /hunter2/)

  const [, unexplained] = (await runNode(t, supervised(outfile, 'restore'), { cwd })).records
  t.same([unexplained.memory, unexplained.err.frames], [undefined, []])
  t.not(unexplained.err.fingerprint, death.err.fingerprint)
})

t.test('of two versions the newer reports, and reads no map that would not fit', async (t) => {
  const source = `
    createLogger({ name: 'own' })
    captureMemory()
    function hoard(all) { for (;;) all.push(${SLOW_CHUNK}) }
    hoard([])`
  const cwd = project(t, { 'app.mjs': HEAD + source })
  const outfile = path.join(cwd, 'app.cjs')
  buildSync({
    bundle: true,
    platform: 'node',
    sourcemap: true,
    entryPoints: [path.join(cwd, 'app.mjs')],
    outfile,
  })
  asOtherVersion(outfile)
  const env = { LOG_CAPTURE: 'memory' }
  const { records } = await runNode(t, supervised(SMALL_HEAP, outfile), { cwd, env })
  t.same(
    records.map(({ name, origin, memory }) => [name ?? origin, memory.holders[0].function]),
    [
      ['own', 'hoard'],
      ['supervisor', 'hoard'],
    ],
  )
  t.match(records[0].memory.holders[0], { file: outfile, source: /^function hoard/ })
})

t.test('a bad limit is refused at set-up', async (t) => {
  for (const limitBytes of [0, -1, 1.5, '1GB', NaN])
    t.throws(() => captureMemory({ limitBytes }), /"limitBytes" takes a whole number/)
})
