import { existsSync, statSync } from 'node:fs'
import * as is from '../../src/options/check'
import { BIGINT_STATS } from '../../src/output/descriptor'
import type { Transport } from '../../src/output/transport'
import { sizeRule } from './keep'
import { Numbering } from './numbering'
import { FILE_RULES, type FileOptions } from './options'
import { NUMBER, parsePath, Pattern } from './pattern'
import { RollSink } from './roll-sink'
import { parseSize } from './units'

export interface RollOptions extends FileOptions {
  /** The most that one file holds: bytes, or text such as '10MB'. Default '10MB' without `every`. */
  size?: number | string
  /** Starts a new file on the local hour, day or month. */
  every?: 'hour' | 'day' | 'month'
}

const DEFAULT_SIZE = '10MB'

/** pino-roll has no months. Woken daily, the transport finds that the name changes monthly. */
const PERIODS = {
  hour: { stamp: '.{date:yyyy-MM-dd-HH}', frequency: 'hourly' },
  day: { stamp: '.{date:yyyy-MM-dd}', frequency: 'daily' },
  month: { stamp: '.{date:yyyy-MM}', frequency: 'daily' },
} as const

const RULES: is.Rules<RollOptions> = {
  ...FILE_RULES,
  size: sizeRule,
  every: is.oneOf(...Object.keys(PERIODS)),
}

/** JSON lines in numbered files, named as pino-roll names them: app.1.log, app.2026-12-21.1.log. */
export function roll(options: RollOptions): Transport {
  is.checkOptions('roll', options, RULES)
  const { path, every, size = every ? undefined : DEFAULT_SIZE } = options
  if (isStream(path)) throw is.badOption('roll', 'path', 'a file, not a device or a pipe', path)
  const period = every && PERIODS[every]
  const extension = /(?<=[^/\\])\.[^./\\{}]+$/.exec(path)?.[0] ?? ''
  const stem = path.slice(0, path.length - extension.length).replace(/[/\\]$/, '$&app')
  const pattern = new Pattern([
    ...parsePath('roll', `${stem}${period?.stamp ?? ''}.`),
    NUMBER,
    extension || '.log',
  ])
  const rules = { size: parseSize(size), frequency: period?.frequency }
  return new RollSink(new Numbering(pattern), rules, options)
}

function isStream(path: string): boolean {
  if (/^\/dev\/(std(out|err)|fd\/\d+)$/.test(path)) return true
  const found = existsSync(path) && statSync(path, BIGINT_STATS)
  return found && !found.isFile() && !found.isDirectory()
}
