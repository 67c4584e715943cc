type Method = (this: unknown, ...args: unknown[]) => unknown

/**
 * Wraps a method and returns the undo. If other code has wrapped ours since, taking it out would
 * take theirs out too, so ours stays and passes every call through.
 */
export function patch<Target extends object>(
  target: Target,
  key: keyof Target & string,
  wrap: (original: Method) => Method,
): () => void {
  const methods = target as Record<string, unknown>
  const before = Object.getOwnPropertyDescriptor(target, key)
  const original = methods[key] as Method
  let current = wrap(original)
  const patched: Method = function (...args) {
    return current.apply(this, args)
  }
  methods[key] = patched
  return () => {
    current = original
    if (methods[key] !== patched) return
    if (before) Object.defineProperty(target, key, before)
    else delete methods[key]
  }
}
