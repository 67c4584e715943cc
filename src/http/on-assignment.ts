import { tryGet } from '../record/read'

/** Calls `listener` with a property's value, now and whenever it is set. */
export function onAssignment(
  target: object,
  key: string,
  listener: (value: unknown) => void,
): void {
  let value = tryGet(target, key)
  listener(value)
  Reflect.defineProperty(target, key, {
    configurable: true,
    enumerable: true,
    get: () => value,
    set: (next: unknown) => listener((value = next)),
  })
}
