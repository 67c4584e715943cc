// Draws combinations of ending, captures, listeners, level and transport, and holds each run to the
// promises. SEED and RUNS draw others: SEED=7 RUNS=500 node test/lifecycle/combinations.test.mjs
import fs from 'node:fs'
import path from 'node:path'
import fc from 'fast-check'
import t from 'tap'
import { parseLines, runProgram } from '../support/process.mjs'

t.jobs = 2

const RECORDS = 50

/** `status` is what plain Node gives, or the docs for our own functions. `event` can change it. */
const ENDINGS = {
  'empty loop': { code: '', status: 0 },
  exitCode: { code: 'process.exitCode = 3', status: 3 },
  'unsettled await': { code: 'await new Promise(() => {})', status: 13, isAbrupt: true },
  exit: { code: 'process.exit(2)', status: 2, isAbrupt: true },
  fatal: { code: `log.fatal('why')`, status: 1, explainsItself: true, isAbrupt: true },
  shutdown: { code: 'shutdown(4)', status: 4 },
  'shutdown with a reason': { code: `shutdown('why')`, status: 1, explainsItself: true },
  exception: { code: 'setImmediate(() => null.x)', status: 1, event: 'uncaughtException' },
  rejection: { code: 'Promise.reject({ why: 1 })', status: 1, event: 'unhandledRejection' },
  signal: {
    code: `alive = setInterval(() => {}, 1000); process.kill(process.pid, 'SIGTERM')`,
    status: 'SIGTERM',
    event: 'SIGTERM',
  },
}

const CAPTURES = {
  none: { code: '' },
  process: { code: 'captureProcess()', exceptions: true, signals: true, exits: true },
  register: { code: `await import('lastword/register')`, exceptions: true, exits: true },
  exits: { code: 'captureExits()', exits: true },
  handler: {
    code: `captureProcess({ exceptions: { handlers: [when(Object, () => 78)] } })`,
    ...{ exceptions: true, signals: true, exits: true, crashStatus: 78 },
  },
}

/** What the program's own listener for the ending's event does. */
const LISTENERS = {
  none: undefined,
  'goes on': { code: '', status: 0 },
  exits: { code: 'process.exit(9)', status: 9, isAbrupt: true },
  'exits later': { code: 'setTimeout(() => process.exit(9), 20)', status: 9, isAbrupt: true },
  'sets the code': { code: 'process.exitCode = 9', status: 9 },
  'shuts down': { code: 'shutdown(9)', status: 9 },
}

/** Each writes to out.log. One that needs the event loop is documented to lose records without it. */
const TRANSPORTS = {
  file: { code: `file({ path: 'out.log' })` },
  buffer: { code: `file({ path: 'out.log', buffer: true })`, holds: true },
  worker: {
    code: `worker({ target: 'pino/file', options: { destination: 'out.log' } })`,
    holds: true,
  },
  stream: { code: `fs.createWriteStream('out.log')`, holds: true, needsLoop: true },
}

const oneOf = (table) => fc.constantFrom(...Object.keys(table))
const combination = fc.record({
  // Only the last three endings can meet a listener, so they are drawn more often.
  ending: fc.oneof(oneOf(ENDINGS), fc.constantFrom('exception', 'rejection', 'signal')),
  captures: oneOf(CAPTURES),
  listener: oneOf(LISTENERS),
  listen: fc.constantFrom('on', 'once', 'prependOnceListener'),
  listensFirst: fc.boolean(),
  hasHook: fc.boolean(),
  level: fc.constantFrom('info', 'error', 'fatal', 'silent'),
  transport: oneOf(TRANSPORTS),
})

function expectationsOf(drawn) {
  const [ending, captures] = [ENDINGS[drawn.ending], CAPTURES[drawn.captures]]
  const listener = ending.event && LISTENERS[drawn.listener]
  const isSignal = ending.event === 'SIGTERM'
  const isCaptured = ending.event && (isSignal ? captures.signals : captures.exceptions)
  const isUnseen = ending.event && !listener && !isCaptured
  const crashStatus = isCaptured && !isSignal ? captures.crashStatus : undefined
  const transport = TRANSPORTS[drawn.transport]
  const isAbrupt = ending.isAbrupt || listener?.isAbrupt || isUnseen
  return {
    status: listener?.status ?? crashStatus ?? ending.status,
    isExplained:
      isUnseen && isSignal ? false : ending.explainsItself || isCaptured || captures.exits,
    mayLose: (isAbrupt && transport.needsLoop) || (isUnseen && isSignal && transport.holds),
  }
}

function sourceOf({ ending, captures, listener, listen, listensFirst, hasHook, level, transport }) {
  const { code, event } = ENDINGS[ending]
  const reaction = event && LISTENERS[listener]
  const setUp = [
    CAPTURES[captures].code,
    reaction
      ? `process.${listen}('${event}', () => { clearInterval(alive); ${reaction.code} })`
      : '',
  ]
  return `
    import fs from 'node:fs'
    import { captureExits, captureProcess, createLogger, onShutdown, shutdown, when } from 'lastword'
    import { file, worker } from 'lastword/transports'
    let alive
    const log = createLogger({ level: '${level}', timeoutMs: 60_000, transports: [${TRANSPORTS[transport].code}] })
    ${(listensFirst ? setUp.reverse() : setUp).join('\n')}
    ${hasHook ? 'onShutdown(() => new Promise(setImmediate))' : ''}
    for (let n = 0; n < ${RECORDS}; n++) log.${level === 'info' ? 'info' : 'critical'}({ n })
    ${code}`
}

const seed = Number(process.env.SEED ?? 2026)
const numRuns = Number(process.env.RUNS ?? (process.env.CI ? 100 : 40))
for (const drawn of fc.sample(combination, { seed, numRuns })) {
  t.test(JSON.stringify(drawn), async (t) => {
    const { status, isExplained, mayLose } = expectationsOf(drawn)
    const run = await runProgram(t, sourceOf(drawn))
    t.equal(run.signal ?? run.exitCode, status)

    const log = path.join(run.dir, 'out.log')
    const records = fs.existsSync(log) ? parseLines(fs.readFileSync(log, 'utf8')) : []
    const kept = records.flatMap(({ n }) => n ?? [])
    const accepted = drawn.level === 'silent' ? 0 : RECORDS
    t.strictSame(kept, [...Array(mayLose ? kept.length : accepted).keys()], 'every record is there')

    if (status === 0) return
    const printed = run.stderr.match(/^(?:\{"level":|Traceback|Non-error value)/gm) ?? []
    const logged = records.length - kept.length
    // A stream may yet write what it had not confirmed, and what was therefore printed.
    const explanations = mayLose ? Math.max(logged, printed.length) : logged + printed.length
    t.equal(explanations, isExplained ? 1 : 0, `it is explained once\n${run.stderr}`)
  })
}
