// Each row of the table in docs/endings.md is read from that page and made to happen.
import fs from 'node:fs'
import t from 'tap'
import { parseLines, root, startProgram } from '../support/process.mjs'
import { IMPORTS, numbersOf, range, readFolder, readLog } from '../transports/files/support.mjs'
import { stalledPipe } from './support.mjs'

t.jobs = 3

const RECORDS = 2000
const kill = (signal) => `process.kill(process.pid, '${signal}'); setInterval(() => {}, 1000)`

/** The first cell of each row, with the code that ends that way and the exit that follows. */
const ENDINGS = {
  'The event loop runs empty': ['', 0],
  '`process.exit()`': ['process.exit(3)', 3],
  '`fatal()`': ['log.fatal("bye")', 1],
  '`shutdown()`': ['await shutdown()', 0],
  'Uncaught exception': ['throw new Error("boom")', 1],
  'Unhandled rejection': ['Promise.reject(new Error("boom"))', 1],
  'Either, with `captureExceptions()`': ['captureExceptions(); throw new Error("boom")', 1],
  'Stack overflow': ['const dive = () => 1 + dive(); dive()', 1],
  'SIGTERM with `captureSignals()`': [`captureSignals(); ${kill('SIGTERM')}`, 'SIGTERM'],
  'SIGTERM without it': [kill('SIGTERM'), 'SIGTERM'],
  SIGKILL: [kill('SIGKILL'), 'SIGKILL'],
  'Out of memory': ['for (const hoard = []; ; ) hoard.push(new Array(1e6).fill(0))', 'SIGABRT'],
}

/** Like most network transports, it holds records until it is closed. */
const BATCHING = `
  const { Writable } = require('node:stream')
  const fs = require('node:fs')
  const held = []
  module.exports = () => new Writable({
    write: (line, _, done) => (held.push(line), done()),
    final: (done) => fs.appendFile('worker.log', held.join(''), done),
  })`

const rows = fs
  .readFileSync(`${root}/docs/endings.md`, 'utf8')
  .match(/^\|.*\| all +\|.*$/gm)
  .map((row) =>
    row
      .split('|')
      .slice(1, -1)
      .map((cell) => cell.trim()),
  )

t.same(
  rows.map(([ending]) => ending),
  Object.keys(ENDINGS),
  'the page has these rows',
)

for (const [ending, ...cells] of rows) {
  t.test(`${ending}: ${cells.join(', ')}`, async (t) => {
    const [code, exit] = ENDINGS[ending]
    const pipe = stalledPipe(t)
    const app = startProgram(
      t,
      `${IMPORTS}
      const log = createLogger({ timeoutMs: 60_000, transports: [
        stdout(), file({ path: 'file.log' }), roll({ path: 'roll/app.log', size: '50k' }),
        file({ path: 'buffer.log', buffer: true }), worker({ target: './batching.cjs' }),
        file({ path: '${pipe.name}' }),
      ] })
      for (let n = 0; n < ${RECORDS - 1}; n++) log.info({ n })
      // The error sends the batch, so that the last record is sure to wait in a new one.
      log.error('nearly there')
      log.info({ n: ${RECORDS - 1} })
      fs.writeSync(2, 'ending')
      ${code}`,
      { files: { 'batching.cjs': BATCHING, 'worker.log': '' }, flags: ['--max-old-space-size=64'] },
    )
    await (cells.at(-1) === 'all' ? app.printed(/ending/, 'stderr') : app.ended)
    const stalled = parseLines(await pipe.read())
    const run = await app.ended
    t.equal(run.signal ?? run.exitCode, exit)
    const columns = [
      [run.records, readLog(run.dir, 'file.log'), readFolder(`${run.dir}/roll`)],
      [readLog(run.dir, 'buffer.log')],
      [readLog(run.dir, 'worker.log')],
      [stalled],
    ]
    for (const [index, outputs] of columns.entries()) {
      for (const kept of outputs.map(numbersOf)) {
        t.same(kept, range(kept.length), 'what is there is whole and in order')
        t.equal(kept.length === RECORDS, cells[index] === 'all', cells[index])
      }
    }
  })
}
