// Node knows the line of a `throw` and tells no listener. It works it out only for its own report of
// a crash, when the event loop is gone for good. That report shows the value unmasked, and begins by
// reading its `stack`, so a getter there is the moment to take the place and to end the process.
import { types } from 'node:util'
import { tryGet } from '../../record/read'
import { type Preamble, parsePreamble, attachPreamble } from '../../traceback/parse/preamble'

export function canInterceptReport(thrown: object): boolean {
  if (types.isProxy(thrown) || !Object.isExtensible(thrown)) return false
  return Object.getOwnPropertyDescriptor(thrown, 'stack')?.configurable !== false
}

/**
 * Calls `end`, which must end the process, before Node prints `thrown`. It gets the place of an
 * error. That of any other object Node has printed by then. Returns a function that calls it now.
 */
export function interceptReport(thrown: object, end: (place?: Preamble) => void): () => void {
  const before = Object.getOwnPropertyDescriptor(thrown, 'stack')
  const stack = types.isNativeError(thrown) ? tryGet(thrown, 'stack') : undefined
  const setStack = (value: string): boolean =>
    Reflect.defineProperty(thrown, 'stack', { value, writable: true })

  function intercept(): void {
    if (typeof stack !== 'string') {
      if (before) Reflect.defineProperty(thrown, 'stack', before)
      else Reflect.deleteProperty(thrown, 'stack')
      return end()
    }
    setStack('')
    attachPreamble(thrown as Error)
    const place = parsePreamble(String(tryGet(thrown, 'stack')))
    setStack(stack)
    end(place)
  }

  Reflect.defineProperty(thrown, 'stack', { get: intercept, configurable: true })
  return intercept
}
