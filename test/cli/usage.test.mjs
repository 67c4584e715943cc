import fs from 'node:fs'
import path from 'node:path'
import t from 'tap'
import { node, root, start } from '../support/process.mjs'
import { BIN, failure, lastword, logOf, startCommand } from './support.mjs'

const MISTAKES = {
  'view app.log absent.log': 'cannot read absent.log: no such file or directory',
  'view --follow absent.log': 'cannot read absent.log',
  'errors .': 'cannot read .: it is a folder',
  veiw: 'unknown command veiw; the commands are',
  'view --folow': 'unknown option --folow; the options are --follow,',
  'view --level --follow': '--level needs a value',
  'view --level loud': '--level takes trace, debug, info, warn, error, fatal or a number, not loud',
  'view --since 15': '--since takes a duration',
  'view --since 01/02/2026': '--since takes a duration',
  'errors --json=yes': '--json takes no value',
  'errors --limit few': '--limit takes a whole number',
  'errors --html absent/page.html app.log': 'cannot write absent/page.html: no such file',
}

for (const [line, message] of Object.entries(MISTAKES)) {
  t.test(`lastword ${line}: one clear line and exit code 2`, async (t) => {
    const files = { 'app.log': logOf({ level: 50, msg: 'no' }) }
    const { stdout, stderr, exitCode } = await lastword(t, line.split(' '), { files })
    t.match(stderr, `lastword: ${message}`)
    t.strictSame([stdout, stderr.split('\n').length, exitCode], ['', 2, 2])
  })
}

t.test('--help has examples, and --version the version', async (t) => {
  for (const args of [['--help'], ['run', '--help'], ['view', '-h'], ['help', 'errors']]) {
    t.match(await lastword(t, args), { stdout: /^Usage: lastword[^]*\nExamples:\n/, exitCode: 0 })
  }
  const { version } = JSON.parse(fs.readFileSync(path.join(root, 'package.json')))
  t.equal((await lastword(t, ['--version'])).stdout, `${version}\n`)
})

t.test('a closed pipe ends either command quietly', async (t) => {
  const record = (n) => ({ level: 50, err: { ...failure('no'), fingerprint: `f${n}` } })
  const files = { 'app.log': logOf(...Array.from({ length: 20_000 }, (_, n) => record(n))) }
  for (const args of [['view', '--follow'], ['errors']]) {
    const { child, printed, ended } = startCommand(t, [...args, 'app.log'], { files })
    await printed(/Error: no/)
    child.stdout.destroy()
    t.match(await ended, { stderr: /^$/, exitCode: 0 })
  }
})

t.test('a full disk is reported', { skip: !fs.existsSync('/dev/full') }, async (t) => {
  const running = start(t, 'sh', ['-c', '"$0" "$1" --version > /dev/full', node, BIN])
  t.hasStrict(await running.ended, {
    stderr: 'lastword: cannot write to stdout: no space left on device\n',
    exitCode: 1,
  })
})
