type Method = (this: unknown, ...args: unknown[]) => unknown

/**
 * Wraps a method and returns the undo. If other code has wrapped the method again since, removing
 * this wrapper would remove that one too. It then stays, and passes every call through.
 */
export function patch<Target extends object>(
  target: Target,
  key: keyof Target & string,
  wrap: (original: Method) => Method,
): () => void {
  return replaceMethod(target, key, (original, state) => {
    const wrapper = wrap(original)
    return function patched(...args) {
      return (state.isOn ? wrapper : original).apply(this, args)
    }
  })
}

/**
 * Like patch(), for a wrapper that captures a stack on each call, where one more frame has a cost.
 * The wrapper is installed as it is, so it must check `state.isOn` itself. It gets the original's
 * name and length, and the properties that other libraries have set on it.
 */
export function patchDirectly(target: object, key: string, wrap: Wrap): () => void {
  return replaceMethod(target, key, (original, state) => {
    const wrapper = wrap(original, state)
    for (const name of Reflect.ownKeys(original)) {
      const property = Reflect.getOwnPropertyDescriptor(original, name)
      if (property?.configurable) Reflect.defineProperty(wrapper, name, property)
    }
    return wrapper
  })
}

type Wrap = (original: Method, state: { isOn: boolean }) => Method

function replaceMethod(target: object, key: string, wrap: Wrap): () => void {
  const methods = target as Record<string, Method>
  const before = Object.getOwnPropertyDescriptor(target, key)
  const state = { isOn: true }
  const replacement = wrap(methods[key] as Method, state)
  methods[key] = replacement
  return () => {
    state.isOn = false
    if (methods[key] !== replacement) return
    if (before) Object.defineProperty(target, key, before)
    else delete methods[key]
  }
}
