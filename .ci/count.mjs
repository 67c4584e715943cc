// Adds up the closing counts of the TAP files that are named on the command line.
import { readFileSync } from 'node:fs'

const totals = { pass: 0, fail: 0, skip: 0 }
for (const file of process.argv.slice(2)) {
  const counts = /^# \{ total: .* \}$/m.exec(readFileSync(file, 'utf8'))?.[0]
  if (!counts) throw new Error(`${file} has no closing counts`)
  for (const [, name, count] of counts.matchAll(/(pass|fail|skip): (\d+)/g))
    totals[name] += Number(count)
}
if (totals.skip > 0) console.log(`${totals.skip} skipped`)
console.log(`${totals.pass} passed, ${totals.fail} failed`)
process.exitCode = totals.pass > 0 && totals.fail === 0 ? 0 : 1
