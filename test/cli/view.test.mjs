import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { failure, lastword, logOf, NOON, shopLog, startCommand } from './support.mjs'

const { log, pretty, dir: cwd } = await shopLog(t)

const infoLine = (msg, more) => logOf({ level: 30, time: NOON, msg, ...more })
const messagesIn = (text) => text.match(/(?<=^\S.*: ).*/gm) ?? []
const view = async (t, input, ...args) => (await lastword(t, ['view', ...args], { input })).stdout

t.test('view prints what pretty() printed for the same records', async (t) => {
  t.match(pretty, /Traceback[^]*return order.item.cents[^]*direct cause/)
  const result = await lastword(t, ['view', 'app.log'], { files: { 'app.log': log }, cwd })
  t.equal(result.stdout, pretty)
  t.match(result, { stderr: /^$/, exitCode: 0 })
})

t.test('files and stdin are read in the order given', async (t) => {
  const files = { a: infoLine('one').trimEnd(), b: infoLine('three') }
  const { stdout } = await lastword(t, ['view', 'a', '-', 'b'], { files, input: infoLine('two') })
  t.strictSame(messagesIn(stdout), ['one', 'two', 'three'])
})

t.test('other lines pass through in their place', async (t) => {
  const input = `> shop start\n\n>\tnode .\n\n${infoLine('up')}\n{"level":30,"ti`
  t.equal(
    await view(t, input),
    '> shop start\n\n>\tnode .\n[12:00:00.000] INFO: up\n{"level":30,"ti\n',
  )
})

t.test('a custom level shows by its name', async (t) => {
  t.equal(await view(t, infoLine('paid', { level: 'audit' })), '[12:00:00.000] AUDIT: paid\n')
})

t.test('--level keeps that level and those above', async (t) => {
  const input = infoLine('a') + infoLine('b', { level: 'WARN' }) + infoLine('c', { level: 60 })
  t.strictSame(messagesIn(await view(t, input, '--level', 'Warning')), ['b', 'c'])
  t.strictSame(messagesIn(await view(t, input, '--level=50')), ['c'])
})

t.test('--since takes a duration or a time', async (t) => {
  const ago = (minutes) => infoLine(`${minutes}`, { time: Date.now() - minutes * 60_000 })
  const input = `${ago(3000)}old text\n${ago(80)}${ago(10)}`
  t.strictSame(messagesIn(await view(t, input, '--since', '1h')), ['10'])
  t.strictSame(messagesIn(await view(t, input, '--since', '1h30m')), ['80', '10'])
  t.match(await view(t, input, '--since', '2 days ago'), /^\S+ INFO: 80\n\S+ INFO: 10\n$/)

  const dated =
    infoLine('before', { time: NOON - 1 }) + infoLine('at') + infoLine('when', { time: undefined })
  const env = { TZ: 'Asia/Tokyo' }
  const local = await lastword(t, ['view', '--since', '2026-03-01 21:00'], { input: dated, env })
  t.equal(local.stdout, '[21:00:00.000] INFO: at\n')
  t.equal(local.stderr, 'lastword: --since left out 1 record with no time\n')
})

t.test('--fingerprint takes the start of one, and shows only that error', async (t) => {
  const { fingerprint } = JSON.parse(log.split('\n')[1]).err
  const shown = await view(t, `banner\n${log}`, '--fingerprint', fingerprint.slice(0, 6))
  t.strictSame(shown.match(/^\S.*/gm), pretty.match(/^.*pricing failed$/gm))
  const none = await lastword(t, ['view', '--fingerprint', 'xyz'], { input: log })
  t.strictSame(
    [none.stdout, none.stderr],
    ['', 'lastword: found no error whose fingerprint starts with xyz\n'],
  )
})

t.test('a frame in a log never makes the command read a file', async (t) => {
  const files = { 'secret.js': 'const password = "hunter2"' }
  const running = startCommand(t, ['view'], { files })
  const file = path.join(running.dir, 'secret.js')
  const stack = `Error: x\n    at peek (${file}:1:1)`
  running.child.stdin.end(
    infoLine('a', { err: { ...failure('x'), stack } }) +
      infoLine('b', { stack }) +
      infoLine('c', { err: { ...failure('x'), frames: [{ file, line: 1, function: 'peek' }] } }),
  )
  const { stdout } = await running.ended
  t.equal(stdout.match(/secret.js:1.*in peek/g).length, 3)
  t.notMatch(stdout, 'hunter2')
})

t.test('--follow goes on through half-written lines, truncation and rotation', async (t) => {
  const files = { 'app.log': infoLine('first'), 'other.log': infoLine('other') }
  const { dir, printed, child, ended } = startCommand(t, ['view', '-f', ...Object.keys(files)], {
    files,
  })
  const file = path.join(dir, 'app.log')
  const marker = async (word) => {
    fs.appendFileSync(path.join(dir, 'other.log'), infoLine(word))
    await printed(new RegExp(word))
  }
  await printed(/other/)

  const line = Buffer.from(infoLine('größer'))
  const insideCharacter = line.indexOf('ö') + 1
  fs.appendFileSync(file, line.subarray(0, insideCharacter))
  await marker('tick')
  await marker('tock')
  fs.appendFileSync(file, line.subarray(insideCharacter))
  await printed(/größer/)

  // Longer than what it replaces, so that the size does not give it away.
  fs.writeFileSync(file, infoLine('emptied', { padding: 'x'.repeat(500) }))
  await printed(/emptied/)

  fs.renameSync(file, `${file}.1`)
  await marker('gone')
  fs.appendFileSync(`${file}.1`, infoLine('late'))
  fs.writeFileSync(file, infoLine('rotated'))
  await printed(/rotated/)

  child.kill('SIGINT')
  const { stdout, stderr, signal } = await ended
  const expected = 'first other tick tock größer emptied gone late rotated'
  t.strictSame(messagesIn(stdout), expected.split(' '))
  t.match(stderr, /^lastword: app.log: truncated.*\nlastword: app.log: replaced.*\n$/)
  t.equal(signal, 'SIGINT')
})

t.test('after Ctrl-C, the last records of the program in the pipe are still shown', async (t) => {
  const { child, printed, ended } = startCommand(t, ['view'])
  child.stdin.write(infoLine('running'))
  await printed(/running/)
  child.kill('SIGINT')
  child.stdin.end(infoLine('stopping'))
  t.strictSame(messagesIn((await ended).stdout), ['running', 'stopping'])
})

t.test('--follow reads a pipe to its end', async (t) => {
  t.equal(await view(t, infoLine('only'), '--follow'), '[12:00:00.000] INFO: only\n')
})
