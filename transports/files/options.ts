import * as is from '../../src/options/check'
import { levelRule } from '../../src/output/levels'
import type { TransportOptions } from '../../src/output/transport'
import { parseSize } from './units'

export interface FileOptions extends TransportOptions {
  /** It may hold `{hostname}`, `{pid}` and `{date:yyyy-MM}`. Folders are made. */
  path: string
  /** Writes in batches: faster, but a kill can lose the last 100 ms. */
  buffer?: boolean
}

export const FILE_RULES: is.Rules<FileOptions> = {
  path: is.required(is.text),
  level: levelRule,
  buffer: is.boolean,
}

export const sizeRule = is.rule(
  "a number of bytes or a size such as '10MB'",
  (value) => parseSize(value) !== undefined,
)
