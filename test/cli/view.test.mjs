import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { failure, lastword, logOf, NOON, shopLog, startCommand } from './support.mjs'

const { log, pretty, dir: cwd } = await shopLog(t)

const said = (msg, more) => logOf({ level: 30, time: NOON, msg, ...more })
const messagesIn = (text) => text.match(/(?<=^\S.*: ).*/gm) ?? []
const view = async (t, input, ...args) => (await lastword(t, ['view', ...args], { input })).stdout

t.test('view prints what pretty() printed for the same records', async (t) => {
  t.match(pretty, /Traceback[^]*return order.item.cents[^]*direct cause/)
  const result = await lastword(t, ['view', 'app.log'], { files: { 'app.log': log }, cwd })
  t.equal(result.stdout, pretty)
  t.match(result, { stderr: /^$/, exitCode: 0 })
})

t.test('files and stdin are read in the order given', async (t) => {
  const files = { a: said('one').trimEnd(), b: said('three') }
  const { stdout } = await lastword(t, ['view', 'a', '-', 'b'], { files, input: said('two') })
  t.same(messagesIn(stdout), ['one', 'two', 'three'])
})

t.test('other lines pass through in their place', async (t) => {
  const input = `> shop start\n\n>\tnode .\n\n${said('up')}\n{"level":30,"ti`
  t.equal(
    await view(t, input),
    '> shop start\n\n>\tnode .\n[12:00:00.000] INFO: up\n{"level":30,"ti\n',
  )
})

t.test('a custom level shows by its name', async (t) => {
  t.match(await view(t, said('paid', { level: 'audit' })), 'AUDIT: paid')
})

t.test('--level keeps that level and those above', async (t) => {
  const input = said('a') + said('b', { level: 'WARN' }) + said('c', { level: 60 })
  t.same(messagesIn(await view(t, input, '--level', 'Warning')), ['b', 'c'])
  t.same(messagesIn(await view(t, input, '--level=50')), ['c'])
})

t.test('--since takes a duration or a time', async (t) => {
  const ago = (minutes) => said(`${minutes}`, { time: Date.now() - minutes * 60_000 })
  const input = `${ago(3000)}old text\n${ago(80)}${ago(10)}`
  t.same(messagesIn(await view(t, input, '--since', '1h')), ['10'])
  t.same(messagesIn(await view(t, input, '--since', '1h30m')), ['80', '10'])
  t.notMatch(await view(t, input, '--since', '2 days ago'), 'old text')

  const dated = said('before', { time: NOON - 1 }) + said('at') + said('when', { time: undefined })
  const env = { TZ: 'Asia/Tokyo' }
  const local = await lastword(t, ['view', '--since', '2026-03-01 21:00'], { input: dated, env })
  t.equal(local.stdout, '[21:00:00.000] INFO: at\n')
  t.equal(local.stderr, 'lastword: --since left out 1 record with no time\n')
})

t.test('--fingerprint takes the start of one, and shows only that error', async (t) => {
  const { fingerprint } = JSON.parse(log.split('\n')[1]).err
  const shown = await view(t, `banner\n${log}`, '--fingerprint', fingerprint.slice(0, 6))
  t.same(shown.match(/^\S.*/gm), pretty.match(/^.*pricing failed$/gm))
  const none = await lastword(t, ['view', '--fingerprint', 'xyz'], { input: log })
  t.same(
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
    said('a', { err: { ...failure('x'), stack } }) +
      said('b', { stack }) +
      said('c', { err: { ...failure('x'), frames: [{ file, line: 1, function: 'peek' }] } }),
  )
  const { stdout } = await running.ended
  t.equal(stdout.match(/secret.js:1.*in peek/g).length, 3)
  t.notMatch(stdout, 'hunter2')
})

t.test('--follow goes on through half-written lines, truncation and rotation', async (t) => {
  const files = { 'app.log': said('first'), 'other.log': said('other') }
  const { dir, printed, child, ended } = startCommand(t, ['view', '-f', ...Object.keys(files)], {
    files,
  })
  const file = path.join(dir, 'app.log')
  const marker = async (word) => {
    fs.appendFileSync(path.join(dir, 'other.log'), said(word))
    await printed(new RegExp(word))
  }
  await printed(/other/)

  const line = Buffer.from(said('größer'))
  const insideCharacter = line.indexOf('ö') + 1
  fs.appendFileSync(file, line.subarray(0, insideCharacter))
  await marker('tick')
  await marker('tock')
  fs.appendFileSync(file, line.subarray(insideCharacter))
  await printed(/größer/)

  // Longer than what it replaces, so that the size does not give it away.
  fs.writeFileSync(file, said('emptied', { padding: 'x'.repeat(500) }))
  await printed(/emptied/)

  fs.renameSync(file, `${file}.1`)
  await marker('gone')
  fs.appendFileSync(`${file}.1`, said('late'))
  fs.writeFileSync(file, said('rotated'))
  await printed(/rotated/)

  child.kill('SIGINT')
  const { stdout, stderr, signal } = await ended
  const expected = 'first other tick tock größer emptied gone late rotated'
  t.same(messagesIn(stdout), expected.split(' '))
  t.match(stderr, /^lastword: app.log: truncated.*\nlastword: app.log: replaced.*\n$/)
  t.equal(signal, 'SIGINT')
})

t.test('after Ctrl-C, the last records of the program in the pipe are still shown', async (t) => {
  const { child, printed, ended } = startCommand(t, ['view'])
  child.stdin.write(said('running'))
  await printed(/running/)
  child.kill('SIGINT')
  child.stdin.end(said('stopping'))
  t.same(messagesIn((await ended).stdout), ['running', 'stopping'])
})
