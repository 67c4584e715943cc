import { types } from 'node:util'
import { cut, cutKey, cutMarker } from '../../record/json'
import type { Masker } from '../../redaction/masker'
import { isObjectOrFunction, setField } from '../../record/read'
import type { Fields } from '../../record/types'
import { copyString } from '../../traceback/cache'

// A copy is made at the throw, since a `finally` may change the values before they are logged.
// It reads property descriptors and skips proxies, so none of the program's code runs.

const MAX_VARIABLES = 30
const MAX_ITEMS = 20
const MAX_TEXT = 200
/** Masking looks this far past a cut, so that a secret is not missed for having lost its end. */
const MASK_MARGIN = 1024

/** The arguments that Node passes to each CommonJS module. */
const MODULE_ARGUMENTS = new Set(['exports', 'require', 'module', '__filename', '__dirname'])

/** The variables of one call, from its scopes. An inner scope comes first, and hides an outer one. */
export function copyVariables(scopes: object[], isTopLevel: boolean, masker: Masker): Fields {
  const variables = new Map<string, unknown>()
  for (const scope of scopes) {
    for (const name of Object.keys(scope)) {
      const found = descriptorOf(scope, name)
      if (!found || variables.has(name)) continue
      // Imports and declarations would crowd out the data.
      if (isTopLevel && (MODULE_ARGUMENTS.has(name) || isCode(found.value))) continue
      variables.set(name, found.value)
    }
  }
  return fieldsOf(variables, variables.size, MAX_VARIABLES, (value) => copyShallow(value, masker))
}

const isCode = (value: unknown): boolean =>
  typeof value === 'function' || types.isModuleNamespaceObject(value)

/** Copies a value with one level of its contents. */
function copyShallow(value: unknown, masker: Masker): unknown {
  if (typeof value !== 'object' || value === null || isOpaque(value))
    return summarize(value, masker)
  const copy = (item: unknown): unknown => summarize(item, masker)
  if (types.isMap(value)) {
    const entries = take(Map.prototype.entries.call(value) as Iterable<[unknown, unknown]>)
    const named = entries.map(([key, item]) => [String(copy(key)), item] as const)
    return fieldsOf(named, sizeOf(value), MAX_ITEMS, copy)
  }
  if (Array.isArray(value) || types.isSet(value)) {
    const size = sizeOf(value)
    const items = types.isSet(value)
      ? take(Set.prototype.values.call(value) as Iterable<unknown>)
      : Array.from({ length: Math.min(size, MAX_ITEMS) }, (_, index) => ownValue(value, index))
    const missing = size - items.length
    return [...items.map(copy), ...(missing > 0 ? [cutMarker(missing, 'item')] : [])]
  }
  const keys = Object.keys(value)
  if (keys.length === 0 && classOf(value) !== 'Object') return copy(value)
  const entries = keys.slice(0, MAX_ITEMS).map((key) => [key, ownValue(value, key)] as const)
  return fieldsOf(entries, keys.length, MAX_ITEMS, copy)
}

const isOpaque = (value: object): boolean =>
  types.isProxy(value) ||
  value === process.env ||
  ArrayBuffer.isView(value) ||
  types.isNativeError(value) ||
  types.isPromise(value) ||
  types.isBoxedPrimitive(value)

/** Keeps a primitive, and gives a label such as `[Array(3)]` for anything else. */
function summarize(value: unknown, masker: Masker): unknown {
  if (typeof value === 'string') return truncate(value, masker)
  if (typeof value === 'bigint' || typeof value === 'symbol')
    return summarize(String(value), masker)
  // JSON has no form for these, and they are often the very reason for the error.
  if (value === undefined || (typeof value === 'number' && !Number.isFinite(value)))
    return `[${value}]`
  if (!isObjectOrFunction(value)) return value
  if (types.isProxy(value)) return '[Proxy]'
  if (value === process.env) return '[process.env]'
  if (types.isDate(value) && !Number.isNaN(Date.prototype.getTime.call(value)))
    return Date.prototype.toISOString.call(value)
  const isSized = Array.isArray(value) || types.isMap(value) || types.isSet(value)
  if (isSized || types.isTypedArray(value)) return `[${classOf(value)}(${sizeOf(value)})]`
  const isFunction = typeof value === 'function'
  const detail = isFunction
    ? ownValue(value, 'name')
    : types.isNativeError(value) && ownValue(value, 'message')
  const text = typeof detail === 'string' && detail !== '' ? `: ${truncate(detail, masker)}` : ''
  return `[${isFunction ? 'Function' : classOf(value)}${text}]`
}

function truncate(text: string, masker: Masker): string {
  // A short string may be a slice, which keeps the whole of its source alive.
  if (text.length <= MAX_TEXT) return copyString(text)
  const start = text.slice(0, MAX_TEXT + MASK_MARGIN)
  const masked = masker.maskText(start)
  const fullLength = masked.length + text.length - start.length
  return copyString(cut(masked, Math.min(MAX_TEXT, masked.length), fullLength))
}

function fieldsOf(
  entries: Iterable<readonly [string, unknown]>,
  size: number,
  max: number,
  copy: (value: unknown) => unknown,
): Fields {
  const fields: Fields = {}
  for (const [key, value] of take(entries, max)) setField(fields, cut(key, MAX_TEXT), copy(value))
  if (size > max) fields[cutKey(fields)] = cutMarker(size - max, 'key')
  return fields
}

function take<Item>(items: Iterable<Item>, max = MAX_ITEMS): Item[] {
  const taken: Item[] = []
  for (const item of items) if (taken.push(item) >= max) break
  return taken
}

function descriptorOf(value: object, key: PropertyKey): PropertyDescriptor | undefined {
  try {
    return types.isProxy(value) ? undefined : Object.getOwnPropertyDescriptor(value, key)
  } catch {
    // The variable is not initialized yet, or the optimizer has removed it.
    return undefined
  }
}

function ownValue(value: object, key: PropertyKey): unknown {
  const found = descriptorOf(value, key)
  return found && !('value' in found) ? '[Getter]' : found?.value
}

function classOf(value: object): string {
  const prototype = Object.getPrototypeOf(value) as object | null
  const constructor = prototype && ownValue(prototype, 'constructor')
  const name = isObjectOrFunction(constructor) && ownValue(constructor, 'name')
  return typeof name === 'string' && name !== '' ? cut(name, MAX_TEXT) : 'Object'
}

/** Uses the built-in getter, because a subclass may have overridden `size` or `length`. */
function sizeOf(value: object): number {
  if (Array.isArray(value)) return value.length
  if (types.isTypedArray(value)) return Reflect.get(Uint8Array.prototype, 'length', value)
  return Reflect.get(types.isMap(value) ? Map.prototype : Set.prototype, 'size', value)
}
