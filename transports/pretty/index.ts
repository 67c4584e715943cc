import type { PrettyOptions as PinoPrettyOptions } from 'pino-pretty'
import * as is from '../../src/options/check'
import { CustomSink } from '../../src/output/custom-sink'
import { columnsOf, wantsColors } from '../../src/output/terminal'
import { levelRule } from '../../src/output/levels'
import type { LoggerSettings, Sink } from '../../src/output/sink'
import { descriptorSink } from '../../src/output/to-sink'
import type { Transport, TransportOptions } from '../../src/output/transport'
import { tryGet } from '../../src/record/read'
import type { Fields } from '../../src/record/types'
import { file } from '../files/file'
import { prettyFormatter } from './format'

export interface PrettyOptions
  extends TransportOptions, Omit<PinoPrettyOptions, 'destination' | 'append'> {
  /** By default there are colours on a terminal, unless NO_COLOR is set. */
  colors?: boolean
  /** A descriptor, a path, or an object with `write(text)`. Default 1, which is stdout. */
  destination?: number | string | { write(text: string): unknown }
}

const RULES: is.Rules<PrettyOptions> = {
  level: levelRule,
  colors: is.boolean,
  destination: is.either(
    is.rule('a descriptor', (value) => is.wholeNumber(1).accepts(value)),
    is.rule('a path', (value) => is.text.accepts(value)),
    is.rule('an object with write(text)', (value) => typeof tryGet(value, 'write') === 'function'),
  ),
  colorize: is.boolean,
  colorizeObjects: is.boolean,
  crlf: is.boolean,
  customColors: is.either(is.string, is.object),
  customLevels: is.either(is.string, is.object),
  customPrettifiers: is.object,
  errorLikeObjectKeys: is.listOf(is.string),
  errorProps: is.string,
  hideObject: is.boolean,
  ignore: is.string,
  include: is.string,
  levelFirst: is.boolean,
  levelKey: is.text,
  levelLabel: is.text,
  messageFormat: is.either(is.string, is.func, is.oneOf(false)),
  messageKey: is.text,
  minimumLevel: levelRule,
  singleLine: is.boolean,
  timestampKey: is.text,
  translateTime: is.either(is.boolean, is.string),
  useOnlyCustomProps: is.boolean,
  // Writes are always synchronous, and folders are always made.
  sync: is.boolean,
  mkdir: is.boolean,
}

/**
 * Text for people: pino-pretty, in this process, with tracebacks.
 *
 * @example
 * createLogger({ transports: [pretty({ singleLine: true })] }).info({ port: 3000 }, 'listening')
 */
export function pretty(options: PrettyOptions = {}): Transport {
  is.checkOptions('pretty', options, RULES)
  const { level, colors, destination: given = 1, ...others } = options
  const destination = given === process.stdout ? 1 : given === process.stderr ? 2 : given
  const colorize =
    colors ??
    others.colorize ??
    wantsColors(typeof destination === 'number' ? destination : undefined)
  const chosen = Object.fromEntries(
    Object.entries(others).filter(([, value]) => value !== undefined),
  )
  const columns = (): number | undefined =>
    typeof destination === 'number' ? columnsOf(destination) : undefined
  const formatterFor = ({ messageKey, levels }: LoggerSettings): ((record: Fields) => string) =>
    prettyFormatter({ messageKey, levels, ...chosen, colorize, columns })

  const sink = sinkFor(destination, level)
  let current = { settings: sink.settings, format: formatterFor(sink.settings) }
  sink.render = (line, settings) => {
    if (current.settings !== settings) current = { settings, format: formatterFor(settings) }
    return current.format(JSON.parse(line) as Fields)
  }
  return sink
}

function sinkFor(
  destination: Required<PrettyOptions>['destination'],
  level: PrettyOptions['level'],
): Sink {
  if (typeof destination === 'number') return descriptorSink('pretty', destination, { level })
  if (typeof destination === 'object') return new CustomSink(destination, 'pretty', level)
  return Object.assign(file({ path: destination, level }) as Sink, { name: 'pretty' })
}
