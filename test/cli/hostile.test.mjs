import fc from 'fast-check'
import t from 'tap'
import { failure, groupsOf, lastword, logOf, NOON } from './support.mjs'

const COMMANDS = [
  ['view'],
  ['errors', '--traceback'],
  ['errors', '--json', '--traceback'],
  ['errors', '--html', '-'],
]

t.test('log text cannot drive the terminal', async (t) => {
  const evil = 'a\x1b]0;title\x07\x1b[2J\x9b2J\r\b\u202eb'
  const frames = [{ file: evil, function: evil, source: evil, line: 1 }]
  const input = `${evil}\n${evil} ${logOf(
    { level: 50, time: evil, msg: evil, name: evil, [evil]: [evil] },
    { level: evil, err: { ...failure(evil, evil), type: evil, code: evil } },
    { level: 50, err: { type: evil, message: evil, fingerprint: evil, frames } },
  )}`
  for (const args of COMMANDS) {
    const { stdout, stderr } = await lastword(t, args, { input })
    t.match(stdout, 'title')
    t.notMatch((stdout + stderr).replaceAll('\n', ''), /[\p{Control}\u202e]/u, args.join(' '))
  }
  t.ok((await groupsOf(t, input)).some(({ fingerprint }) => fingerprint === evil))
})

t.test('fields of any type and depth stop neither command', async (t) => {
  const key = fc.constantFrom(
    ...`level time msg message name pid caller err error stack type code frames fingerprint cause
    errors aggregateErrors suppressed nonError value file line function source locals before
    @fields log stream MESSAGE __proto__ constructor toString`.split(/\s+/),
  )
  const leaf = fc.constantFrom(null, true, -1, 50, 1e300, NOON, '', 'Error', failure('x').stack)
  const { object } = fc.letrec((tie) => ({
    value: fc.oneof({ maxDepth: 3 }, leaf, tie('object'), tie('list'), tie('error')),
    list: fc.array(tie('value'), { maxLength: 3 }),
    object: fc.array(fc.tuple(key, tie('value')), { maxLength: 5 }).map(Object.fromEntries),
    error: fc
      .tuple(tie('list'), tie('object'))
      .map(([frames, fields]) => ({ type: 'E', message: 'm', frames, ...fields })),
  }))
  const records = fc
    .sample(fc.tuple(object, object), { numRuns: 1000, seed: 1 })
    .map(([err, fields]) => ({ level: 50, err: { ...failure('x'), ...err }, ...fields }))
  const nested = (open, close) =>
    `{"level":50,"err":${open.repeat(20_000)}1${close.repeat(20_000)}}\n`
  const input =
    logOf(...records) +
    nested('[', ']') +
    nested('{"message":"deep","cause":', '}') +
    nested('{"type":"E","message":"deep","frames":[],"errors":[', ']}') +
    logOf({ level: 50, msg: 'the end' })
  for (const args of COMMANDS) {
    const all = args[0] === 'errors' ? [...args, '--limit', '0'] : args
    const { stdout, stderr, exitCode } = await lastword(t, all, { input })
    t.equal(exitCode, 0, args.join(' '), { stderr })
    t.ok(stdout.includes('the end'))
  }
})
