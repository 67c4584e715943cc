// What a file transport does when another process changes its files at an awkward moment.
import fs from 'node:fs'
import path from 'node:path'
import { file, roll } from 'lastword/transports'
import t from 'tap'
import { compress } from '../../../dist/transports/files/compress.js'
import { scratch } from '../../support/process.mjs'
import { fakeDate, loggerOn, namesIn, writeFiles } from './support.mjs'

t.test('a file that grows while it is compressed stays, and gets no archive', async (t) => {
  const dir = scratch(t)
  const name = path.join(dir, 'app.1.log')
  fs.writeFileSync(name, 'first\n')
  const compressed = compress({ name, stats: fs.statSync(name) }, new AbortController().signal)
  fs.appendFileSync(name, 'late\n')
  await compressed
  t.strictSame(namesIn(dir), ['app.1.log'])
  t.equal(fs.readFileSync(name, 'utf8'), 'first\nlate\n')
})

t.test('half a line that is truncated away leaves no empty line', async (t) => {
  const name = path.join(scratch(t), 'app.log')
  fs.writeFileSync(name, '{"msg":"cut of')
  const setDate = fakeDate(t, '2026-03-01T12:00:00')
  const { log } = loggerOn(file({ path: name }), { base: null, timestamp: false })
  fs.truncateSync(name)
  setDate('2026-03-01T12:00:01')
  log.info('first')
  await log.close()
  t.equal(fs.readFileSync(name, 'utf8'), '{"level":30,"msg":"first"}\n')
})

t.test('a file that another process has rolled on to is left to that process', async (t) => {
  const dir = scratch(t)
  writeFiles(dir, { 'app.1.log': 'old\n', 'app.2.log': '' })
  const { log } = loggerOn(roll({ path: path.join(dir, 'app.log'), size: '1MB', compress: true }))
  // The clean-up that each start makes has not looked at the folder yet.
  writeFiles(dir, { 'app.3.log': 'ahead\n' })
  await log.close()
  t.strictSame(namesIn(dir), ['app.1.log.gz', 'app.2.log', 'app.3.log'])
})
