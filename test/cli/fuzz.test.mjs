import { Readable } from 'node:stream'
import t from 'tap'
import { UsageError } from '../../dist/src/cli/command.js'
import { Filter } from '../../dist/src/cli/filter.js'
import { readLog } from '../../dist/src/cli/input/read.js'
import { errorOf } from '../../dist/src/cli/records/error-record.js'
import { LoggedRecord } from '../../dist/src/cli/records/record.js'
import { formatTime, parseTime } from '../../dist/src/cli/records/time.js'
import { fuzz, longTexts, shortTexts } from '../support/fuzz.mjs'

const piecesOf = (text) => text.split('¦')

const LOG_PIECES = piecesOf(
  '\n¦ ¦{¦}¦"¦\\¦{"¦{\n¦\0¦\x1b[¦1¦web-1 | ¦{"level":50,"msg":"a"}¦{"level":50,"msg":¦' +
    '{"log":"a","stream":"stdout"}¦{"MESSAGE":"{"}¦2026-03-01T12:00:00Z stdout P ',
)

const TIME_PIECES = piecesOf('1¦99¦.¦ ¦h¦days¦ ago¦2026-03-01¦T¦09:30¦:¦Z¦+01¦Mar 1 2026 ¦(¦-')

// A parser that took quadratic time on the long texts would run into the test's time limit.
t.test('any input is read to its end', async (t) => {
  const failures = []
  const last = '\n{"level":30,"msg":"the end"}\n'
  const short = shortTexts(LOG_PIECES).map((text) => ({ text, name: JSON.stringify(text) }))
  for (const texts of [short, longTexts(LOG_PIECES)]) {
    for (const { text, name } of texts) {
      let isWhole = false
      const record = (fields) => (isWhole ||= fields.msg === 'the end')
      // Without a first line of plain text, zero bytes would rightly be taken for UTF-16.
      const chunks = Readable.from([Buffer.from('start\n'), Buffer.from(text + last)])
      await readLog('app.log', chunks, { record, text() {}, notice() {}, pause() {} })
      if (!isWhole) failures.push(name)
    }
  }
  t.strictSame(failures.slice(0, 5), [])
})

t.test('many records after a long one that was cut off take linear time', async (t) => {
  const line = `x{"a":[${'1,'.repeat(1e6)}${'{"level":50,"msg":"a"}'.repeat(50_000)}`
  let count = 0
  const reader = { record: () => count++, text() {}, notice() {}, pause() {} }
  await readLog('app.log', Readable.from([Buffer.from(line)]), reader)
  t.equal(count, 50_000)
})

t.test("another logger's error", async (t) => {
  const pieces = piecesOf('Error¦: ¦ [A]¦\n¦ ¦a¦\n    at f (/a.js:1:2)¦\ncaused by: ')
  fuzz(t, pieces, (stack) => errorOf(new LoggedRecord({ level: 50, err: { stack }, msg: stack })))
})

t.test("a record's time is a date that can be shown, or unknown", async (t) => {
  fuzz(t, TIME_PIECES, (text) => formatTime(parseTime(text) ?? 0))
})

t.test('--since and --level', async (t) => {
  const isUsageError = (error) => error instanceof UsageError
  fuzz(t, TIME_PIECES, (since) => new Filter({ since }), isUsageError)
  fuzz(t, piecesOf('warn¦1¦.¦ ¦\x1b[¦;¦m'), (level) => new Filter({ level }), isUsageError)
})
