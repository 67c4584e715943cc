// Kills a process at random moments while it logs, rolls and compresses, then checks that every
// record whose call had returned is on disk exactly once.
//   node test/bench/crash.mjs [--kills 200] [--seed 1]
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import fs from 'node:fs'
import os from 'node:os'
import path from 'node:path'
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises'
import { parseArgs } from 'node:util'
import zlib from 'node:zlib'
import { createLogger } from 'lastword'
import { roll } from 'lastword/transports'

const LONGEST_LIFE_MS = 500

const { values } = parseArgs({
  options: {
    kills: { type: 'string', default: '200' },
    seed: { type: 'string', default: '1' },
    victim: { type: 'string' },
    dir: { type: 'string' },
  },
})

const openLog = (dir) =>
  createLogger({
    timeoutMs: 600_000,
    transports: [roll({ path: `${dir}/logs/app.log`, size: '200kB', compress: true })],
  })

/** Logs until it is killed, and notes after each call how many have returned. */
async function victim(dir, run) {
  const log = openLog(dir)
  const receipt = fs.openSync(`${dir}/returned`, 'r+')
  const count = new Uint32Array(1)
  fs.writeSync(1, 'started\n')
  for (let n = 0; ; n++) {
    log.info({ run, n }, 'é'.repeat(n % 97))
    count[0] = n + 1
    fs.writeSync(receipt, count, 0, 4, 0)
    if (n % 20 === 0) await (n % 100 === 0 ? sleep(1) : nextTurn())
  }
}

async function killOne(dir, run, lifeMs) {
  fs.writeFileSync(`${dir}/returned`, Buffer.alloc(4))
  const args = [import.meta.filename, '--victim', run, '--dir', dir]
  const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] })
  const ended = once(child, 'close')
  await Promise.race([once(child.stdout, 'data'), ended])
  await sleep(lifeMs)
  child.kill('SIGKILL')
  const [, signal] = await ended
  if (signal !== 'SIGKILL') throw new Error('The victim ended by itself.')
  return new Uint32Array(Uint8Array.from(fs.readFileSync(`${dir}/returned`)).buffer)[0]
}

function audit(folder, returned) {
  // The call under way at the kill may or may not have been written.
  const seen = returned.map((count) => new Uint8Array(count + 1))
  let torn = 0
  for (const name of fs.readdirSync(folder)) {
    const bytes = fs.readFileSync(path.join(folder, name))
    const text = String(name.endsWith('.gz') ? zlib.gunzipSync(bytes) : bytes)
    for (const line of text.split('\n').filter(Boolean)) {
      try {
        const { run, n } = JSON.parse(line)
        seen[run][n]++
      } catch {
        torn++
      }
    }
  }
  const total = (count) => seen.reduce((sum, times) => sum + count(times), 0)
  return {
    lost: total((times) => times.subarray(0, -1).filter((time) => time === 0).length),
    repeated: total((times) => times.filter((time) => time > 1).length),
    torn,
  }
}

async function main(kills, seed) {
  const dir = fs.mkdtempSync(path.join(os.tmpdir(), 'lastword-crash-'))
  let state = seed
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32
  const returned = []
  let compressing = 0
  for (let run = 0; run < kills; run++) {
    returned.push(await killOne(dir, run, random() * LONGEST_LIFE_MS))
    if (fs.readdirSync(`${dir}/logs`).some((name) => name.endsWith('.tmp'))) compressing++
  }
  // The next start finishes what the last kill interrupted.
  await openLog(dir).close()
  const { lost, repeated, torn } = audit(`${dir}/logs`, returned)
  const records = returned.reduce((sum, count) => sum + count)
  console.log(
    `${kills} kills with seed ${seed}, ${compressing} leaving half an archive: ${records} records ` +
      `in ${fs.readdirSync(`${dir}/logs`).length} files, ${lost} lost, ${repeated} repeated, ` +
      `${torn} unfinished lines`,
  )
  if (lost + repeated === 0 && records > 0) return fs.rmSync(dir, { recursive: true })
  console.log(`The files are in ${dir}`)
  process.exitCode = 1
}

if (values.victim) await victim(values.dir, Number(values.victim))
else await main(Number(values.kills), Number(values.seed))
