import { existsSync, statSync } from 'node:fs'
import * as is from '../../src/options/check'
import { BIGINT_STATS } from '../../src/output/descriptor'
import type { Transport } from '../../src/output/transport'
import { FILE_RULES, type FileOptions, parseSize, sizeRule } from './options'
import { NUMBER, parsePath, Pattern } from './pattern'
import { RollSink } from './roll-sink'

export interface RollOptions extends FileOptions {
  /** The most that one file holds: bytes, or text such as '10MB'. Default '10MB' without `every`. */
  size?: number | string
  /** Starts a new file on the local hour, day or month. */
  every?: 'hour' | 'day' | 'month'
}

const DEFAULT_SIZE = '10MB'

const DATE_STAMPS = {
  hour: '.{date:yyyy-MM-dd-HH}',
  day: '.{date:yyyy-MM-dd}',
  month: '.{date:yyyy-MM}',
}

const RULES: is.Rules<RollOptions> = {
  ...FILE_RULES,
  size: sizeRule,
  every: is.oneOf(...Object.keys(DATE_STAMPS)),
}

/**
 * JSON lines in numbered files, such as app.1.log or app.2026-12-21.1.log.
 *
 * @example
 * const logs = roll({ path: 'logs/app.log', every: 'day', keep: '30d', compress: true })
 * createLogger({ transports: [logs] }).info('started')
 */
export function roll(options: RollOptions): Transport {
  is.checkOptions('roll', options, RULES)
  const { path, every, size = every ? undefined : DEFAULT_SIZE } = options
  if (isStream(path)) throw is.badOption('roll', 'path', 'a file, not a device or a pipe', path)
  const extension = /(?<=[^/\\])\.[^./\\{}]+$/.exec(path)?.[0] ?? ''
  const stem = path.slice(0, path.length - extension.length).replace(/[/\\]$/, '$&app')
  const pattern = new Pattern([
    ...parsePath('roll', `${stem}${every ? DATE_STAMPS[every] : ''}.`),
    NUMBER,
    extension || '.log',
  ])
  return new RollSink(pattern, parseSize(size) ?? Infinity, options)
}

function isStream(path: string): boolean {
  if (/^\/dev\/(std(out|err)|fd\/\d+)$/.test(path)) return true
  const found = existsSync(path) && statSync(path, BIGINT_STATS)
  return found && !found.isFile() && !found.isDirectory()
}
