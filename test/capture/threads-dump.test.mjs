import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { runProgram } from '../support/process.mjs'

const HEAD = `
import { captureHangs, dumpThreads } from 'lastword'
import { once } from 'node:events'
import fs from 'node:fs'
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads'
const self = new URL(import.meta.url)
const print = (threads) => fs.writeSync(1, JSON.stringify(threads) + '\\n')
`
const newest = ({ frames }) => frames.findLast((frame) => frame.inApp)

t.test('dumpThreads() gives the stack of the caller, a busy worker and an idle one', async (t) => {
  const files = {
    'busy.cjs': `function crunch() { require('worker_threads').parentPort.postMessage(1); for (;;); }\ncrunch()`,
    'idle.cjs': `setInterval(() => {}, 1e6); require('worker_threads').parentPort.postMessage(1)`,
  }
  const source = `${HEAD}
    captureHangs({ thresholdMs: 60_000 })
    const workers = [new Worker('./busy.cjs'), new Worker('./idle.cjs', { name: 'pool' })]
    await Promise.all(workers.map((worker) => once(worker, 'message')))
    function inspect() { return dumpThreads() }
    let threads
    do threads = await inspect()
    while (threads.at(-1).frames.length > 0)
    print({ threads, ids: workers.map((worker) => worker.threadId) })
    process.exit()`
  const run = await runProgram(t, source, { files })
  const [{ threads, ids }] = run.records
  t.strictSame(
    threads.map(({ threadId }) => threadId),
    [0, ...ids],
    'the watchdog is left out',
  )
  t.equal(threads[0].frames.at(-1).function, 'inspect')
  t.match(newest(threads[1]), { function: 'crunch', line: 1, source: /for \(;;\)/ })
  t.strictSame(threads[2], { threadId: ids[1], frames: [] })
  t.equal(run.stderr, '')
})

t.test('a worker can ask where a busy main thread is', async (t) => {
  const source = `${HEAD}
    function spin(flag) { Atomics.store(flag, 0, 1); while (Atomics.load(flag, 0) === 1); }
    if (isMainThread) {
      const flag = new Int32Array(new SharedArrayBuffer(4))
      new Worker(self, { workerData: flag })
      spin(flag)
    } else {
      while (Atomics.load(workerData, 0) === 0);
      print(await dumpThreads())
      Atomics.store(workerData, 0, 2)
    }`
  const run = await runProgram(t, source)
  t.match(run.records[0], { length: 2, 0: { threadId: 0 }, 1: { threadId: 1 } })
  t.equal(newest(run.records[0][0]).function, 'spin')
  t.match(run, { exitCode: 0, stderr: /^$/ })
})

t.test('a thread in native code is listed as unresponsive', async (t) => {
  const source = `${HEAD}
    import { execSync } from 'node:child_process'
    import { setTimeout } from 'node:timers/promises'
    if (isMainThread) {
      new Worker(self)
      while (!fs.existsSync('waiting')) await setTimeout(10)
      print(await dumpThreads())
      fs.rmSync('waiting')
    } else {
      execSync('touch waiting; while [ -e waiting ]; do sleep 0.1; done')
    }`
  const run = await runProgram(t, source)
  t.strictSame(run.records[0][1], { threadId: 1, frames: [], unresponsive: true })
  t.match(run, { exitCode: 0, stderr: /^$/ })
})

t.test('a worker that captures locals goes on after a dump', async (t) => {
  const source = `${HEAD}
    import { captureLocals } from 'lastword'
    if (isMainThread) {
      const worker = new Worker(self)
      await once(worker, 'message')
      await dumpThreads()
      worker.postMessage('throw')
    } else {
      captureLocals()
      parentPort.postMessage('ready')
      await once(parentPort, 'message')
      try { JSON.parse('{') } catch { print({ caught: true }) }
    }`
  matchAll(t, await runProgram(t, source), { exitCode: 0, records: [{ caught: true }] })
})
