import { isObject } from '../../options/check'
import { mergeFields } from '../../record/read'
import type { Fields } from '../../record/types'
import { parseLevel } from './level'
import { parseTime } from './time'

// The keys under which pino, winston and their usual formatters put the level, time and message.
const LEVEL_KEYS = ['level', 'severity', 'log.level']
const TIME_KEYS = ['time', 'timestamp', '@timestamp', 'ts']
const MESSAGE_KEYS = ['msg', 'message', '@message']

/** winston leaves `time` to its users, and dates an uncaught exception under `date`. */
const WINSTON_TIME_KEYS = ['timestamp', ...TIME_KEYS, 'date']

/** A record from any logger, with its level, time and message found and parsed. */
export class LoggedRecord {
  readonly fields: Fields
  readonly levelKey: string | undefined
  readonly level: number | undefined

  constructor(fields: Fields) {
    // winston's logstash format keeps all but the message and the time one level down.
    const { '@fields': inner } = fields
    this.fields = isObject(inner) ? mergeFields(inner, fields, { '@fields': undefined }) : fields
    this.levelKey = firstKeyIn(this.fields, LEVEL_KEYS)
    this.level = this.levelKey === undefined ? undefined : parseLevel(this.fields[this.levelKey])
  }

  get messageKey(): string | undefined {
    return firstKeyIn(this.fields, MESSAGE_KEYS)
  }

  get message(): unknown {
    return this.fields[this.messageKey ?? 'msg']
  }

  get timeKey(): string | undefined {
    const isWinston = typeof this.fields.level === 'string' && this.messageKey === 'message'
    return firstKeyIn(this.fields, isWinston ? WINSTON_TIME_KEYS : TIME_KEYS)
  }

  get time(): number | undefined {
    return parseTime(this.fields[this.timeKey ?? 'time'])
  }
}

function firstKeyIn(fields: Fields, keys: string[]): string | undefined {
  for (const key of keys) if (fields[key] !== undefined) return key
  return undefined
}

const hasAny = (fields: Fields, keys: string[]): boolean => firstKeyIn(fields, keys) !== undefined

/** Tells a record from other JSON that a program has printed. */
export function isRecord(fields: Fields): boolean {
  return (
    hasAny(fields, LEVEL_KEYS) ||
    hasAny(fields, ['msg', 'err', '@fields']) ||
    (hasAny(fields, MESSAGE_KEYS) && hasAny(fields, [...TIME_KEYS, 'stack']))
  )
}

/** A stricter test than `isRecord`, for JSON that shares its line with other text. */
export function isStrictRecord(fields: Fields): boolean {
  return hasAny(fields, LEVEL_KEYS) && (hasAny(fields, TIME_KEYS) || hasAny(fields, MESSAGE_KEYS))
}
