import { WriteStream, appendFileSync } from 'node:fs'
import { tryGet } from '../record/read'
import { patch } from '../runtime/patch'
import { nextTick } from './clock'

let isPatched = false

/**
 * In cluster mode pm2 replaces stdout and stderr with file streams, which lose what they hold at
 * exit. This has those streams write through. pm2 still formats each line and feeds `pm2 logs`.
 */
export function makePm2LogsSynchronous(): void {
  if (isPatched) return
  isPatched = true
  patch(
    WriteStream.prototype,
    'write',
    (write) =>
      function (...args) {
        const stream = this as WriteStream
        const [text] = args
        // pm2 marks its streams with `_file`, and makes new ones for `pm2 reloadLogs`.
        const isPm2Log = tryGet(stream, '_file') === stream.path && stream.writable
        if (!isPm2Log || typeof text !== 'string') return write.apply(this, args)
        const callback = args.find((arg) => typeof arg === 'function')
        try {
          appendFileSync((tryGet(stream, 'fd') as number | null) ?? stream.path, text)
        } catch {
          // The stream tries again, and reports its failure as it would unpatched.
          return write.apply(this, args)
        }
        if (callback) nextTick(callback)
        return true
      },
  )
}
