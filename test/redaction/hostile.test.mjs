import t from 'tap'
import { HOSTILE_TEXTS, LAST_SECRET, logWithoutLimits } from '../support/hostile-text.mjs'

/** Masking a million finds takes a second. test/bench/hostile.mjs has each of these at full length too. */
const hasManyFinds = (name) => !/^\["(?!insert)|^"(?:eyJ|token=\$\{|a:\/\/)"/.test(name)

/** CI takes the time for the full length. */
const MEGABYTES = process.env.CI ? 10 : 1

// A search that went back over its text would take hours for these, and the runner would end it.
t.test(`all of a hostile string of ${MEGABYTES} MB is searched`, async (t) => {
  for (const [name, make] of Object.entries(HOSTILE_TEXTS)) {
    const lines = logWithoutLimits(
      make(MEGABYTES * (hasManyFinds(name) ? 20_000 : 1_000_000)) + LAST_SECRET,
    )
    const ends = lines.map((line) => line.slice(-200))
    t.equal(ends.length, 2, name)
    t.notMatch(ends.join(), /hunter2|more characters|Unreadable/, name)
    t.match(ends[1], '[Redacted]', name)
  }
})
