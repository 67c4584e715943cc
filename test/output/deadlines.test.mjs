import fs from 'node:fs'
import t from 'tap'
import { late, LATE_MS } from '../support/deadline.mjs'
import { node, parseLines, project, runProgram, start } from '../support/process.mjs'
import { IMPORTS, namesIn, readLog, reportsOf } from '../transports/files/support.mjs'
import { startReceiver } from '../transports/remote/support.mjs'
import { stalledPipe } from './support.mjs'

t.jobs = 4

const LATE_TRANSPORT = `
  import fs from 'node:fs'
  import { Writable } from 'node:stream'
  export default () => new Writable({
    write: (line, _, done) => setTimeout(() => fs.appendFile('worker.log', line, done), ${LATE_MS}),
  })`

/** Each logs one last record, waits in its own way, and exits with code 3. */
const WAITS = {
  'flush()': 'log.critical(last); await log.flush(); process.exit(3)',
  'flushSync()': 'log.critical(last); log.flushSync(); process.exit(3)',
  'close()': 'log.critical(last); await log.close(); process.exit(3)',
  'fatal()': 'log.fatal({ exitCode: 3 }, last)',
  'shutdown()': 'log.critical(last); await shutdown(3)',
  'process.exit()': 'log.critical(last); process.exit(3)',
  'a log call in an exit listener': 'process.on("exit", () => log.critical(last)); process.exit(3)',
}

for (const [wait, source] of Object.entries(WAITS)) {
  t.test(`${wait} waits for no reader, thread or server past the deadline`, async (t) => {
    const pipe = stalledPipe(t)
    const hooks = await startReceiver(t, () => late([200]))
    const cwd = project(t, {
      'late.mjs': LATE_TRANSPORT,
      'app.mjs': `${IMPORTS}
        import { webhook } from 'lastword/transports'
        const log = createLogger({ timeoutMs: 300, transports: [
          file({ path: 'app.log' }),
          stdout(),
          worker({ target: './late.mjs', level: 'critical' }),
          webhook({ url: '${hooks.hook}', level: 'critical' }),
        ] })
        for (let n = 0; n < 200; n++) log.info({ n }, 'x'.repeat(1000))
        // Too long for any room that is left in the pipe.
        const last = 'y'.repeat(10_000)
        console.error('the pipe is full')
        ${source}`,
    })
    const app = start(t, 'sh', ['-c', `exec "$0" app.mjs > ${pipe.name}`, node], { cwd })
    await app.printed(/the pipe is full/, 'stderr')
    await Promise.race([app.ended, late()])
    const piped = await pipe.read()
    const run = await app.ended
    t.equal(run.exitCode, 3)

    // Once close() has closed the file, reports go to stderr.
    const reports = reportsOf(readLog(cwd, 'app.log')).map(({ msg }) => msg)
    const said = [...reports, run.stderr].join('\n')
    const taken = parseLines(piped.slice(0, piped.lastIndexOf('\n'))).length
    t.notMatch(piped, 'y'.repeat(10_000), 'the last record did not wait for the reader')
    t.ok(taken < 200, 'the reader got only what the pipe held')
    // The reports on the other transports may be lost as well.
    t.ok(/stdout dropped (\d+)/.exec(said)?.[1] >= 200 - taken, 'the rest is counted')
    t.notOk(fs.existsSync(`${cwd}/worker.log`), 'the thread got no time for its record')
    t.match(said, /worker.* failed: (it did not finish within 300 ms|the deadline has passed)/)
    t.match(said, /webhook dropped 1 record/)
  })
}

t.test('close() leaves a compression that outlasts the deadline to the next run', async (t) => {
  // The file is sparse. It takes no room, and seconds to compress.
  const run = await runProgram(
    t,
    `${IMPORTS}
    fs.truncateSync('logs/app.1.log', 512 * 1024 ** 2)
    const transports = [roll({ path: 'logs/app.log', compress: true })]
    await createLogger({ transports, timeoutMs: 100 }).close()`,
    { files: { 'logs/app.1.log': '', 'logs/app.2.log': '' } },
  )
  t.equal(run.exitCode, 0)
  t.same(namesIn(`${run.dir}/logs`), ['app.1.log', 'app.2.log'])
})
