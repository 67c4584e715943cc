// Prints the records of the corpus, for a look at them:
//   node test/hosts/corpus/run.mjs [--origins | --deep] [PATTERN] | npx lastword view
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import path from 'node:path'
import { parseArgs } from 'node:util'
import { startServers } from './servers.mjs'

const options = { origins: { type: 'boolean' }, deep: { type: 'boolean' } }
const { values, positionals } = parseArgs({ options, allowPositionals: true })
const origins = values.deep ? { deep: true } : values.origins
const { settings, stop } = await startServers()
const env = {
  ...process.env,
  CORPUS: JSON.stringify({ ...settings, origins, pattern: positionals[0] }),
}
const program = path.join(import.meta.dirname, 'program.mjs')
;[process.exitCode] = await once(
  spawn(process.execPath, [program], { env, stdio: 'inherit' }),
  'exit',
)
await stop()
