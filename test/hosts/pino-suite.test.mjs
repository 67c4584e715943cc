// pino's own tests of behaviour and transports, with lastword/pino in pino's place.
//
// `node test/hosts/pino-suite.test.mjs pino` is the control: with pino itself, none may fail.
import path from 'node:path'
import t from 'tap'
import { node, start } from '../support/process.mjs'

t.setTimeout(15 * 60_000)

const TOTAL = 521
const LEAST_SHARE = 0.93

/** The tests that fail, by the difference that docs/migration.md lists for it. */
const EXPECTED_FAILURES = {
  'an error has `frames` and a `fingerprint`': [
    ...['fatal', 'error', 'warn', 'info', 'debug', 'trace'].map(
      (level) => `basic.test.js: passing error with a serializer at level ${level}`,
    ),
    ...[
      'err is serialized with additional properties set on the Error object',
      'type should be detected based on constructor',
      'type, message and stack should be first level properties',
      'err serializer',
      'an error with statusCode property is not confused for a http response',
      'correctly ignores toString on errors',
      // pino has these two twice.
      'assign mixin()',
      'assign mixin()',
      'no err serializer',
      'no err serializer',
      'correctly adds error information when nestedKey is used',
      'correctly adds msg on error when nestedKey is used',
      'msg should take precedence over error message on mergingObject',
      'considers messageKey when giving msg precedence over error',
    ].map((name) => `error.test.js: ${name}`),
    ...['', ' without customizations', ' with multistream'].map(
      (end) => `transport/uses-pino-config.test.js: transport uses pino config${end}`,
    ),
  ],
  'a cookie is masked by default': [
    'redact.test.js: child can customize redact',
    'redact.test.js: child can remove parent redact by array',
  ],
  'a value that cannot be read does not cost the values beside it': [
    'complex-objects.test.js: Proxy and stream objects',
    'complex-objects.test.js: Proxy and stream objects',
  ],
  'a function is named and not dropped': ['basic.test.js: correctly skip function'],
}

const replacement = process.argv[2] ?? 'lastword/pino'
const expected = replacement === 'pino' ? [] : Object.values(EXPECTED_FAILURES).flat()

const titleOf = ({ file, name }) => `${file}: ${name}`
const isNewFailure = (result) => result.outcome === 'failed' && !expected.includes(titleOf(result))

async function runFiles(t, files) {
  const runner = path.join(import.meta.dirname, 'pino-suite/run.mjs')
  const { records, stderr } = await start(t, node, [runner, replacement, ...files]).ended
  if (stderr) t.comment(stderr)
  return records
}

t.test(`pino's tests pass with ${replacement}`, async (t) => {
  let results = await runFiles(t, [])
  // Some of pino's tests wait for a fixed time, which a busy machine can miss. A fault fails each time.
  for (let attempt = 0; attempt < 3 && results.some(isNewFailure); attempt++) {
    const files = [...new Set(results.filter(isNewFailure).map(({ file }) => file))]
    t.comment(`Again: ${results.filter(isNewFailure).map(titleOf).join('; ')}`)
    results = [
      ...results.filter(({ file }) => !files.includes(file)),
      ...(await runFiles(t, files)),
    ]
  }
  const having = (outcome) => results.filter((result) => result.outcome === outcome)
  const { length: passed } = having('passed')
  t.comment(
    `${passed} pass, ${having('failed').length} fail, ${having('skipped').length} skip themselves`,
  )

  t.equal(results.length, TOTAL, 'every test has run')
  t.strictSame(results.filter(isNewFailure), [], 'no other test fails')
  t.strictSame(having('failed').map(titleOf).sort(), expected.toSorted(), 'the listed tests fail')
  // A test that skips itself counts against the share.
  t.ok(passed / TOTAL >= LEAST_SHARE, `${passed} of ${TOTAL} is at least 93%`)
})
