// Each row of the tables in docs/endings.md is read from that page and made to happen.
// test/hosts/pm2.test.mjs does the same under pm2.
import t from 'tap'
import { causeCells, ENDINGS, HOOK, TABLES } from '../support/endings.mjs'
import { parseLines, runProgram, startProgram } from '../support/process.mjs'
import { IMPORTS, numbersOf, range, readFolder, readLog } from '../transports/files/support.mjs'
import { stalledPipe } from './support.mjs'

t.jobs = 3

const RECORDS = 2000

/** Like most network transports, it holds records until it is closed. */
const BATCHING = `
  const { Writable } = require('node:stream')
  const fs = require('node:fs')
  const held = []
  module.exports = () => new Writable({
    write: (line, _, done) => (held.push(line), done()),
    final: (done) => fs.appendFile('worker.log', held.join(''), done),
  })`

t.same(
  new Set([...TABLES.causes, ...TABLES.kept].map(([ending]) => ending)),
  new Set(Object.keys(ENDINGS)),
  'the page has these rows',
)

for (const [ending, ...cells] of TABLES.causes) {
  t.test(`${ending}: ${cells.join(', ')}`, async (t) => {
    const { signal, exitCode, records } = await runProgram(
      t,
      `import { captureProcess, createLogger, onShutdown, shutdown } from 'lastword'
      const log = createLogger()
      captureProcess()
      ${HOOK}
      ${ENDINGS[ending][0]}`,
      { flags: ['--max-old-space-size=64'] },
    )
    t.strictSame([String(signal ?? exitCode), ...causeCells(records)], cells)
  })
}

for (const [ending, ...cells] of TABLES.kept) {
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
    await (cells[3] === 'all' ? app.printed(/ending/, 'stderr') : app.ended)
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
