// What a new transport gets from the base class, with only send(), or with send() and drain().
import path from 'node:path'
import t from 'tap'
import { Sink } from '../../dist/core.js'
import { hasAll } from '../support/match.mjs'
import { root, runProgram } from '../support/process.mjs'
import { loggerOn, numbersOf, reportsOf } from '../transports/files/support.mjs'

t.test('with only send(), a failure and the recovery are reported', async (t) => {
  class Flaky extends Sink {
    send(line) {
      if (JSON.parse(line).n < 2) throw new Error('down')
    }
  }
  const { log, other } = loggerOn(new Flaky('flaky'))
  for (const n of [0, 1, 2, 3]) log.info({ n })
  hasAll(t, reportsOf(other.records), [
    { msg: 'The transport flaky failed: down' },
    { msg: 'The transport flaky works again; it dropped 2 records' },
  ])
})

t.test('with drain(), what is held goes out at each flush and at exit', async (t) => {
  const run = await runProgram(
    t,
    `import fs from 'node:fs'
    import { createLogger } from 'lastword'
    import { Sink } from ${JSON.stringify(path.join(root, 'dist/core.js'))}
    class Holding extends Sink {
      held = []
      send(line) { this.held.push(line) }
      drain() { fs.writeSync(1, this.held.splice(0).join('')) }
    }
    const log = createLogger({ transports: [new Holding('holding')] })
    log.info({ n: 0 })
    await log.flush()
    console.log('{"n":1}')
    log.info({ n: 2 })
    log.flushSync()
    console.log('{"n":3}')
    log.info({ n: 5 })
    console.log('{"n":4}')
    process.exit()`,
  )
  t.strictSame(numbersOf(run.records), [0, 1, 2, 3, 4, 5])
})

t.test('both flushes poll the check that drain() returns, until the deadline', async (t) => {
  class Slow extends Sink {
    pollsLeft = 3
    send() {}
    drain() {
      return () => --this.pollsLeft <= 0
    }
  }
  for (const method of ['flush', 'flushSync']) {
    const slow = new Slow('slow')
    await loggerOn(slow, { timeoutMs: 60_000 }).log[method]()
    t.equal(slow.pollsLeft, 0, method)
  }
  const stuck = Object.assign(new Slow('stuck'), { pollsLeft: Infinity })
  const { log, other } = loggerOn(stuck, { timeoutMs: 500 })
  await log.flush()
  stuck.pollsLeft = 0
  hasAll(t, other.records, [{ msg: 'The transport stuck failed: it did not finish within 500 ms' }])
})
