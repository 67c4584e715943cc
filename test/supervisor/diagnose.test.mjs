// The endings that are too slow or too rare to bring about. test/cli/run.test.mjs has the others.
import t from 'tap'
import { now } from '../../dist/core.js'
import { diagnose } from '../../dist/src/supervisor/diagnose.js'

const diagnosisOf = (exit) => diagnose({ pid: 1, received: new Map(), stderr: '', ...exit })

t.test('a request to stop excuses an exit for two minutes', async (t) => {
  const after = (ms) => diagnosisOf({ exitCode: 1, received: new Map([['SIGTERM', now() - ms]]) })
  t.equal(after(115_000), undefined)
  t.equal(after(120_001).message, 'The process exited with code 1: it logged no reason')
})

t.test('a fatal error that is no lack of memory is named as it was printed', async (t) => {
  const stderr = 'FATAL ERROR: earlier\nFATAL ERROR: v8::ToLocalChecked Empty MaybeLocal\n'
  t.strictSame(diagnosisOf({ signal: 'SIGABRT', stderr }), {
    level: 'fatal',
    type: 'FatalError',
    message:
      'The process died of a fatal error in Node (SIGABRT): v8::ToLocalChecked Empty MaybeLocal',
    signal: 'SIGABRT',
  })
})

t.test('a code above 128 means a signal from a shell, and not from the program', async (t) => {
  t.equal(diagnosisOf({ exitCode: 139, programStatus: { pid: 2 } }).signal, 'SIGSEGV')
  t.equal(diagnosisOf({ exitCode: 139, programStatus: { pid: 1 } }).type, 'ProcessExited')
})
