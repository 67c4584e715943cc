import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { node, project, readRecords, start } from '../support/process.mjs'

const COUNT = 20_000

const ENDINGS = {
  'fatal()': { code: `log.fatal(new Error('the cause'))`, status: 1, cause: /the cause/ },
  'a throw': { code: `throw new Error('the cause')`, status: 1, cause: /the cause/ },
  'a rejection': { code: `Promise.reject(new Error('the cause'))`, status: 1, cause: /the cause/ },
  'a stack overflow': {
    code: `const again = () => 1 + again(); again()`,
    status: 1,
    cause: /call stack/,
  },
  'process.exit(3)': { code: `process.exit(3)`, status: 3 },
  SIGTERM: { code: `process.kill(process.pid, 'SIGTERM'); for (;;);`, status: 128 + 15 },
  SIGKILL: { code: `process.kill(process.pid, 'SIGKILL')`, status: 128 + 9 },
  'out of memory': {
    code: `for (const kept = []; ; ) kept.push(new Array(100_000).fill(0))`,
    status: 128 + 6,
  },
}

// It takes a little at a time, with a pause between, so the pipe is full for the whole burst.
const SLOW_READER = `
  const fs = require('node:fs')
  const buffer = Buffer.alloc(8192)
  for (let size; (size = fs.readSync(0, buffer)) > 0; ) {
    fs.appendFileSync('pipe.log', buffer.subarray(0, size))
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2)
  }`

t.jobs = 2

for (const [title, { code, status, cause }] of Object.entries(ENDINGS)) {
  t.test(
    `after ${title}, every record of a burst is in the pipe, the file and the roll`,
    async (t) => {
      const cwd = project(t, {
        'reader.cjs': SLOW_READER,
        'app.cjs': `
        const { captureExceptions, createLogger } = require('lastword')
        const { file, roll, stdout } = require('lastword/transports')
        const log = createLogger({ transports: [stdout(), file({ path: 'file.log' }), roll({ path: 'roll/app.log', size: '500k' })] })
        captureExceptions()
        for (let n = 0; n < ${COUNT}; n++) log.info({ n }, 'größer 語')
        ${code}`,
      })
      const pipeline =
        'ulimit -c 0; "$0" --max-old-space-size=64 app.cjs | "$0" reader.cjs; exit "${PIPESTATUS[0]}"'
      const { exitCode } = await start(t, 'bash', ['-c', pipeline, node], { cwd }).ended
      t.equal(exitCode, status)

      const rolled = fs
        .readdirSync(path.join(cwd, 'roll'))
        .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
      t.ok(rolled.length > 1, 'the burst was rolled')
      for (const names of [['pipe.log'], ['file.log'], rolled.map((name) => `roll/${name}`)]) {
        const records = names.flatMap((name) => readRecords(path.join(cwd, name)))
        t.equal(records.length, COUNT + (cause ? 1 : 0), names[0])
        t.ok(
          records.slice(0, COUNT).every(({ n, msg }, index) => n === index && msg === 'größer 語'),
        )
        if (cause) t.match(records.at(-1), { level: 60, err: { message: cause } })
      }
    },
  )
}
