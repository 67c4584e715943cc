// Runs service.mjs, makes it fail in four ways, and reads its last word back from the log file.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { formatException } from 'lastword'

const folder = mkdtempSync(join(tmpdir(), 'lastword-demo-'))
process.on('exit', () => rmSync(folder, { recursive: true }))
const logFile = join(folder, 'orders.log')

const env = { ...process.env, LOG_FILE: logFile, LOG_LEVEL: 'warn', PORT: '0' }
const service = fork(new URL('service.mjs', import.meta.url), { env })
const exited = once(service, 'exit')
const [address] = await Promise.race([once(service, 'message'), exited])
if (typeof address !== 'string') throw new Error('the service did not start')
console.log(`The service is listening at ${address}`)

async function step(title, path, request) {
  console.log(`\n== ${title}: ${request?.method ?? 'GET'} ${path}\n`)
  const reply = await fetch(address + path, request).then(
    async (response) => `${response.status} ${await response.text()}`,
    () => 'none, the connection closed',
  )
  console.log(`Reply: ${reply}`)
}

await step('A caught exception, with its cause', '/prices?key=demo-key')
await step('An error with no line of ours in its stack', '/stock')
await step('A deprecation warning from Node', '/receipt')
await step('fatal()', '/ledger', {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({ debit: 120, credit: 100 }),
})

const [exitCode] = await exited
const lines = readFileSync(logFile, 'utf8').trim().split('\n')
const { level, msg, err } = JSON.parse(lines.at(-1))
console.log(`\n== The service exited with code ${exitCode}`)
console.log(
  `\nThe last of the ${lines.length} records in its log file has level ${level}: ${msg}\n`,
)
console.log(formatException(err, { limit: -1 }))
