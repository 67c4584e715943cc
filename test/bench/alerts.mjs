// node test/bench/alerts.mjs: what the network transports cost a log call, and an exit.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cleanEnv, root } from '../support/process.mjs'
import {
  ADDRESSES,
  resettingPort,
  silentPort,
  smtpError,
  startInbox,
  startReceiver,
  urlsAt,
} from '../transports/remote/support.mjs'

const ROUNDS = Number(process.env.ROUNDS ?? 7)
const DEADLINE_MS = 2000
const GRACE_MS = 500

const teardowns = []
const scope = { teardown: (close) => teardowns.push(close) }
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]

const transportsAt = ({ smtp, hook, dsn, otlp }, otlpLevel) => ({
  email: `email(${JSON.stringify({ smtp, ...ADDRESSES })})`,
  webhook: `webhook({ url: '${hook}' })`,
  sentry: `sentry({ dsn: '${dsn}' })`,
  otlp: `otlp(${JSON.stringify({ url: otlp, level: otlpLevel })})`,
})

/** Runs `source` in a new process, and gives the number that it prints and the time it was gone. */
async function run(transports, source, timeoutMs = 60_000) {
  const program = `
    const { email, file, otlp, sentry, webhook } = require('lastword/transports')
    const transports = [file({ path: require('os').devNull }), ${transports}]
    const log = require('lastword').createLogger({ timeoutMs: ${timeoutMs}, transports })
    ${source}`
  const options = { cwd: root, env: cleanEnv(), stdio: ['ignore', 'pipe', 'inherit'] }
  const child = spawn(process.execPath, ['--eval', program], options)
  const [[printed], [exitCode]] = await Promise.all([
    once(child.stdout, 'data'),
    once(child, 'exit'),
  ])
  return { printed: Number(printed), goneAt: Date.now(), exitCode }
}

/** Times a loop of `call` with `transports`, and with the local one alone, in turns. */
async function compare(title, transports, call, count) {
  const source = `
    const loop = (count) => { for (let id = 0; id < count; id++) ${call} }
    loop(${count / 10})
    const start = performance.now()
    loop(${count})
    console.log('%s', (performance.now() - start) * 1000 / ${count})`
  const [alone, beside] = [[], []]
  for (let round = 0; round < ROUNDS; round++) {
    alone.push((await run('', source)).printed)
    beside.push((await run(transports, source)).printed)
  }
  const ratio = median(beside.map((micros, round) => micros / alone[round]))
  const [withIt, without] = [beside, alone].map((micros) => median(micros).toFixed(2))
  console.log(`  ${title.padEnd(36)} ${withIt} µs against ${without} µs  ×${ratio.toFixed(2)}`)
}

async function timeFatal(transports, timeoutMs) {
  const times = []
  for (let round = 0; round < ROUNDS; round++) {
    const source = 'console.log("%s", Date.now()); log.fatal(new Error("end"))'
    const { printed, goneAt, exitCode } = await run(transports, source, timeoutMs)
    if (exitCode !== 1) throw new Error(`fatal() exited with ${exitCode}`)
    times.push(goneAt - printed)
  }
  return times
}

async function answering(status, reply) {
  const receiver = await startReceiver(scope, () => [status])
  const inbox = await startInbox(scope, { refuse: () => reply && smtpError(reply) })
  const { hook, dsn, otlp, requests } = receiver
  return {
    hook,
    dsn,
    otlp,
    smtp: inbox.smtp,
    take: () => [...requests.splice(0), ...inbox.messages.splice(0)],
  }
}

const healthy = await answering(200)
const each = transportsAt(healthy)
const allFour = (urls, otlpLevel) => Object.values(transportsAt(urls, otlpLevel))

console.log('One log call, against the same logger with its file alone')
await compare(
  'below the level of all four',
  allFour(healthy, 'error'),
  'log.info({ id }, "ok")',
  200_000,
)
await compare('a repeated error, for a webhook', each.webhook, 'log.error(new Error("no"))', 10_000)
await compare('a record for otlp', each.otlp, 'log.info({ id }, "ok")', 20_000)

console.log('From fatal() in the first tick until the process is gone')
for (const [name, transports] of Object.entries({
  none: [],
  ...each,
  'all four': allFour(healthy),
})) {
  healthy.take()
  const times = await timeFatal(transports)
  const [arrived, expected] = [healthy.take().length, [transports].flat().length * ROUNDS]
  if (arrived !== expected) throw new Error(`${name}: ${arrived} of ${expected} arrived`)
  console.log(`  ${name.padEnd(36)} ${median(times)} ms, at most ${Math.max(...times)}`)
}

console.log(`The same with all four, a deadline of ${DEADLINE_MS} ms, and a server that`)
for (const [manner, urls] of Object.entries({
  refuses: urlsAt(await resettingPort(scope)),
  hangs: urlsAt(await silentPort(scope)),
  'answers 429': await answering(429, 451),
  'answers 500': await answering(500, 554),
})) {
  const worst = Math.max(...(await timeFatal(allFour(urls), DEADLINE_MS)))
  const verdict = worst <= DEADLINE_MS + GRACE_MS ? 'met' : 'MISSED'
  console.log(
    `  ${manner.padEnd(36)} at most ${worst} ms  target ${DEADLINE_MS + GRACE_MS}: ${verdict}`,
  )
}

for (const close of teardowns) close()
