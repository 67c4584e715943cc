// file() and roll() share this folder. A Pattern makes and recognises the names of their files,
// FileSink writes to the current one, and Retention compresses and removes the old ones.
import { checkOptions } from '../../src/options/check'
import { descriptorSink } from '../../src/output/to-sink'
import type { Transport } from '../../src/output/transport'
import { FileSink } from './file-sink'
import { FILE_RULES, type FileOptions } from './options'
import { parsePath, Pattern } from './pattern'

/** stdout and stderr cannot be opened by path when they are sockets, and have a shared queue. */
const STANDARD_STREAM = /^\/(?:dev\/std(out|err)|(?:dev|proc\/self)\/fd\/([12]))$/

/**
 * JSON lines appended to a file. A new one starts when a placeholder in `path` changes.
 *
 * @example
 * const errors = file({ path: 'logs/errors-{date}.log', level: 'error', keep: 14 })
 * createLogger({ transports: [stdout(), errors] }).error('sold out')
 */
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
