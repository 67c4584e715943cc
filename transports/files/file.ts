import { checkOptions } from '../../src/options/check'
import { descriptorSink } from '../../src/output/to-sink'
import type { Transport } from '../../src/output/transport'
import { FileSink } from './file-sink'
import { FILE_RULES, type FileOptions } from './options'
import { parsePath, Pattern } from './pattern'

/** These cannot be opened when they are sockets, and must share one queue with stdout(). */
const STANDARD_STREAM = /^\/(?:dev\/std(out|err)|(?:dev|proc\/self)\/fd\/([12]))$/

/** JSON lines appended to a file. A new one starts when a placeholder in `path` changes. */
export function file(options: FileOptions): Transport {
  checkOptions('file', options, FILE_RULES)
  const [standard, stream, fd] = STANDARD_STREAM.exec(options.path) ?? []
  if (standard) return descriptorSink('file', stream === 'out' || fd === '1' ? 1 : 2, options)
  const pattern = new Pattern(parsePath('file', options.path))
  if (pattern.fields.length === 0 && (options.keep !== undefined || options.compress)) {
    process.emitWarning(
      `file: "keep" and "compress" act on old files, and ${options.path} will never have any. ` +
        'Put {date} in the path, or use roll().',
    )
  }
  return new FileSink('file', { pattern, nameAt: (date) => pattern.nameAt(date) }, options)
}
