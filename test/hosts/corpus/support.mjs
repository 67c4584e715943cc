import path from 'node:path'
import { node, start } from '../../support/process.mjs'

/** Runs the corpus with these settings, and gives the records of its cases and of its groups. */
export async function runCorpus(t, settings) {
  const program = path.join(import.meta.dirname, 'program.mjs')
  const run = await start(t, node, [program], { env: { CORPUS: JSON.stringify(settings) } }).ended
  if (run.exitCode !== 0) throw new Error(`${run.stdout.slice(-3000)}\n${run.stderr}`)
  const lines = run.stdout.split('\n').filter((line) => line && JSON.parse(line).case)
  const { records } = run
  return {
    lines,
    cases: records.filter((record) => record.case),
    groups: records.filter((record) => record.group),
    others: records.filter((record) => !record.case && !record.group),
  }
}
