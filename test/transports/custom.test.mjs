import fs from 'node:fs'
import path from 'node:path'
import { setImmediate as nextTurn } from 'node:timers/promises'
import { createLogger } from 'lastword'
import { file, memory } from 'lastword/transports'
import pino from 'pino'
import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { parseLines, readRecords, runProgram, scratch } from '../support/process.mjs'

t.test('any object with write(line) is a transport, and gets just the line', async (t) => {
  const calls = []
  const log = createLogger({
    transports: [{ level: 'warn', write: (...args) => calls.push(args) }],
    base: null,
    timestamp: false,
  })
  log.info('no')
  log.warn('yes')
  t.strictSame(calls, [['{"level":40,"msg":"yes"}\n']])
})

t.test(
  "flush() waits for a Node stream, a promise and pino's destination, and close() ends them",
  async (t) => {
    const dir = scratch(t)
    const stream = fs.createWriteStream(path.join(dir, 'stream.log'))
    const sonic = pino.destination({
      dest: path.join(dir, 'sonic.log'),
      sync: true,
      minLength: 4096,
    })
    const promised = []
    const log = createLogger({
      transports: [stream, sonic, { write: (line) => nextTurn().then(() => promised.push(line)) }],
    })
    log.warn('held')
    await new Promise((resolve) => log.child({}).flush(resolve))
    for (const name of ['stream.log', 'sonic.log'])
      matchAll(t, readRecords(path.join(dir, name)), [{ msg: 'held' }])
    t.equal(promised.length, 1)
    await log.close()
    t.ok(stream.writableEnded)
  },
)

t.test("pino's multistream routes by level", async (t) => {
  const [all, errors] = [memory(), memory()]
  const log = createLogger({
    transports: [pino.multistream([{ stream: all }, { stream: errors, level: 'error' }])],
  })
  log.warn('one')
  log.error('two')
  t.strictSame([all.records.length, errors.records.length], [2, 1])
})

t.test('a transport whose promise rejects is reported, and ends nothing', async (t) => {
  const other = memory()
  const log = createLogger({
    transports: [other, { name: 'api', write: () => Promise.reject(new Error('down')) }],
  })
  log.warn('one')
  log.warn('two')
  await log.flush()
  t.strictSame(
    other.records.map(({ msg }) => msg),
    ['one', 'two', 'The transport api failed: down'],
  )
})

t.test('a record that comes after close() goes to stderr', async (t) => {
  const run = await runProgram(
    t,
    `
    import { createLogger } from 'lastword'
    import { file } from 'lastword/transports'
    const shared = file({ path: 'app.log' })
    const [first, second] = [1, 2].map(() => createLogger({ transports: [shared] }))
    await first.close()
    second.info('still open')
    await second.close()
    await second.close()
    second.fatal('too late')`,
  )
  matchAll(t, readRecords(path.join(run.dir, 'app.log')), [{ msg: 'still open' }])
  matchAll(t, [run.exitCode, parseLines(run.stderr)], [1, [{ msg: 'too late' }]])
})

t.test('where process.stdout.write was replaced, as pm2 does, lines go there', async (t) => {
  const run = await runProgram(
    t,
    `
    import { createLogger } from 'lastword'
    import { stderr, stdout } from 'lastword/transports'
    const { write } = process.stdout
    process.stdout.write = (line) => write.call(process.stdout, 'seen ' + line)
    createLogger({ transports: [stdout(), stderr()] }).info('hi')`,
  )
  t.match(run.stdout, /^seen \{.*"hi"\}\n$/)
  matchAll(t, parseLines(run.stderr), [{ msg: 'hi' }])
})

t.test(
  "a built-in transport can be plain pino's stream, and pino's flush() calls back",
  async (t) => {
    const name = path.join(scratch(t), 'app.log')
    const log = pino({}, file({ path: name }))
    log.info('plain')
    await new Promise((resolve) => log.flush(resolve))
    matchAll(t, readRecords(name), [{ msg: 'plain' }])
  },
)
