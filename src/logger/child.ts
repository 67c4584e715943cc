import { encodeFields, withKeys } from '../record/fields'
import { bytesAtMost } from '../record/json'
import { keysFor } from '../record/keys'
import { maskerFor } from '../redaction/masker'
import type { Redact } from '../redaction/options'
import { tryHas, mergeFields, tryGet } from '../record/read'
import type { Fields } from '../record/types'
import { withReadCache } from '../runtime/read-cache'
import type { Bindings } from './bindings'
import { fieldRules } from './encode'
import { BINDINGS, CORE, FOLLOWS_DEFAULT, type InternalLogger, parentOf, POLICY } from './internals'
import { levelOfName } from './level-spec'
import { fieldsByToJson } from './arguments'

type Child = InternalLogger['child']

interface ChildOptions {
  level?: unknown
  redact?: Redact
  formatters?: { bindings?: (bindings: object) => object }
}

const NAME = ['name']

export const noChildHook = (): void => {}

/** pino's child(), with bindings that are masked, bounded and free of repeats. */
export function childMethod(pinoChild: Child): Child {
  return function child(
    this: InternalLogger,
    bindings: Fields,
    options?: ChildOptions | null,
  ): InternalLogger {
    if (typeof bindings !== 'object' || bindings === null) {
      throw new TypeError('child: "bindings" takes an object.')
    }
    const logger =
      options && needsPino(options)
        ? derive(this, options, pinoChild)
        : (Object.create(this) as InternalLogger)
    const level = withReadCache(() => {
      bind(logger, options?.formatters?.bindings?.(bindings) ?? bindings)
      return options?.level || levelOfName(this[CORE].namedLevels, tryGet(bindings, 'name'))
    })
    if (level) logger.level = level as string
    this.onChild(logger)
    return logger
  }
}

function needsPino(options: object): boolean {
  for (const key in options) if (key !== 'level') return true
  return false
}

/** Leaves serializers, formatters, custom levels and the message prefix to pino. */
function derive(
  parent: InternalLogger,
  { redact, level, ...options }: ChildOptions,
  pinoChild: Child,
): InternalLogger {
  const masker =
    redact === undefined || redact === null
      ? undefined
      : maskerFor('child', redact, parent[POLICY].masker)
  // pino would call the hook before the bindings are in place.
  const { onChild } = parent
  const muted = onChild !== noChildHook
  if (muted) parent.onChild = noChildHook
  try {
    const logger = pinoChild.call(parent, {}, options)
    if (masker) logger[POLICY] = { ...parent[POLICY], masker, keys: keysFor(masker) }
    return logger
  } finally {
    if (muted) parent.onChild = onChild
  }
}

/** Adds `fields` to each record of `logger`. If they are `ours`, no field of the user's replaces them. */
export function bind(logger: InternalLogger, given: object, ours = false): void {
  const fields = tryHas(given, 'toJSON') ? fieldsByToJson(logger, given) : given
  const inherited = Object.hasOwn(logger, BINDINGS)
    ? logger[BINDINGS]
    : () => parentOf(logger)[BINDINGS]()
  let from = inherited()
  let bindings = extend(logger, from, fields, ours)
  if (!logger[FOLLOWS_DEFAULT]) {
    logger[BINDINGS] = constant(bindings)
    return
  }
  // Another default logger has other base fields and may mask more, so they are encoded anew.
  const snapshot = mergeFields(fields)
  logger[BINDINGS] = () => {
    if (from !== inherited()) bindings = extend(logger, (from = inherited()), snapshot, ours)
    return bindings
  }
}

/** Apart from bind(), so that the closure keeps no request alive. */
const constant = (bindings: Bindings) => (): Bindings => bindings

function extend(logger: InternalLogger, from: Bindings, fields: object, ours: boolean): Bindings {
  const { recordBytes } = logger[POLICY].limits
  // Bindings may take up half of a record.
  const bytes = (recordBytes >> 1) - bytesAtMost(from.json, recordBytes)
  if (ours) {
    const encoded = encodeFields(withKeys(fields), fieldRules(logger, []), bytes)
    // A host name that a path hides is no secret elsewhere in the record.
    if (tryHas(fields, 'hostname')) encoded.known = undefined
    return from.yielding(encoded.keys).with(encoded, encoded.keys)
  }
  // A child may rename the logger, though a single record may not.
  const renames = typeof tryGet(fields, 'name') === 'string'
  const reserved = renames ? from.reserved.filter((key) => key !== 'name') : from.reserved
  const encoded = encodeFields(withKeys(fields), fieldRules(logger, reserved), bytes)
  return from.with(encoded, renames ? NAME : undefined)
}

/** A child whose fields are ours: a user's field of the same name gets an underscore. */
export function withOwnFields(logger: InternalLogger, fields: object): InternalLogger {
  const child = Object.create(logger) as InternalLogger
  bind(child, fields, true)
  return child
}
