import { encodeFields, withKeys } from '../record/fields'
import { bytesAtMost } from '../record/json'
import { keysFor } from '../record/keys'
import { mergeFields, tryGet, tryHas } from '../record/read'
import type { Fields } from '../record/types'
import { maskerFor } from '../redaction/masker'
import type { Redact } from '../redaction/options'
import { withReadCache } from '../runtime/read-cache'
import { fieldsByToJson } from './arguments'
import type { Bindings } from './bindings'
import { fieldRules } from './encode'
import { BINDINGS, CORE, FOLLOWS_DEFAULT, type InternalLogger, parentOf, POLICY } from './internals'
import { levelOfName } from './level-spec'
import { readSerializers } from './serializers'

type Child = InternalLogger['child']

interface ChildOptions {
  level?: unknown
  redact?: Redact | null
  serializers?: object
  formatters?: { bindings?: (bindings: object) => object }
}

const NAME_KEY = ['name']

export const noChildHook = (): void => {}

/** Makes the child() method. Unlike pino's, it masks the bindings, limits them and repeats no key. */
export function createChildMethod(pinoChild: Child): Child {
  return function child(
    this: InternalLogger,
    bindings: Fields,
    options?: ChildOptions | null,
  ): InternalLogger {
    if (typeof bindings !== 'object' || bindings === null) {
      throw new TypeError('child: "bindings" takes an object.')
    }
    const logger =
      options && hasMoreThanLevel(options)
        ? childByPino(this, options, pinoChild)
        : (Object.create(this) as InternalLogger)
    const level = withReadCache(() => {
      addBindings(logger, options?.formatters?.bindings?.(bindings) ?? bindings)
      return options?.level || levelOfName(this[CORE].namedLevels, nameIn(bindings))
    })
    if (level) logger.level = level as string
    this.onChild(logger)
    return logger
  }
}

/** Most bindings have no name, which is quicker to see than to read one. */
const nameIn = (bindings: object): unknown =>
  tryHas(bindings, 'name') ? tryGet(bindings, 'name') : undefined

function hasMoreThanLevel(options: object): boolean {
  for (const key in options) if (key !== 'level') return true
  return false
}

/** Has pino's child() apply serializers, formatters, custom levels and the message prefix. */
function childByPino(
  parent: InternalLogger,
  { redact, level, ...options }: ChildOptions,
  pinoChild: Child,
): InternalLogger {
  // In pino, a child's paths replace its parent's.
  const inherited = parent[CORE].pinoRules ? undefined : parent[POLICY].masker
  const masker =
    redact === undefined || redact === null ? undefined : maskerFor('child', redact, inherited)
  if (options.serializers) options.serializers = readSerializers(options.serializers)
  // pino would call the hook before the bindings are in place.
  const { onChild } = parent
  const hasHook = onChild !== noChildHook
  if (hasHook) parent.onChild = noChildHook
  try {
    const logger = pinoChild.call(parent, {}, options)
    if (masker) logger[POLICY] = { ...parent[POLICY], masker, keys: keysFor(masker) }
    return logger
  } finally {
    if (hasHook) parent.onChild = onChild
  }
}

/** Adds fields to each record of `logger`. With `isOwn` they are lastword's, and keep their keys. */
export function addBindings(logger: InternalLogger, given: object, isOwn = false): void {
  const fields = tryHas(given, 'toJSON') ? fieldsByToJson(logger, given) : given
  const inherited = Object.hasOwn(logger, BINDINGS)
    ? logger[BINDINGS]
    : () => parentOf(logger)[BINDINGS]()
  let from = inherited()
  let bindings = encodeBindings(logger, from, fields, isOwn)
  if (!logger[FOLLOWS_DEFAULT]) {
    logger[BINDINGS] = constant(bindings)
    return
  }
  // A new default logger has other base fields and may mask more, so the bindings are encoded again.
  const snapshot = mergeFields(fields)
  logger[BINDINGS] = () => {
    if (from !== inherited())
      bindings = encodeBindings(logger, (from = inherited()), snapshot, isOwn)
    return bindings
  }
}

/** A closure made inside addBindings() would keep the fields alive, which may hold a request. */
const constant = (bindings: Bindings) => (): Bindings => bindings

function encodeBindings(
  logger: InternalLogger,
  from: Bindings,
  fields: object,
  isOwn: boolean,
): Bindings {
  const { recordBytes } = logger[POLICY].limits
  // Bindings may take up half of a record.
  const bytes = (recordBytes >> 1) - bytesAtMost(from.json, recordBytes)
  if (isOwn) {
    const encoded = encodeFields(withKeys(fields), fieldRules(logger, []), bytes)
    // A redact path for `hostname` hides that field, and not the name elsewhere in the record.
    if (tryHas(fields, 'hostname')) encoded.known = undefined
    return from.withOwn(encoded)
  }
  // A child may rename the logger, though a single record may not.
  const renames = typeof nameIn(fields) === 'string'
  const reserved = renames ? from.reserved.filter((key) => key !== 'name') : from.reserved
  const encoded = encodeFields(withKeys(fields), fieldRules(logger, reserved), bytes)
  return from.with(encoded, renames ? NAME_KEY : undefined)
}

/** Makes a child with fields of lastword's own. A user's field of the same name gets an underscore. */
export function withOwnFields(logger: InternalLogger, fields: object): InternalLogger {
  const child = Object.create(logger) as InternalLogger
  addBindings(child, fields, true)
  return child
}
