import * as is from '../../src/options/check'
import { levelRule } from '../../src/output/levels'
import type { TransportOptions } from '../../src/output/transport'
import { type Keep, keepRule } from './keep'

export interface FileOptions extends TransportOptions {
  /** It may hold `{hostname}`, `{pid}` and `{date:yyyy-MM}`. Folders are made. */
  path: string
  /** Writes in batches: faster, but a kill can lose the last 100 ms. */
  buffer?: boolean
  /** How much to keep, the current file included: 7, '30d', '1GB' or `{ count, age, size }`. */
  keep?: Keep
  /** Gzips each file that is finished, in the background. */
  compress?: boolean
}

export const FILE_RULES: is.Rules<FileOptions> = {
  path: is.required(is.text),
  level: levelRule,
  buffer: is.boolean,
  keep: keepRule,
  compress: is.boolean,
}
