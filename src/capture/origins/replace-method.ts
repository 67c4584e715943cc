type Method = (this: unknown, ...args: unknown[]) => unknown

/**
 * patch() for methods that run in each request. The wrapper is put in place as it is, which saves a
 * call and a frame in each stack. It must ask `state.isOn`, as other code may keep it after the undo.
 */
export function replaceMethod(
  target: object,
  key: string,
  wrap: (original: Method, state: { isOn: boolean }) => Method,
): () => void {
  const methods = target as Record<string, Method>
  const original = methods[key] as Method
  const state = { isOn: true }
  const wrapper = wrap(original, state)
  // Its name and length, and the marks that other wrappers have left on it.
  for (const name of Reflect.ownKeys(original)) {
    const field = Reflect.getOwnPropertyDescriptor(original, name)
    if (field?.configurable) Reflect.defineProperty(wrapper, name, field)
  }
  methods[key] = wrapper
  return () => {
    state.isOn = false
    if (methods[key] === wrapper) methods[key] = original
  }
}
