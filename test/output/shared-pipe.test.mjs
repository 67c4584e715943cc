import t from 'tap'
import { node, parseLines, project, runProgram, start } from '../support/process.mjs'

const WORKERS = 4
const RECORDS = 3000

/** Its records have up to 3.5 KiB, in far fewer characters. */
const cluster = (transport) => `
  import cluster from 'node:cluster'
  import { createLogger } from 'lastword'
  import { file, stdout } from 'lastword/transports'
  if (cluster.isPrimary) {
    const workers = Array.from({ length: ${WORKERS} }, () => cluster.fork())
    await Promise.all(workers.map((worker) => new Promise((ready) => worker.once('message', ready))))
    for (const worker of workers) worker.send('go')
  } else {
    const log = createLogger({ transports: [${transport}] })
    await new Promise((go) => process.once('message', go).send('ready'))
    for (let n = 0; n < ${RECORDS}; n++) log.info({ n }, '€'.repeat(n % 10 ? 40 : 1150))
    await log.close()
    process.disconnect()
  }`

const inShell = (t, source, line) =>
  start(t, 'sh', ['-c', line, node], { cwd: project(t, { 'app.mjs': source }) }).ended

const STDOUT = cluster('stdout({ buffer: true })')
const WAYS = {
  'a socket': (t) => runProgram(t, STDOUT),
  'a pipe': (t) => inShell(t, STDOUT, '"$0" app.mjs | cat'),
  'a FIFO given to file()': (t) =>
    inShell(
      t,
      cluster(`file({ path: 'fifo', buffer: true })`),
      'mkfifo fifo; cat fifo & "$0" app.mjs 3> fifo; wait',
    ),
}

const skip = process.platform !== 'linux' && 'needs an atomic size of 4 KiB'

for (const [way, run] of Object.entries(WAYS)) {
  t.test(`the batches of workers that share ${way} keep every line whole`, { skip }, async (t) => {
    const { stdout, stderr } = await run(t)
    const records = parseLines(stdout)
    t.equal(stderr, '')
    t.equal(records.length, WORKERS * RECORDS)
    t.equal(new Set(records.map(({ pid, n }) => `${pid} ${n}`)).size, WORKERS * RECORDS)
  })
}
