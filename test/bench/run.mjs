// npm run bench [-- NAME...]. The method is described in docs/benchmarks.md.
import os from 'node:os'
import { loop, service, startUp } from './measure.mjs'

const ROUNDS = Number(process.env.ROUNDS ?? 7)

const START = {
  measure: startUp,
  rounds: 5 * ROUNDS,
  loggers: { lastword: null, 'pino, default': 1.3 },
}

/** The first logger of each is ours. A number is the most that its time may be of that peer's. */
const BENCHMARKS = {
  fields: {
    count: 200_000,
    loggers: {
      lastword: null,
      'pino, sync': 0.9,
      'pino, worker': null,
      winston: null,
      LogTape: null,
    },
  },
  buffered: {
    work: 'fields',
    count: 500_000,
    loggers: { 'lastword, buffered': null, 'pino, buffered': 0.5 },
  },
  masking: {
    work: 'text',
    count: 200_000,
    loggers: { lastword: null, 'lastword, no masking': 1.03 },
  },
  error: { count: 20_000, loggers: { lastword: null, 'pino, sync': 1.5, Sentry: 0.2 } },
  'new place': { count: 5000, loggers: { lastword: null, 'pino, sync': null, Sentry: null } },
  disabled: { count: 500_000_000, loggers: { lastword: null, 'pino, sync': 1.05 } },
  child: { count: 200_000, loggers: { lastword: null, 'pino, sync': 1.1 } },
  nested: { count: 50_000, loggers: { lastword: null, 'pino, sync': 1.1 } },
  fastify: {
    measure: service,
    count: 100_000,
    loggers: { lastword: null, 'pino, default': 1.05, 'pino, sync': null },
  },
  'fastify, buffered': {
    measure: service,
    count: 100_000,
    loggers: { 'lastword, buffered': null, 'pino, default': 1.05 },
  },
  import: START,
  process: START,
}

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1]
const verdict = (value, most) =>
  most === null ? '' : `  target ${most}: ${value <= most ? 'met' : 'MISSED'}`

async function compare(name, { work = name, measure = loop, rounds = ROUNDS, count, loggers }) {
  const names = Object.keys(loggers)
  const samples = Object.fromEntries(names.map((logger) => [logger, []]))
  for (let round = 0; round < rounds; round++) {
    for (const logger of round % 2 ? names.toReversed() : names)
      samples[logger].push((await measure(work, logger, count)).micros)
  }
  console.log(`\n${name}`)
  for (const logger of names) {
    // Within a round, both have met the same machine.
    const ratio = median(samples[logger].map((micros, round) => samples[names[0]][round] / micros))
    const beside =
      logger === names[0]
        ? ''
        : `  lastword takes ${ratio.toFixed(2)}x${verdict(ratio, loggers[logger])}`
    console.log(
      `  ${logger.padEnd(20)}${String(Number(median(samples[logger]).toPrecision(3))).padStart(9)} µs${beside}`,
    )
  }
}

async function scale() {
  const rounds = []
  while (rounds.length < Math.min(ROUNDS, 3)) {
    const tenth = await loop('distinct', 'lastword', 100_000)
    const whole = await loop('distinct', 'lastword', 1_000_000)
    rounds.push({ growth: whole.ms / tenth.ms, peakMiB: whole.peakMiB })
  }
  const [growth, peakMiB] = ['growth', 'peakMiB'].map((key) =>
    median(rounds.map((round) => round[key])),
  )
  const extra = peakMiB - (await loop('distinct', 'pino, sync', 1_000_000)).peakMiB
  console.log('\nscale: a million errors, each with a stack of its own')
  console.log(
    `  peak memory ${peakMiB.toFixed(0)} MiB, ${extra.toFixed(0)} more than pino's${verdict(extra, 80)}`,
  )
  console.log(`  ${growth.toFixed(1)}x the time of a tenth as many${verdict(growth, 11)}`)
}

const chosen =
  process.argv.length > 2 ? process.argv.slice(2) : [...Object.keys(BENCHMARKS), 'scale']
console.log(
  `Node ${process.version}, ${os.availableParallelism()} x ${os.cpus()[0].model}, medians of ${ROUNDS}`,
)
for (const name of chosen) {
  if (name === 'scale') await scale()
  else if (Object.hasOwn(BENCHMARKS, name)) await compare(name, BENCHMARKS[name])
  else throw new Error(`The benchmarks are ${Object.keys(BENCHMARKS).join(', ')} and scale.`)
}
