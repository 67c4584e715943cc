import fs from 'node:fs'
import path from 'node:path'
import { catchWarnings, createLogger } from 'lastword'
import { file, roll } from 'lastword/transports'
import t from 'tap'
import { scratch } from '../../support/process.mjs'

async function warningsOf(makeTransport) {
  const { result, warnings } = await catchWarnings(makeTransport)
  await createLogger({ transports: [result] }).close()
  return warnings
}

t.test('a bare M in keep stays megabytes, with a warning that offers both meanings', async (t) => {
  for (const keep of ['6M', '6m', '6 M']) {
    const dir = scratch(t)
    fs.writeFileSync(path.join(dir, '2020-01-01.log'), Buffer.alloc(7 * 1024 * 1024, '\n'))
    const warnings = await warningsOf(() =>
      file({ path: path.join(dir, '{date:yyyy-MM-dd}.log'), keep }),
    )
    t.equal(warnings.length, 1)
    t.match(warnings[0], { code: 'LASTWORD_AMBIGUOUS_KEEP', message: /'6MB'.*'180d'/ })
    t.notOk(fs.existsSync(path.join(dir, '2020-01-01.log')))
  }
})

t.test('only what is ambiguous is warned of', async (t) => {
  const counts = []
  for (const keep of ['6M', '6MB', '6mo', '6min', '6G', { size: '6M' }]) {
    const options = { path: path.join(scratch(t), 'app.log'), size: '1M', keep }
    counts.push((await warningsOf(() => roll(options))).length)
  }
  t.strictSame(counts, [1, 0, 0, 0, 0, 0])
})
