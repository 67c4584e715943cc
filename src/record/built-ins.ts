import { types } from 'node:util'
import { getOnce } from '../runtime/read-cache'
import { cutKey, cutMarker } from './json'
import { className, tryGet, setField } from './read'
import type { Fields } from './types'

const SHOWN_BYTES = 64
const KEYED_BY_NAME = new Set(['Headers', 'URLSearchParams', 'FormData'])
const OPAQUE = new Set([
  'Promise',
  'WeakMap',
  'WeakSet',
  'WeakRef',
  'Generator',
  'AsyncGenerator',
  'Blob',
  'File',
])

/** The contents of a Map or a Set, already cut to `limits.items`. */
export class LimitedItems {
  constructor(readonly contents: unknown[] | Fields) {}
}

/** A readable form of a built-in object that JSON shows as `{}` or at great length; else undefined. */
export function describeBuiltIn(value: object, items: number): unknown {
  if (types.isDate(value))
    return Number.isNaN(value.getTime()) ? 'Invalid Date' : value.toISOString()
  // Each of these checks is a call into C++, and an ordinary instance has no tag.
  if (!(Symbol.toStringTag in value)) return describeRegExpOrBoxed(value)
  if (types.isMap(value)) return fromEntries(value, value.size, items)
  if (types.isSet(value)) return fromItems(value, value.size, items)
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return fromBinary(value, items)
  const tag = getOnce(value, Symbol.toStringTag) as string
  if (KEYED_BY_NAME.has(tag)) return fromNamedValues(value as object as Iterable<[string, unknown]>)
  return OPAQUE.has(tag) ? `[${tag}]` : describeRegExpOrBoxed(value)
}

function describeRegExpOrBoxed(value: object): unknown {
  if (types.isRegExp(value)) return String(value)
  return types.isBoxedPrimitive(value) ? value.valueOf() : undefined
}

function take<T>(iterable: Iterable<T>, count: number): T[] {
  const taken: T[] = []
  for (const item of iterable) if (taken.push(item) >= count) break
  return taken
}

function fromItems(iterable: Iterable<unknown>, size: number, items: number): LimitedItems {
  const list = take(iterable, items)
  if (size > list.length) list.push(cutMarker(size - list.length, 'item'))
  return new LimitedItems(list)
}

/** A Map becomes an object where its keys allow it, or else a list of pairs. */
function fromEntries(map: Iterable<[unknown, unknown]>, size: number, items: number): LimitedItems {
  const entries = take(map, items)
  const fields: Fields = {}
  for (const [key, value] of entries) {
    if ((typeof key !== 'string' && typeof key !== 'number') || Object.hasOwn(fields, key)) {
      // A pair with a name stays an object, so that it is masked by that name.
      const pairs = entries.map(([key, value]) =>
        typeof key === 'string' ? { [key]: value } : [key, value],
      )
      return fromItems(pairs, size, items)
    }
    setField(fields, String(key), value)
  }
  if (size > entries.length) fields[cutKey(fields)] = cutMarker(size - entries.length, 'key')
  return new LimitedItems(fields)
}

function fromNamedValues(pairs: Iterable<[string, unknown]>): Fields {
  const lists = new Map<string, unknown[]>()
  for (const [name, value] of pairs) {
    if (!lists.get(name)?.push(value)) lists.set(name, [value])
  }
  return Object.fromEntries(
    [...lists].map(([name, list]) => [name, list.length === 1 ? list[0] : list]),
  )
}

function fromBinary(
  value: ArrayBufferView | ArrayBufferLike,
  items: number,
): LimitedItems | string {
  if (types.isTypedArray(value) && !types.isUint8Array(value))
    return fromItems(value, value.length, items)
  const [memory, offset] = ArrayBuffer.isView(value) ? [value.buffer, value.byteOffset] : [value, 0]
  const shown = Buffer.from(memory, offset, Math.min(value.byteLength, SHOWN_BYTES))
  const missing = value.byteLength - shown.length
  const hex = shown.toString('hex').replace(/../g, ' $&')
  return `<${className(value)}${hex}${missing > 0 ? ` ${cutMarker(missing, 'byte')}` : ''}>`
}

export function functionMarker(value: object): string {
  const name = tryGet(value, 'name')
  return typeof name === 'string' && name !== '' ? `[Function: ${name}]` : '[Function]'
}
