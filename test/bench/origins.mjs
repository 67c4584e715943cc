// node test/bench/origins.mjs [service] [await] [heap]: what captureOrigins() costs.
// The method is described in docs/benchmarks.md.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import net from 'node:net'
import { parseArgs } from 'node:util'
import { cleanEnv } from '../support/process.mjs'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    client: { type: 'string', multiple: true, default: ['http', 'fetch'] },
    mode: { type: 'string', multiple: true },
    seconds: { type: 'string', default: '30' },
    requests: { type: 'string', default: '1000000' },
  },
})

/** The modes of origins-child.mjs, each with the least share of the throughput that it must keep. */
const TARGETS = { origins: 0.95, deep: null }
const CONNECTIONS = 20
const WARM_UP_REQUESTS = 10_000
const TURN_REQUESTS = 500
const HEAP_SAMPLES = 10
const SPARE_HEAP_MIB = 2

const modes = values.mode ?? Object.keys(TARGETS)
const quantile = (numbers, share) =>
  numbers.toSorted((a, b) => a - b)[Math.floor(numbers.length * share)]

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

/** Answers every request alike, with as little work as can be. */
async function startUpstream() {
  const reply = 'HTTP/1.1 200 OK\r\nContent-Length: 12\r\n\r\n{"price":42}'
  const server = net.createServer((socket) => {
    socket.on('data', () => socket.write(reply)).on('error', () => {})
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

async function compareServices(client) {
  const sides = []
  for (const mode of ['none', ...modes]) {
    // Several times slower, so it gets fewer requests.
    const share = mode === 'deep' ? 0.2 : 1
    const service = await startService(mode, client)
    await service.send(WARM_UP_REQUESTS * share)
    sides.push({ mode, service, amount: TURN_REQUESTS * share, turns: [] })
  }
  const end = performance.now() + values.seconds * 1000
  for (let round = 0; performance.now() < end; round++) {
    for (const { service, amount, turns } of round % 2 ? sides.toReversed() : sides)
      turns.push(await takeTurn(service, amount))
  }
  for (const { service } of sides) service.stop()

  // Sums and not medians, since a collection of garbage falls into few of the turns.
  const mean = ({ turns }, key) => turns.reduce((sum, turn) => sum + turn[key], 0) / turns.length
  console.log(`\nservice, calling out with ${client}: ${sides[0].turns.length} turns each`)
  for (const side of sides) {
    const [cpu, clock] = ['cpu', 'clock'].map((key) => mean(sides[0], key) / mean(side, key))
    const target = TARGETS[side.mode]
    const verdict = target ? `  target ${target}: ${cpu >= target ? 'met' : 'MISSED'}` : ''
    const kept = `  keeps ${cpu.toFixed(3)} by CPU, ${clock.toFixed(3)} by the clock${verdict}`
    const micros = mean(side, 'cpu').toFixed(1).padStart(7)
    console.log(`  ${side.mode.padEnd(8)}${micros} µs of CPU${side === sides[0] ? '' : kept}`)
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
      return `${quantile(micros, 0.5).toFixed(2)} for ${name}`
    })
    console.log(`  ${mode.padEnd(8)}${figures.join(', ')}`)
  }
}

async function measureHeap(mode) {
  const service = await start('requests', mode)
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
  async service() {
    for (const client of values.client) await compareServices(client)
  },
  await: compareAwaits,
  async heap() {
    console.log(`\nheap: MiB after each tenth of ${values.requests} requests`)
    await Promise.all(modes.map(measureHeap))
  },
}

console.log(`Node ${process.version}`)
for (const name of positionals.length > 0 ? positionals : Object.keys(BENCHMARKS)) {
  if (!Object.hasOwn(BENCHMARKS, name))
    throw new Error(`The benchmarks are ${Object.keys(BENCHMARKS).join(', ')}.`)
  await BENCHMARKS[name]()
}
