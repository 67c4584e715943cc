// Each function takes one sample in a new process, and fails if a record is missing.
import { execFileSync, fork } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import autocannon from 'autocannon'
import { cleanEnv, root } from '../support/process.mjs'

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'lastword-bench-'))
process.on('exit', () => fs.rmSync(folder, { recursive: true }))
const logFile = path.join(folder, 'bench.log')

async function expectLines(expected, who) {
  let lines = 0
  for await (const chunk of fs.createReadStream(logFile, { highWaterMark: 1 << 20 })) {
    for (let at = chunk.indexOf(10); at !== -1; at = chunk.indexOf(10, at + 1)) lines++
  }
  fs.rmSync(logFile)
  if (lines !== expected) throw new Error(`${who} wrote ${lines} of ${expected} records`)
}

async function startChild(...args) {
  const child = fork(new URL('child.mjs', import.meta.url), [...args, logFile], { env: cleanEnv() })
  const exited = once(child, 'exit')
  const failed = exited.then(([code]) =>
    Promise.reject(new Error(`${args.join(' ')} exited with ${code}`)),
  )
  const [message] = await Promise.race([once(child, 'message'), failed])
  return { child, message, exited }
}

export async function loop(work, logger, count) {
  const { message, exited } = await startChild(work, logger, count)
  await exited
  await expectLines(work === 'disabled' ? 0 : count, logger)
  return { micros: (message.ms * 1000) / count, ...message }
}

export async function service(_work, logger, amount) {
  const { child, message: url, exited } = await startChild('serve', logger, 0)
  let answered = 0
  let end
  const start = performance.now()
  // autocannon reports only on its next whole second, so the last response is timed here.
  await autocannon({ url, amount, connections: 20 }).on(
    'response',
    () => ++answered === amount && (end = performance.now()),
  )
  child.disconnect()
  await exited
  // Fastify logs that it listens, and then twice a request.
  await expectLines(1 + 2 * amount, logger)
  return { micros: ((end - start) * 1000) / amount }
}

const FIRST_RECORD = {
  lastword: `require('lastword').createLogger().info('up')`,
  'pino, default': `require('pino')().info('up')`,
}

/** Until the first record is written, from before the import or from the start of the process. */
export async function startUp(from, logger) {
  const start = from === 'import' ? 'performance.now()' : 0
  const program = `const start = ${start}; ${FIRST_RECORD[logger]}; process.stderr.write(String(performance.now() - start))`
  const [out, timing] = [logFile, path.join(folder, 'timing')].map((file) => fs.openSync(file, 'w'))
  execFileSync(process.execPath, ['--eval', program], {
    cwd: root,
    // Reading more certificates would lengthen Node's own start, and flatter the ratio.
    env: cleanEnv({ NODE_EXTRA_CA_CERTS: undefined }),
    stdio: ['ignore', out, timing],
  })
  for (const fd of [out, timing]) fs.closeSync(fd)
  await expectLines(1, logger)
  return { micros: Number(fs.readFileSync(path.join(folder, 'timing'), 'utf8')) * 1000 }
}
