import path from 'node:path'
import t from 'tap'
import { startServers } from './servers.mjs'
import { runCorpus } from './support.mjs'

const { settings, stop } = await startServers()
t.teardown(stop)

const ownFrames = ({ err }) =>
  (err.site ?? err).frames.filter(
    ({ inApp, file }) => inApp && file.startsWith(import.meta.dirname),
  )

function isAtItsLine(record) {
  const frame = ownFrames(record).at(-1)
  return frame !== undefined && `${path.basename(frame.file)}:${frame.line}` === record.at
}

const titles = (records) => records.map((record) => record.case)

for (const [mode, origins] of Object.entries({
  default: false,
  origins: true,
  deep: { deep: true },
})) {
  t.test(`${mode}: every failure has a place in the application`, async (t) => {
    const { cases, groups, others } = await runCorpus(t, { ...settings, origins })
    t.ok(cases.length >= 80)
    t.strictSame(others, [], 'nothing else is said')
    t.strictSame(titles(cases.filter((record) => ownFrames(record).length === 0)), [])

    const missed = titles(cases.filter((record) => !isAtItsLine(record)))
    t.comment(`${cases.length - missed.length} of ${cases.length} have the very line`)
    if (mode === 'deep') t.ok(missed.length <= cases.length * 0.05, `95% do, all but: ${missed}`)

    for (const group of new Set(groups.map((record) => record.group))) {
      const records = groups.filter((record) => record.group === group)
      t.equal(new Set(records.map(({ err }) => err.fingerprint)).size, records[0].expected, group)
    }
  })
}
