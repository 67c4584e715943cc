// The parsers behind the transports: of their options, of logged lines and of servers' answers.
import fs from 'node:fs'
import path from 'node:path'
import { file } from 'lastword/transports'
import t from 'tap'
import { require as requireSource } from 'tsx/cjs/api'
import { LEVELS, levelValue } from '../../dist/core.js'
import { parseDateFormat, parseKeep, parsePath, parseSize, Pattern } from '../../dist/transports.js'
import { alertTextOf } from '../../dist/transports/remote/alert-text.js'
import { discord, slack, teams } from '../../dist/transports/remote/chat.js'
import { censorFor } from '../../dist/transports/remote/secrets.js'
import { fuzz } from '../support/fuzz.mjs'
import { scratch } from '../support/process.mjs'

// The build has the thread's modules only as one text.
const { httpFailure } = requireSource('../../transports/remote/thread/http.ts', import.meta.url)

const isBadOption = (error) =>
  error instanceof TypeError && /^fuzz: "\w+" takes /.test(error.message)

const DATE = [
  'yyyy',
  'YY',
  'MMMM',
  'MMM',
  'MM',
  'M',
  'dd',
  'D',
  'HH',
  'H',
  'mm',
  'ss',
  'T',
  "'",
  '-',
]
const PATH = ['{', '}', '{date}', '{date:', '{date:MM}', '{date:d}', '{pid}', '{hostname}']
const NAME = ['/', '..', '.', 'app', '.log', '(', '[', '\\', '$', '*', ' ', '1', '2026', '-12']
const NOON = new Date(2026, 11, 21, 12)

t.test('date formats', async (t) => fuzz(t, DATE, parseDateFormat))

t.test('a pattern recognises the name that it makes, and the folders on the way', async (t) => {
  let parsed = 0
  function roundTrip(text) {
    const pattern = new Pattern(parsePath('fuzz', text))
    const name = pattern.nameAt(NOON)
    const folders = path.relative(pattern.root, name).split(path.sep).slice(0, -1)
    if (!pattern.parse(name)) throw new Error(`it does not parse ${name}`)
    if (!folders.every((folder, depth) => pattern.folders[depth].test(folder))) {
      throw new Error(`it does not find the folders of ${name}`)
    }
    parsed++
  }
  // A longer path is only refused, so the longest one that is allowed is tried first.
  fuzz(t, [...PATH, ...NAME], (text) => [text.slice(0, 4096), text].forEach(roundTrip), isBadOption)
  fuzz(t, DATE, (format) => roundTrip(`/{date:${format}}`), isBadOption)
  t.ok(parsed > 100, `${parsed} were valid`)
})

t.test("the names of other programs' files and folders", async (t) => {
  const pattern = new Pattern(parsePath('fuzz', '/logs/{date:yyyyMMddHHmmss}x/{pid}{date:d}.log'))
  fuzz(t, NAME, (text) => [pattern.folders[0].test(text), pattern.parse(`/logs/${text}`)])
})

t.test('a placeholder that `..` cancels leaves the later ones in their places', async (t) => {
  const dir = scratch(t)
  file({ path: `${dir}/{date}/../{pid}.log` })
  t.strictSame(fs.readdirSync(dir), [`${process.pid}.log`])
})

t.test('a placeholder that stands twice has one value', async (t) => {
  const pattern = new Pattern(parsePath('file', '/{date:yyyy}/{date:yyyy}1{pid}.log'))
  t.strictSame(pattern.parse('/2025/202517.log'), { rank: 2025, number: 0, pid: 7 })
  t.equal(pattern.parse('/2025/202617.log'), undefined)
})

t.test('sizes, ages and counts are usable numbers, or are refused', async (t) => {
  // A bare "m" gives a warning, which keep-warning.test.mjs checks.
  t.capture(process, 'emitWarning')
  const pieces = ['0', '1', '9', '.', ' ', '-', 'e', 'm', 'MB', 'k', 'd', 'min', 'mo', 'files']
  function check(text) {
    for (const amount of [parseSize(text), ...Object.values(parseKeep('fuzz', text) ?? {})]) {
      if (amount < 1 || amount > Number.MAX_SAFE_INTEGER || Number.isNaN(amount)) {
        throw new Error(`it gave ${amount}`)
      }
    }
  }
  fuzz(t, pieces, check)
})

t.test('level names', async (t) => {
  const pieces = ['info', 'WARN', 'ing', 'silent', ' ', '30', '__proto__', 'constructor']
  fuzz(t, pieces, (text) => levelValue('fuzz', text).toFixed(), isBadOption)
})

t.test('any line becomes a chat message', async (t) => {
  const lineFormat = { levels: LEVELS, messageKey: 'msg', errorKey: 'err' }
  const pieces = [
    '@here',
    '<',
    'a',
    ':',
    '`',
    '](',
    '{',
    '&',
    '\n',
    '\ud83d',
    '    at f (/a.js:1:2)',
  ]
  fuzz(t, pieces, (text) => {
    const record = { time: text, err: { message: text, stack: text }, breadcrumbs: [text] }
    for (const line of [text, JSON.stringify(record)]) {
      const alert = alertTextOf({ line, lineFormat, level: 50, time: 0, count: 1 })
      for (const format of [slack, discord, teams]) format(alert)
    }
  })
})

t.test("a server's answer, and the masking of credentials in it", async (t) => {
  const censor = censorFor({ kind: 'webhook', url: 'https://user:word@example.com/token-123' })
  const pieces = ['1', '.', ' ', '<', '%2F', '\\n', 'word', 'token-12', 'Mon, 21 Dec', '(', ':']
  fuzz(t, pieces, (text) => {
    censor(httpFailure({ status: 429, headers: { 'retry-after': text }, body: text }).message)
  })
})
