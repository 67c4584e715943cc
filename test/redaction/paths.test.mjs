import fc from 'fast-check'
import { withContext } from 'lastword'
import pino from 'pino'
import t from 'tap'
import { logged, recording } from '../support/logger.mjs'
import { hasAll, matchAll } from '../support/match.mjs'

const SEED = 20_261_223
const KEYS = ['a', 'b', 'email', 'detail', 'value', 'type']
const STEPS = [
  ...KEYS,
  '*',
  '*',
  '0',
  '1',
  'cause',
  'errors',
  'aggregateErrors',
  'stack',
  'message',
]

const key = fc.constantFrom(...KEYS)
const { shape } = fc.letrec((tie) => ({
  entries: fc.array(fc.tuple(key, tie('shape')), { minLength: 1, maxLength: 3 }),
  shape: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom({ kind: 'text' }, { kind: 'number' }),
    fc.record({
      kind: fc.constantFrom('object', 'list', 'error', 'caused', 'group', 'renaming'),
      entries: tie('entries'),
    }),
  ),
}))
/** Picks steps through a value, and says which of them to replace with another. */
const route = fc.array(fc.tuple(fc.nat(5), fc.option(fc.constantFrom(...STEPS), { freq: 2 })), {
  minLength: 1,
  maxLength: 4,
})

/** A path that often leads to something in what pino writes. */
function pathIn(record, steps) {
  let value = record
  const names = steps.map(([pick, other]) => {
    const keys = Object.keys(typeof value === 'object' ? (value ?? {}) : {})
    const key = keys[pick % keys.length]
    value = value?.[key]
    return key === undefined || (other !== null && pick % 2 === 0) ? other : key
  })
  return names.filter(Boolean).join('.') || '*'
}

/** Gives its fields other names, as a class for an API's replies may. */
class Renaming {
  toJSON() {
    return Object.fromEntries(Object.entries(this).map(([name, value]) => [`${name}2`, value]))
  }
}

/** The value of a shape. Each leaf is a number of its own, or text with one, which `leaves` lists. */
function build({ kind, entries = [] }, leaves) {
  const leaf = () => 7_000_000 + leaves.push(7_000_001 + leaves.length)
  if (kind === 'text') return `v${leaf()}`
  if (kind === 'number') return leaf()
  const fields = Object.fromEntries(entries.map(([name, one]) => [name, build(one, leaves)]))
  if (kind === 'list') return Object.values(fields)
  if (kind === 'object') return fields
  if (kind === 'renaming') return Object.assign(new Renaming(), fields)
  const error = Object.assign(new Error(`m${leaf()}`), fields)
  if (kind === 'group') return new AggregateError([error], 'all failed')
  return kind === 'caused' ? new Error('failed', { cause: error }) : error
}

const CALLS = {
  first: (log, value) => log.info(value, 'hi'),
  field: (log, value) => log.info({ a: value, b: { a: value } }, 'hi'),
  err: (log, value) => log.info({ err: value }, 'hi'),
  child: (log, value) => log.child({ a: value }).info('hi'),
  quoted: (log, value) => log.info('got %j', value),
}

function pinoLine(call, value, redact) {
  let line = ''
  call(pino({ redact, base: null, timestamp: false }, { write: (text) => (line = text) }), value)
  return line
}

t.test('with any paths, a value that pino hides is not in our line', async (t) => {
  let hidden = 0
  const property = fc.property(
    fc.constantFrom(...Object.keys(CALLS)),
    shape.filter(({ entries }) => entries),
    fc.array(route, { minLength: 1, maxLength: 3 }),
    fc.boolean(),
    (name, given, routes, remove) => {
      const leaves = []
      const call = CALLS[name]
      // pino's redaction can change what it is given, so each logger gets a value of its own.
      const open = pinoLine(call, build(given, leaves), undefined)
      const { level, msg, ...record } = JSON.parse(open)
      const start = name === 'quoted' ? JSON.parse(msg.slice('got '.length)) : record
      const paths = routes.map((steps) => pathIn(start, steps))
      const theirs = pinoLine(call, build(given, []), { paths, remove })
      const { log, lines } = recording({ redact: { paths, remove }, base: null, timestamp: false })
      call(log, build(given, []))
      const secrets = leaves.filter((leaf) => open.includes(leaf) && !theirs.includes(leaf))
      hidden += secrets.length
      const shown = secrets.find((leaf) => lines[0].includes(leaf))
      if (shown)
        throw new Error(
          `With ${paths}, ${shown} is in ${lines[0].replace(/"frames":\[.*?\]/g, '')}`,
        )
    },
  )
  const { failed, counterexample, errorInstance } = fc.check(property, {
    seed: SEED,
    numRuns: 1000,
  })
  t.notOk(failed, failed ? `${JSON.stringify(counterexample)}: ${errorInstance.message}` : 'holds')
  t.ok(hidden > 500, `pino hid ${hidden} values`)
})

t.test('a path holds where a value is moved to, or added', async (t) => {
  const email = 7_654_321
  const user = () => Object.assign(new Error('no'), { email })
  const cases = [
    ['*.email', (log) => log.info([{ email }])],
    ['email', (log) => log.info(new Map([['email', email]]))],
    ['email', (log) => log.info({ email: 1 }, { email })],
    ['user.email', (log) => log.info({ user: 1 }, 'hi', { user: { email } })],
    ['err.email', (log) => log.error(new Error('first'), user())],
    ['err.aggregateErrors[*].email', (log) => log.error(new AggregateError([user()]))],
    ['err.email', (log) => log.error(new Error('outer', { cause: user() }))],
    ['err.email', (log) => log.error(new Error('outer', { cause: { email } }))],
    ['err.email', (log) => log.exception({ email })],
    ['email', (log) => log.exception({ email })],
    ['email', (log) => withContext({ email }, () => log.info('hi'))],
  ]
  for (const [path, call] of cases) {
    const [hiding, open] = [[path], []].map((redact) => recording({ redact }))
    for (const { log } of [hiding, open]) call(log)
    t.strictSame(
      [hiding, open].map(({ lines }) => lines.join().includes(email)),
      [false, true],
      `${call}`,
    )
  }
})

t.test('a hidden stack takes the frames and the site with it', async (t) => {
  const { err } = logged(new Error('x', { cause: new Error('y') }), { redact: ['err.stack'] })
  t.notMatch(JSON.stringify(err), 'paths.test')
  hasAll(t, err, { stack: '[Redacted]', cause: { message: 'y', stack: '[Redacted]' } })
})

t.test('a serializer holds for a field that gets another name', async (t) => {
  const { log, records } = recording({ serializers: { user: ({ id }) => ({ id }) } })
  log.info({ user: { id: 1, ssn: 2 } }, { user: { id: 3, ssn: 4 } })
  t.strictSame([records[0].user, records[0]._user], [{ id: 1 }, { id: 3 }])
})

t.test('a censor function runs once for a value that toJSON() passes on', async (t) => {
  const user = { email: 'a', toJSON: () => ({ email: 'a' }) }
  const redact = { paths: ['user.email'], censor: (value) => `<${value}>` }
  t.strictSame(logged({ user }, { redact }).user, { email: '<a>' })
})

t.test('what toJSON() leaves out stays out', async (t) => {
  class User {
    id = 7
    hash = 'hunter2'
    toJSON() {
      return { id: this.id }
    }
  }
  const literal = { id: 7, hash: 'hunter2', toJSON: () => ({ id: 7 }) }
  for (const user of [new User(), literal]) {
    const { log, lines, records } = recording()
    log.info(user)
    log.info('hi', user)
    log.child(user).info('hi')
    withContext(user, () => log.info('hi'))
    const others = [{ mixin: () => user }, { base: user }].map((options) => logged({}, options))
    log.setBindings(user)
    log.info('hi')
    t.strictSame(
      [...records, ...others].map(({ id }) => id),
      Array(7).fill(7),
    )
    t.notMatch(lines.join() + JSON.stringify(others), 'hunter2')
  }
})

t.test("what an error's own toJSON() leaves out or changes stays so", async (t) => {
  class Refused extends Error {
    status = 402
    card = '4242424242424242'
    account = { iban: 'DE02120300000000202051' }
    toJSON() {
      return { error: { status: this.status }, card: this.card.slice(-4) }
    }
  }
  const { err } = logged(new Error('outer', { cause: new Refused('no') }))
  matchAll(t, err.cause, {
    message: 'no',
    status: 402,
    account: '[Redacted]',
    frames: { 0: Object },
  })
  t.equal(err.cause.card, '4242')
})
