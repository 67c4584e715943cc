import { isObject } from '../../options/check'
import { mergeFields } from '../../record/read'
import type { Fields } from '../../record/types'
import { parseLevel } from './level'
import { parseTime } from './time'

// Where pino, winston and their usual formatters put the three things that every record has.
const LEVEL_KEYS = ['level', 'severity', 'log.level']
const TIME_KEYS = ['time', 'timestamp', '@timestamp', 'ts']
const MESSAGE_KEYS = ['msg', 'message', '@message']

/** winston leaves `time` to its users, and dates an uncaught exception under `date`. */
const WINSTON_TIME_KEYS = ['timestamp', ...TIME_KEYS, 'date']

/** A record as it stands in the log, with what was understood of it. */
export class LoggedRecord {
  readonly fields: Fields
  readonly levelKey: string | undefined
  readonly level: number | undefined

  constructor(fields: Fields) {
    // winston's logstash format keeps all but the message and the time one level down.
    const { '@fields': inner } = fields
    this.fields = isObject(inner) ? mergeFields(inner, fields, { '@fields': undefined }) : fields
    this.levelKey = keyAmong(this.fields, LEVEL_KEYS)
    this.level = this.levelKey === undefined ? undefined : parseLevel(this.fields[this.levelKey])
  }

  get messageKey(): string | undefined {
    return keyAmong(this.fields, MESSAGE_KEYS)
  }

  get message(): unknown {
    return this.fields[this.messageKey ?? 'msg']
  }

  get timeKey(): string | undefined {
    const isWinston = typeof this.fields.level === 'string' && this.messageKey === 'message'
    return keyAmong(this.fields, isWinston ? WINSTON_TIME_KEYS : TIME_KEYS)
  }

  get time(): number | undefined {
    return parseTime(this.fields[this.timeKey ?? 'time'])
  }
}

function keyAmong(fields: Fields, keys: string[]): string | undefined {
  for (const key of keys) if (fields[key] !== undefined) return key
  return undefined
}

const hasAny = (fields: Fields, keys: string[]): boolean => keyAmong(fields, keys) !== undefined

/** Tells a record from other JSON that a program has printed. */
export function isRecord(fields: Fields): boolean {
  return (
    hasAny(fields, LEVEL_KEYS) ||
    hasAny(fields, ['msg', 'err', '@fields']) ||
    (hasAny(fields, MESSAGE_KEYS) && hasAny(fields, [...TIME_KEYS, 'stack']))
  )
}

/** The stricter test, for JSON that follows other text on its line. */
export function isSurelyRecord(fields: Fields): boolean {
  return hasAny(fields, LEVEL_KEYS) && (hasAny(fields, TIME_KEYS) || hasAny(fields, MESSAGE_KEYS))
}
