import t from 'tap'
import { hasAll } from '../support/match.mjs'
import { groupsOf, lastword, logOf } from './support.mjs'

const recordWith = (site, fingerprint) => ({
  level: 50,
  err: { type: 'Error', message: 'refused', fingerprint, frames: [], site },
})
const frame = { file: '/srv/db.js', line: 12, function: 'connect', source: 'dial()', inApp: true }
const WITH_SITE = logOf(recordWith({ kind: 'started', frames: [frame] }, 'a'))

t.test("a group's place is its site", async (t) => {
  hasAll(t, await groupsOf(t, WITH_SITE), [{ site: 'started', frame: { file: '/srv/db.js' } }])
  const { stdout } = await lastword(t, ['errors'], { input: WITH_SITE })
  t.match(stdout, 'started at /srv/db.js:12')
})

t.test('view shows the site once', async (t) => {
  const { stdout } = await lastword(t, ['view'], { input: WITH_SITE })
  t.match(stdout, /Started at.*\/srv\/db\.js:12.*dial\(\)/s)
  t.equal(stdout.split('dial()').length, 2)
})

t.test('a site of any other shape is a plain field', async (t) => {
  const sites = [
    'berlin',
    null,
    { kind: 'toString', frames: [frame] },
    { kind: 'logged', frames: 'x' },
    { kind: 'logged', frames: [null, 7] },
  ]
  const input = logOf(...sites.map((site, index) => recordWith(site, `f${index}`)))
  t.strictSame(
    (await groupsOf(t, input)).map(({ site, frame }) => site ?? frame),
    sites.map(() => undefined),
  )
  const { stdout, exitCode } = await lastword(t, ['view'], { input })
  t.strictSame([exitCode, /berlin/.test(stdout), / at \(/.test(stdout)], [0, true, false])
})
