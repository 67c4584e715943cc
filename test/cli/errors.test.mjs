import t from 'tap'
import { matchAll } from '../support/match.mjs'
import { node, noTerminal, scratch, start } from '../support/process.mjs'
import { BIN, failure, groupsOf, lastword, logOf, NOON, shopLog } from './support.mjs'

const { log, dir } = await shopLog(t)
const lines = log.trimEnd().split('\n')
const [pricing, charging] = [1, 4].map((index) => JSON.parse(lines[index]).err.fingerprint)

const errors = (t, args, input = log) => lastword(t, ['errors', ...args], { input, cwd: dir })

t.test('errors lists each fault once, the most frequent first', async (t) => {
  const { stdout, stderr } = await errors(t, [])
  t.equal(stderr, '')
  t.equal(
    stdout,
    `4 errors of 2 kinds, 2026-03-01 12:01:00 to 12:04:00

3  TypeError: Cannot read properties of undefined (reading 'cents')
   app.mjs:12:21 in price
   ${pricing}  error  █··█··█···  2026-03-01 12:01:00 to 12:03:00

1  RangeError: no card for order 17
   app.mjs:15:9 in charge
   ${charging}  error  ·········█  2026-03-01 12:04:00
`,
  )
})

t.test('a traceback is shown on request', async (t) => {
  const one = await errors(t, ['--fingerprint', pricing.slice(0, 5).toUpperCase()])
  t.match(one.stdout, /^3 errors of 1 kind[^]*Traceback[^]*return order.item.cents[^]*id: 3\n/)
  t.equal(one.stdout.match(/Traceback/g).length, 1)
  t.match((await errors(t, ['--traceback'])).stdout, /order.item.cents[^]*direct cause/)
  const groups = await groupsOf(t, log, ['--traceback'])
  t.strictSame(groups[1].err, JSON.parse(lines[4]).err)
})

t.test('numbers that a shipper has turned into text are read as numbers', async (t) => {
  const quoted = lines.map((line) =>
    JSON.stringify(JSON.parse(line), (_, value) =>
      typeof value === 'number' ? `${value}` : value,
    ),
  )
  t.strictSame(await groupsOf(t, quoted.join('\n')), await groupsOf(t, log))
})

t.test('--limit and --since narrow the list', async (t) => {
  t.match((await errors(t, ['-n', '1'])).stdout, /12:03:00\n\n\.\.\. and 1 more kind;/)
  const counts = (await groupsOf(t, log, ['--since', '2026-03-01T12:02Z'])).map(
    ({ count }) => count,
  )
  t.strictSame(counts, [2, 1])
})

t.test('--json depends on the records alone', async (t) => {
  const extra = logOf(
    { level: 'error', message: 'job 1 failed', timestamp: '2026-03-01 12:09:00' },
    { level: 'error', message: 'job 2 failed', timestamp: '2026-03-01 12:09:00' },
  )
  const here = await errors(t, ['--json'], log + extra)
  const [a, ...b] = (log + extra).split('\n').reverse().filter(Boolean)
  const elsewhere = await lastword(t, ['errors', '--json', 'a', 'b'], {
    files: { a: `banner\n${a}`, b: b.join('\n\n') },
    env: { TZ: 'Asia/Kolkata', LANG: 'de_DE.UTF-8' },
  })
  t.equal(elsewhere.stdout, here.stdout)
  t.strictSame(JSON.parse(here.stdout)[0], {
    fingerprint: pricing,
    count: 3,
    level: 'error',
    type: 'TypeError',
    message: "Cannot read properties of undefined (reading 'cents')",
    frame: {
      file: `${dir}/app.mjs`,
      line: 12,
      column: 21,
      function: 'price',
      source: 'return order.item.cents',
    },
    firstSeen: '2026-03-01T12:01:00.000Z',
    lastSeen: '2026-03-01T12:03:00.000Z',
    trend: {
      start: '2026-03-01T12:01:00.000Z',
      stepMs: 10_000,
      counts: Array.from({ length: 49 }, (_, step) => Number([0, 6, 12].includes(step))),
    },
  })
})

t.test('the trend is exact, in whatever order and over whatever span the times come', async (t) => {
  const times = Array.from({ length: 500 }, (_, n) => NOON + (n % 2 ? 1 : -1) * n ** 3 * 7)
  const [{ trend }] = await groupsOf(t, logOf(...times.map((time) => ({ level: 50, time }))))
  const stepOf = (time) => Math.floor((time - Date.parse(trend.start)) / trend.stepMs)
  const expected = Array(stepOf(Math.max(...times)) + 1).fill(0)
  for (const time of times) expected[stepOf(time)]++
  t.strictSame(trend.counts, expected)
})

t.test('a record counts if it carries an error, or if its level is error or above', async (t) => {
  const input = logOf(
    { level: 50, msg: 'queue is 9 deep' },
    { level: 60, msg: 'queue is 12 deep' },
    { level: 50, msg: 'save failed', error: 'timeout' },
    { level: 50, msg: 'send failed', error: { name: 'MailError', message: 'bounced' } },
    { level: 50, msg: 'later', breadcrumbs: [{ level: 20, err: failure('crumb') }] },
    { level: 50, msg: failure('as text').stack },
    { level: 40, err: failure('retried') },
    { level: 30, job: { attempts: [{ reason: failure('nested') }] } },
    { level: 40, msg: 'slow', error: 'none', err: null },
    { level: 30, msg: 'deployed', stack: 'production' },
  )
  const listed = async (...args) =>
    (await groupsOf(t, input, args)).map((g) => `${g.count} ${g.level} ${g.message}`).sort()
  const severe = [
    '1 error as text',
    '1 error bounced',
    '1 error later',
    '1 error save failed: timeout',
    '2 fatal queue is 9 deep',
  ]
  t.strictSame(await listed(), [...severe, '1 info nested', '1 warn retried'].sort())
  t.strictSame(await listed('--level', 'error'), severe)
})

t.test('errors says on stderr what it skipped or could not date', async (t) => {
  const undated = logOf({ level: 50, time: '01/02/2026 10:00' })
  const { stderr, exitCode } = await errors(t, [], `banner\n\n${log}${undated}{"level":50,"ms`)
  t.match(
    stderr,
    /^lastword: skipped 2 lines with no record\n.*'01\/02\/2026 10:00' is not ISO.*\n$/,
  )
  t.equal(exitCode, 0)
})

t.test('a log without errors says so', async (t) => {
  t.equal((await errors(t, [], lines[0])).stdout, 'No errors\n')
  t.equal((await errors(t, ['--json'], '')).stdout, '[]\n')
})

t.test('past its cap the rarest kinds give way, and the loss is said', async (t) => {
  const line = (fingerprint) =>
    logOf({
      level: 50,
      err: { type: 'E', message: 'x'.repeat(500), frames: [], fingerprint },
    })
  let input = ''
  for (let n = 0; n < 40_000; n++) {
    input += line(`rare-${n}`)
    if (n % 1000 === 0) input += line(n < 30_000 ? 'early' : 'late')
  }
  const { stdout, stderr } = await errors(t, ['--json', '--traceback'], input)
  const groups = JSON.parse(stdout)
  matchAll(t, groups.slice(0, 2), [
    { fingerprint: 'early', count: 30, err: { type: 'E' } },
    { fingerprint: 'late', count: 10 },
  ])
  const dropped = Number(/left ([\d,]+) errors/.exec(stderr)[1].replace(',', ''))
  t.equal(dropped + groups.reduce((sum, { count }) => sum + count, 0), 40_040)
})

t.test('a terminal gets progress, which is gone at the end', { skip: noTerminal }, async (t) => {
  // The log goes on until the progress has been seen.
  const feed = `until [ -e seen ]; do echo '{"level":50}'; sleep 0.05; done`
  const command = `${feed} | '${node}' '${BIN}' errors`
  const cwd = scratch(t)
  const run = start(t, 'script', ['-qec', command, '/dev/null'], { cwd, env: { TERM: 'xterm' } })
  await run.printed(/Read 1 MiB, \d+ error/)
  await start(t, 'touch', ['seen'], { cwd }).ended
  const { stdout } = await run.ended
  t.match(stdout.split('\r\x1b[K').at(-1), /^\S+\d errors? of 1 kind/)
})

t.test('records without a message are shown and grouped by their fields', async (t) => {
  const records = [
    { event: 'disk_full', free: 1 },
    { event: 'disk_full', free: 2 },
    { event: 'db_down' },
    { text: 'no order 17' },
    { text: 'no order 18' },
    { text: 'no card' },
    {},
  ].map((fields, n) => ({ level: 50, time: NOON + n, pid: n, hostname: 'web', ...fields }))
  const groups = await groupsOf(t, logOf(...records))
  t.strictSame(
    groups.map(({ message, count }) => [message, count]),
    [
      ['text=no order 18', 2],
      ['event=disk_full free=2', 2],
      ['', 1],
      ['text=no card', 1],
      ['event=db_down', 1],
    ],
  )
})
