// node test/bench/origins.mjs [http] [fetch] [await] [heap]: what captureOrigins() and captureMemory() cost.
// The method is described in docs/benchmarks.md.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import net from 'node:net'
import { parseArgs } from 'node:util'
import { cleanEnv } from '../support/process.mjs'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    mode: { type: 'string', multiple: true },
    seconds: { type: 'string', default: '8' },
    requests: { type: 'string', default: '1000000' },
  },
})

/** The modes of origins-child.mjs, each with the least share of the throughput that it must keep. */
const TARGETS = { origins: 0.95, deep: null, memory: 0.99 }
const SETS = Number(process.env.ROUNDS ?? 5)
const CONNECTIONS = 20
const WARM_UP_REQUESTS = 20_000
const TURN_REQUESTS = 400
const HEAP_SAMPLES = 10
const SPARE_HEAP_MIB = 2

const modes = values.mode ?? Object.keys(TARGETS)
const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1]

async function start(...args) {
  const options = { env: cleanEnv(), execArgv: ['--expose-gc'] }
  const child = fork(new URL('origins-child.mjs', import.meta.url), args, options)
  child.on('exit', (code) => {
    if (code) throw new Error(`${args.join(' ')} exited with ${code}`)
  })
  const next = async () => (await once(child, 'message'))[0]
  const first = await next()
  return { first, ask: (question) => (child.send(question), next()), stop: () => child.kill() }
}

/** Answers with as little work as can be. `/reset` fails. */
async function startUpstream() {
  const reply = 'HTTP/1.1 200 OK\r\nContent-Length: 12\r\n\r\n{"price":42}'
  const server = net.createServer((socket) => {
    socket
      .on('error', () => {})
      .on('data', (request) => {
        if (request.includes('/reset')) socket.resetAndDestroy()
        else socket.write(reply)
      })
  })
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  return server.address().port
}

/** Returns a function that sends so many requests, over connections that stay open. */
function loadOn(port) {
  const sockets = Array.from({ length: CONNECTIONS }, () => net.connect(port, '127.0.0.1'))
  for (const socket of sockets) socket.setEncoding('latin1').on('error', () => {})
  return async (amount) => {
    const sendAll = async (socket) => {
      while (amount-- > 0) {
        socket.write('GET / HTTP/1.1\r\nHost: bench\r\n\r\n')
        const [reply] = await once(socket, 'data')
        if (!reply.endsWith('{"price":42}')) throw new Error(`The service answered ${reply}`)
      }
    }
    await Promise.all(sockets.map(sendAll))
  }
}

async function startService(mode, client) {
  const service = await start('serve', mode, client, await startUpstream())
  return { ...service, send: loadOn(service.first) }
}

/** Microseconds of the service's CPU and of the clock, for each request. */
async function takeTurn({ ask, send }, amount) {
  const [cpu, begin] = [await ask('cpu'), performance.now()]
  await send(amount)
  const clock = (performance.now() - begin) * 1000
  return { cpu: ((await ask('cpu')) - cpu) / amount, clock: clock / amount }
}

/** Starts a service for each mode. They take short turns, so that all meet the same machine. */
async function measureServices(client) {
  const sides = []
  for (const mode of ['none', ...modes]) {
    // Slower services get fewer requests.
    const share = (mode === 'deep' ? 0.2 : 1) * (client === 'fetch' ? 0.6 : 1)
    const service = await startService(mode, client)
    await service.send(WARM_UP_REQUESTS * share)
    sides.push({ service, amount: Math.round(TURN_REQUESTS * share), cpu: 0, clock: 0 })
  }
  const end = performance.now() + values.seconds * 1000
  let rounds = 0
  for (; performance.now() < end; rounds++) {
    // Always in one order: a service that had two turns in a row would find the caches warm.
    for (const side of sides) {
      // Sums and not medians, since a collection of garbage falls into few of the turns.
      const { cpu, clock } = await takeTurn(side.service, side.amount)
      side.cpu += cpu
      side.clock += clock
    }
  }
  for (const { service } of sides) service.stop()
  return sides.map(({ cpu, clock }) => ({ cpu: cpu / rounds, clock: clock / rounds }))
}

/** Two processes that run the same code differ by a few percent, so there are several sets. */
async function compareServices(client) {
  const sets = []
  while (sets.length < SETS) sets.push(await measureServices(client))
  console.log(`\n${client}: a Fastify service that calls out once a request, medians of ${SETS}`)
  for (const [index, mode] of ['none', ...modes].entries()) {
    const [cpu, clock] = ['cpu', 'clock'].map((key) =>
      sets.map((set) => set[0][key] / set[index][key]),
    )
    const target = TARGETS[mode]
    const verdict = target ? `  target ${target}: ${median(cpu) >= target ? 'met' : 'MISSED'}` : ''
    const range = [Math.min(...cpu), Math.max(...cpu)].map((one) => one.toFixed(3)).join(' to ')
    const kept = `  keeps ${median(cpu).toFixed(3)} by CPU (${range}), ${median(clock).toFixed(3)} by the clock`
    const micros = median(sets.map((set) => set[index].cpu)).toFixed(1)
    console.log(`  ${mode.padEnd(8)}${micros.padStart(7)} µs of CPU${index ? kept + verdict : ''}`)
  }
}

async function compareAwaits() {
  const samples = { none: [], origins: [], deep: [] }
  for (let round = 0; round < 5; round++) {
    for (const mode of Object.keys(samples)) {
      const { first, stop } = await start('await', mode)
      samples[mode].push(first)
      stop()
    }
  }
  console.log('\nawait: µs of CPU, medians of 5')
  for (const [mode, taken] of Object.entries(samples)) {
    const figures = Object.keys(taken[0]).map((name) => {
      const micros = taken.map((sample) => sample[name])
      return `${median(micros).toFixed(2)} for ${name}`
    })
    console.log(`  ${mode.padEnd(8)}${figures.join(', ')}`)
  }
}

async function measureHeap(mode) {
  const service = await start('requests', mode, await startUpstream())
  const samples = []
  while (samples.length < HEAP_SAMPLES)
    samples.push(await service.ask(values.requests / HEAP_SAMPLES))
  service.stop()
  // The first sample is still warming up.
  const isFlat = samples.at(-1) <= samples[1] + SPARE_HEAP_MIB
  if (!isFlat) process.exitCode = 1
  const figures = samples.map((mebibytes) => mebibytes.toFixed(1)).join(' ')
  console.log(`  ${mode.padEnd(8)}${figures}: ${isFlat ? 'flat' : 'GROWING'}`)
}

const BENCHMARKS = {
  http: () => compareServices('http'),
  fetch: () => compareServices('fetch'),
  await: compareAwaits,
  async heap() {
    console.log(`\nheap: MiB after each tenth of ${values.requests} requests`)
    await Promise.all((values.mode ?? ['origins', 'deep']).map(measureHeap))
  },
}

console.log(`Node ${process.version}`)
for (const name of positionals.length > 0 ? positionals : Object.keys(BENCHMARKS)) {
  if (!Object.hasOwn(BENCHMARKS, name))
    throw new Error(`The benchmarks are ${Object.keys(BENCHMARKS).join(', ')}.`)
  await BENCHMARKS[name]()
}
