import t from 'tap'
import { node, root, start } from '../support/process.mjs'

t.test('the demo shows an exception, a warning and a fatal() from a real service', async (t) => {
  const { stdout, stderr, exitCode } = await start(t, node, ['docs/examples/demo.mjs'], {
    cwd: root,
  }).ended
  t.strictSame([exitCode, stderr], [0, ''])
  t.match(stdout, /ENOENT[^]*direct cause[^]*no price list for eu[^]*Reply: 503/)
  t.match(stdout, /could not check the stock[^]*in connectToStock\n.*net\.connect\([^]*Reply: 502/)
  t.match(stdout, 'apiKey: "[Redacted]"')
  t.match(stdout, /WARN \(node\.warnings\)[^]*DeprecationWarning \[DEP0005\]/)
  t.match(
    stdout,
    /exited with code 1\n[^]*level 60: the ledger is off by 20\n[^]*request\.log\.fatal/,
  )
})
