// What a proxy of a class would lose: its private statics, and its reflect-metadata.
import type { Callable } from './types'

// A private static belongs to one object, and cannot be reached through a proxy. Nothing but the source
// text of a class shows whether it has any, either as written or as tsc and esbuild compile them.

const DECLARATION = /(?:[{};\n]|\*\/)\s*static\s*(?:(?:async|get|set|accessor)\b\s*)?\*?\s*#/
/** Matches a compiler's helper for private members, up to the object that it is called on. */
const HELPER_CALL = String.raw`__(?:classPrivateField|private)[A-Z]\w*\)?\(\s*(?:\w+\s*=\s*)?`
const HELPER_ON_THIS = new RegExp(`${HELPER_CALL}this\\b`)

const sourceOf = (fn: unknown): string =>
  typeof fn === 'function' ? Function.prototype.toString.call(fn) : ''

/** The names under which a class's own code may reach whatever a decorator put in its place. */
const aliasesOf = (target: { name: string }): string =>
  `(?:_?${String(target.name).replace(/\W/g, '.')}_?\\d*|\\w+\\.constructor)`

export function hasPrivateStatics(target: { name: string }): boolean {
  const source = sourceOf(target)
  return (
    source.startsWith('class') &&
    (DECLARATION.test(source) || hasCompiledPrivateStatics(target, source))
  )
}

function hasCompiledPrivateStatics(target: { name: string }, source: string): boolean {
  if (new RegExp(`${HELPER_CALL}${aliasesOf(target)}\\s*,`).test(source)) return true
  return Reflect.ownKeys(target).some((key) => {
    const member = Object.getOwnPropertyDescriptor(target, key) as Record<string, unknown>
    return [member.value, member.get, member.set].map(sourceOf).some((text) => {
      if (text.startsWith('class')) return false
      // A method that has a guard of its own shows no source.
      return HELPER_ON_THIS.test(text.includes('[native code]') ? source : text)
    })
  })
}

/**
 * Where the private statics of a class are once a decorator has replaced it: on the `replacement`,
 * on the `original`, or `lost`, as its own code then looks for them on the wrong one.
 */
export function privateStaticsAfterDecorator(target: {
  name: string
}): 'replacement' | 'original' | 'lost' {
  const source = sourceOf(target)
  // For standard decorators, tsc moves them over.
  if (!hasPrivateStatics(target) || /\b_classThis\b/.test(source)) return 'replacement'
  if (!DECLARATION.test(source)) return 'lost'
  return /(?:\w_\d+|\.constructor)\??\.#/.test(source) ? 'lost' : 'original'
}

/** Traps with which the static methods and accessors of a class get the class, and not its proxy. */
export function staticTraps<Class extends object>(
  target: Class,
  proxy: () => Class,
): ProxyHandler<Class> {
  const unwrap = (self: unknown): unknown => (self === proxy() ? target : self)
  const methods = new WeakMap<object, Callable>()
  const callOnTarget: ProxyHandler<Callable> = {
    apply(method, self, args) {
      const result: unknown = Reflect.apply(method, unwrap(self), args)
      return result === target ? proxy() : result
    },
  }
  return {
    get(_, key, receiver) {
      const value: unknown = Reflect.get(target, key, unwrap(receiver))
      if (typeof value !== 'function') return value
      const own = Object.getOwnPropertyDescriptor(target, key)
      // A field is no method, and a proxy has to give what is frozen as it is.
      if (!own?.writable || own.enumerable) return value
      if (!methods.has(value)) methods.set(value, proxyOf(value as Callable, callOnTarget))
      return methods.get(value)
    },
    set: (_, key, value, receiver) => Reflect.set(target, key, value, unwrap(receiver)),
  }
}

/** The functions that reflect-metadata adds to Reflect, where the application has loaded it. */
interface Metadata {
  getOwnMetadataKeys?(target: object, key?: string): unknown[]
  getOwnMetadata(name: unknown, target: object, key?: string): unknown
  defineMetadata(name: unknown, value: unknown, target: object, key?: string): void
}

/** A proxy of `fn` that has its reflect-metadata too. */
export function proxyOf<Fn extends object>(fn: Fn, traps: ProxyHandler<Fn>): Fn {
  const proxy = new Proxy(fn, traps)
  copyMetadata(fn, proxy)
  return proxy
}

/** reflect-metadata keys its data by identity, which is the one thing that a proxy does not keep. */
function copyMetadata(from: object, to: object): void {
  const metadata = Reflect as unknown as Metadata
  if (!metadata.getOwnMetadataKeys) return
  for (const key of [undefined, ...Object.getOwnPropertyNames(from)]) {
    for (const name of metadata.getOwnMetadataKeys(from, key)) {
      metadata.defineMetadata(name, metadata.getOwnMetadata(name, from, key), to, key)
    }
  }
}
