import zlib from 'node:zlib'
import t from 'tap'
import { readLog } from '../../dist/src/cli/input/read.js'
import { matchAll } from '../support/match.mjs'
import { failure, groupsOf, lastword, logOf, NOON, shopLog } from './support.mjs'

const { log, pretty, dir: cwd } = await shopLog(t)
const lines = log.trimEnd().split('\n')
const records = lines.map((line) => JSON.parse(line))

const STAMP = '2026-03-01T12:00:00.123456789Z'

const each = (change, text = log) => text.replace(/^.+$/gm, (line) => change(line))
const prefixed = (prefix, text) => each((line) => prefix + line, text)
const utf16 = (text) => Buffer.from(text, 'utf16le')
const docker = (text, stream = 'stdout') => JSON.stringify({ log: text, stream, time: STAMP })
const journal = (MESSAGE, more) => JSON.stringify({ __CURSOR: 's=1', _PID: '7', MESSAGE, ...more })
const halves = (line) => [line.slice(0, 30), line.slice(30)]

/** Cut every seven bytes, and so inside characters too. */
function criPieces(line) {
  const bytes = Buffer.from(line)
  const pieces = []
  for (let start = 0; start < bytes.length; start += 7) {
    const tag = start + 7 < bytes.length ? 'P' : 'F'
    pieces.push(
      Buffer.from(`${STAMP} stdout ${tag} `),
      bytes.subarray(start, start + 7),
      Buffer.of(10),
    )
  }
  return pieces
}

/** What the reader finds in these bytes, when they come `size` at a time. */
async function read(content, size = Infinity) {
  const bytes = Buffer.from(content)
  async function* chunks() {
    for (let start = 0; start < bytes.length; start += size)
      yield bytes.subarray(start, start + size)
  }
  const found = { records: [], text: [], notices: [] }
  const text = (line) => line && found.text.push(line)
  await readLog('app.log', chunks(), {
    record: (fields) => found.records.push(fields),
    text,
    aside: text,
    notice: (notice) => found.notices.push(notice),
    pause() {},
  })
  return found
}

const FORMS = {
  'plain UTF-8': log,
  'a byte order mark': `\ufeff${log}`,
  'byte order marks from joined files': prefixed('\ufeff'),
  CRLF: log.replaceAll('\n', '\r\n'),
  'no last line break': log.trimEnd(),
  'no line breaks at all': lines.join(''),
  'blank lines': `\n${log.replaceAll('\n', '\n \n\r\n')}`,
  'UTF-16 from PowerShell': utf16(`\ufeff${log.replaceAll('\n', '\r\n')}`),
  'UTF-16 LE without a mark': utf16(log),
  'UTF-16 BE': utf16(`\ufeff${log}`).swap16(),
  'UTF-16 BE without a mark': utf16(log).swap16(),
  gzip: zlib.gzipSync(log),
  'gzip of several members': Buffer.concat(lines.map((line) => zlib.gzipSync(`${line}\n`))),
  'gzip of UTF-16': zlib.gzipSync(utf16(`\ufeff${log}`)),
  'a hole left by copytruncate': '\0'.repeat(5000) + log,
  'docker compose': `${prefixed('web-1  | ')}web-1  | \n`,
  'docker compose in colour': prefixed('\x1b[36mshop_web_1  |\x1b[0m '),
  'kubectl --timestamps': prefixed(`${STAMP} `),
  'kubectl --prefix --timestamps': prefixed(`[pod/web-7d9/app] ${STAMP} `),
  journalctl: prefixed('Mar 01 12:00:00 web-1 node[812]: '),
  'journalctl -o short-iso': prefixed('2026-03-01T12:00:00+0100 web-1 shop@2.service[812]: '),
  'journalctl -o short-full': prefixed('Sun 2026-03-01 12:00:00 CET web-1 node[812]: '),
  'journalctl -o short-monotonic': prefixed('[  812.345678] web-1 node[812]: '),
  'compose under systemd': prefixed(`Mar  1 12:00:00 host docker[9]: web-1  | ${STAMP} `),
  pm2: prefixed('0|shop  | 2026-03-01T12:00:00: '),
  "Docker's json-file": each((line) => docker(`${line}\n`)),
  "Docker's json-file without line breaks": each((line) => docker(line)),
  "Docker's json-file with long lines cut": each((line) => {
    const [start, end] = halves(line)
    return [docker(start), docker('\n', 'stderr'), docker(`${end}\r\n`)].join('\n')
  }),
  'a wrapper behind a prefix': prefixed(
    'web-1 | ',
    each((line) => docker(`${STAMP} ${line}\n`)),
  ),
  CRI: prefixed(`${STAMP} stdout F `),
  'CRI with long lines cut': Buffer.concat(lines.flatMap(criPieces)),
  'journalctl -o json': each(journal),
  'journalctl -o json, as bytes': each((line) => journal([...Buffer.from(line)])),
  'journalctl -o json with long lines cut': each((line) => {
    const [start, end] = halves(line)
    return `${journal(start, { _LINE_BREAK: 'line-max' })}\n${journal(end)}`
  }),
  'indented by jq': records.map((record) => JSON.stringify(record, null, 2)).join('\n'),
  'a comma after each': each((line) => `${line},`),
}

for (const [name, content] of Object.entries(FORMS)) {
  t.test(`${name}: the same records as a clean file, however the bytes arrive`, async (t) => {
    for (const size of [Infinity, 61]) {
      t.strictSame(
        await read(content, size),
        { records, text: [], notices: [] },
        `${size} at a time`,
      )
    }
  })
}

t.test('a mark, a magic number or a character may be cut between chunks', async (t) => {
  const line = logOf({ level: 30, msg: 'Zoë said 否 🙂' })
  for (const content of [line, utf16(`\ufeff${line}`), utf16(line).swap16(), zlib.gzipSync(line)]) {
    t.strictSame(await read(content, 1), { records: [JSON.parse(line)], text: [], notices: [] })
  }
})

t.test('both commands give the same result for a messy file, by name or on stdin', async (t) => {
  const input = zlib.gzipSync(utf16(`\ufeff${prefixed('web-1 | ').replaceAll('\n', '\r\n')}`))
  t.equal((await lastword(t, ['view'], { input, cwd })).stdout, pretty)
  const { stdout } = await lastword(t, ['errors', '--json', 'a.txt'], { files: { 'a.txt': input } })
  t.strictSame(JSON.parse(stdout), await groupsOf(t, log))
})

t.test('a record is found after a torn one, wherever the tear is', async (t) => {
  const torn = lines[5]
  for (let length = 1; length < torn.length; length++) {
    const found = await read(`${torn.slice(0, length)}${lines[4]}\n`)
    t.strictSame([found.records, found.text], [[records[4]], [torn.slice(0, length).trimEnd()]])
  }
})

t.test('text that shares a line with a record is kept, and so is the record', async (t) => {
  const found = await read(`working...${lines[0]}\n${lines[5]}Killed\n${lines[0]}{"level":5`)
  t.strictSame(found.records, [records[0], records[5], records[0]])
  t.strictSame(found.text, ['working...', 'Killed', '{"level":5'])
})

t.test('JSON that is no record stays text', async (t) => {
  const text = [
    'settings: {"level":"debug"}',
    '{"port":80}',
    '[1]',
    'null',
    '{',
    '  a: 1',
    '}',
    '{',
  ]
  t.strictSame(await read(text.join('\n')), { records: [], text, notices: [] })
})

t.test('a gzip file that was cut short gives all that it holds, and says so', async (t) => {
  const packed = zlib.gzipSync(log.repeat(100))
  const cut = packed.subarray(0, packed.length >> 1)
  const held = zlib.gunzipSync(cut, { finishFlush: zlib.constants.Z_SYNC_FLUSH }).toString()
  const { stdout, stderr, exitCode } = await lastword(t, ['view'], { input: cut })
  t.equal(stdout, (await lastword(t, ['view'], { input: held })).stdout)
  t.ok(stdout.length > 10 * pretty.length)
  t.match(stderr, /^lastword: stdin: the gzip data is cut short.*\n$/)
  t.equal(exitCode, 0)
})

t.test('what cannot be read as it was meant is said', async (t) => {
  const packed = zlib.gzipSync(log.repeat(20))
  const damaged = await read(Buffer.concat([packed, Buffer.from(log)]))
  t.strictSame(damaged.records.slice(0, 6), records)
  matchAll(t, damaged.notices, [/gzip data is damaged/])
  const padded = await read(Buffer.concat([packed, Buffer.from(`\0${log}`)]))
  matchAll(t, padded.notices, [/skipped what follows/])
  matchAll(t, (await read(Buffer.from(log, 'latin1'))).notices, [/not UTF-8/])
  await t.rejects(read(Buffer.from('28b52ffd00', 'hex')), /cannot read app.log: it is a zstd file/)
})

t.test('a line of 100 MB is skipped with a message, and the next is read', async (t) => {
  const input = Buffer.concat([Buffer.alloc(100 * 2 ** 20, 'x'), Buffer.from(`\n${log}`)])
  const { stdout, stderr } = await lastword(t, ['view'], { input, cwd })
  t.equal(stdout, pretty)
  t.equal(stderr, 'lastword: stdin: skipped a line of 100 MiB: too long, the limit is 16 MiB\n')
})

t.test('a line that a wrapper has cut into pieces has the same cap', async (t) => {
  const piece = `${STAMP} stdout P ${'x'.repeat(2 ** 20)}\n`
  const found = await read(`${piece.repeat(20)}${STAMP} stdout F \n${log}`, 65536)
  t.strictSame(found.records, records)
  matchAll(t, found.notices, [/skipped a line of 20 MiB/])
})

t.test('levels are read as words in any case, and times in any unit', async (t) => {
  const spellings = [
    { level: 50, time: NOON + 500 },
    { level: 'ERROR', time: NOON / 1000 + 0.5 },
    { level: ' Error', time: String(NOON + 500) },
    { level: '50', time: (NOON + 500) * 1000 },
    { level: '\x1b[31merror\x1b[39m', time: `${NOON + 500}000000` },
    { severity: 'ERROR', timestamp: '2026-03-01T12:00:00.500Z' },
    { 'log.level': 'err', '@timestamp': '2026-03-01T13:30:00.500123+01:30' },
    { level: 'error', ts: '2026-03-01 07:00:00,5 -0500' },
    { level: 'error', time: '2026-03-01 12:00:00.500' },
  ]
  const input = logOf(...spellings.map((fields) => ({ ...fields, msg: 'no', err: failure('no') })))
  const time = '2026-03-01T12:00:00.500Z'
  matchAll(t, await groupsOf(t, input), [
    { count: 9, level: 'error', firstSeen: time, lastSeen: time },
  ])
  const { stdout } = await lastword(t, ['view'], { input })
  t.strictSame(stdout.match(/^\S.*/gm), Array(9).fill('[12:00:00.500] ERROR: no'))
})
