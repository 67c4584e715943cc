import type pino from 'pino'
import * as is from '../options/check'
import { type Level, levelRule, LEVELS } from '../output/levels'
import type { ErrorListener } from '../output/output'
import type { PinoTransportOptions, Transport } from '../output/transport'
import type { PolicyOptions } from '../record/policy'
import { tryGet } from '../record/read'
import { redactRule } from '../redaction/options'

type PinoOption =
  | 'base'
  | 'customLevels'
  | 'enabled'
  | 'errorKey'
  | 'formatters'
  | 'hooks'
  | 'messageKey'
  | 'mixin'
  | 'mixinMergeStrategy'
  | 'msgPrefix'
  | 'onChild'
  | 'serializers'
  | 'timestamp'

export interface LoggerOptions<Levels extends string = never>
  extends Omit<PolicyOptions, 'redact'>, Pick<pino.LoggerOptions<Levels>, PinoOption> {
  /** More to mask, pino's list of paths, or false to mask nothing. */
  redact?: PolicyOptions['redact'] | null
  name?: string
  /** `'info'`, or per logger name: `'info,db=debug'`. The default comes from LOG_LEVEL. */
  level?: Level
  /** The default is pretty() on a terminal and stdout() elsewhere; see LOG_FORMAT and LOG_FILE. */
  transports?: Transport[]
  /** pino's option. Its targets replace the default transports, and add to `transports`. */
  transport?: PinoTransportOptions | false | undefined
  /** Gives each record `caller: { file, line, function }`. */
  caller?: boolean
  /** Keeps this many records below the level, and attaches them to the next error. */
  breadcrumbs?: number
  /** Whether fatal() ends the process. Default true. */
  exitOnFatal?: boolean
  /** The deadline for flushing and for shutdown. Default 5000. */
  timeoutMs?: number
  /** Takes the logger's own failures, which otherwise go to the other transports. */
  onError?: ErrorListener
}

const OWNER = 'createLogger'
const MAX_BREADCRUMBS = 1000

/** The names that a custom level may not have, because its method would replace that member. */
const LOGGER_MEMBERS =
  /^(?:exception|critical|silent|child|level|levels|flush|flushSync|close|bindings|on|once|emit)$/

const transport = is.rule(
  'a transport, or an object with write(line)',
  (value) => typeof tryGet(value, 'write') === 'function',
)

const timeFunction = is.rule(
  'a function that returns part of a record, such as ,"time":1',
  (value) => {
    try {
      const part: unknown = (value as () => unknown)()
      return (
        part === '' ||
        (typeof part === 'string' &&
          part.startsWith(',') &&
          is.isObject(JSON.parse(`{${part.slice(1)}}`)))
      )
    } catch {
      return false
    }
  },
)

/** pino takes null for "none". The message does not offer it, since leaving the option out does the same. */
const orNull = (rule: is.Rule): is.Rule =>
  is.rule(rule.takes, (value) => value === null || value === undefined || rule.accepts(value))

const RULES: is.Rules<LoggerOptions> = {
  name: is.string,
  level: levelRule,
  transports: is.listOf(transport),
  transport: is.either(is.object, is.oneOf(false, null)),
  redact: orNull(redactRule),
  traceback: is.object,
  limits: is.object,
  caller: is.boolean,
  breadcrumbs: is.wholeNumber(0, MAX_BREADCRUMBS),
  exitOnFatal: is.boolean,
  timeoutMs: is.milliseconds,
  onError: is.either(is.func, is.oneOf('silent')),
  base: is.either(is.object, is.oneOf(null)),
  customLevels: is.object,
  enabled: is.boolean,
  errorKey: is.text,
  formatters: is.object,
  hooks: is.object,
  messageKey: is.text,
  mixin: is.func,
  mixinMergeStrategy: is.func,
  msgPrefix: is.string,
  onChild: is.func,
  serializers: is.object,
  timestamp: is.either(is.boolean, timeFunction),
}

export function checkLoggerOptions(options: LoggerOptions<string>): void {
  is.checkOptions(OWNER, options, RULES)
  const { formatters = {}, hooks = {}, serializers = {}, customLevels = {}, transports } = options
  is.checkOptions(
    OWNER,
    formatters,
    { level: is.func, bindings: is.func, log: is.func },
    'formatters.',
  )
  is.checkOptions(OWNER, hooks, { logMethod: is.func, streamWrite: is.func }, 'hooks.')
  for (const [key, serializer] of Object.entries(serializers))
    is.checkValue(OWNER, `serializers.${key}`, serializer, orNull(is.func))
  for (const [name, value] of Object.entries(customLevels)) {
    if (
      LOGGER_MEMBERS.test(name) ||
      (Object.hasOwn(LEVELS, name) && value !== tryGet(LEVELS, name))
    ) {
      throw is.badOption(
        OWNER,
        'customLevels',
        'names that are no level or method of the logger yet',
        name,
      )
    }
    is.checkValue(OWNER, `customLevels.${name}`, value, is.wholeNumber(0))
  }
  if (transports?.length === 0 && !options.transport) {
    throw is.badOption(
      OWNER,
      'transports',
      "at least one transport (for no output, use level: 'silent')",
      transports,
    )
  }
}
