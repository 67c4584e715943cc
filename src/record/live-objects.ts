// A live object is a client, a pool, an emitter or the like. It reaches its settings, its credentials
// and much of the process. It is recognized by its methods, so that no list of libraries is needed.
import { types } from 'node:util'
import { className, ownValue, tryGet } from './read'

/** Methods that do I/O or end a connection, which plain data does not have. */
const LIVE_METHODS = `emit addEventListener subscribe connect disconnect reconnect close end destroy
  dispose terminate shutdown release acquire query execute exec transaction commit request send
  dispatch fetch publish save persist require`.split(/\s+/)

const LIVE_CLASS =
  /(?:Client|Pool|Connection|Agent|Socket|Server|Driver|Transport|Manager|Repository|Service|Provider|Adapter|Runner|Logger)$/
const MAX_SEARCHED = 64

/** `[Client]` and the like, for a live object. Undefined for data. */
export function nameIfLive(value: object): string | undefined {
  if (value === globalThis) return '[globalThis]'
  if (value === process) return '[process]'
  if (types.isModuleNamespaceObject(value)) return '[Module]'
  if (isEnvironment(value)) return '[process.env]'
  return hasLiveMethod(value) || isLiveInstance(value) ? `[${className(value)}]` : undefined
}

/** Whether `value` is `process.env` or a copy of it, as in the options of a child process. */
function isEnvironment(value: object): boolean {
  if (value === process.env) return true
  return ['PATH', 'Path', 'HOME'].some((name) => {
    const given = ownValue(value, name)
    return typeof given === 'string' && (name === 'PATH' || given === process.env[name])
  })
}

/** Looks for the methods without running a getter. */
function hasLiveMethod(value: object): boolean {
  return LIVE_METHODS.some((name) => name in value && isMethod(value, name))
}

function isMethod(value: object, name: string): boolean {
  let owner: object | null = value
  for (let step = 0; owner && step < MAX_SEARCHED; step++) {
    if (Object.hasOwn(owner, name)) return typeof ownValue(owner, name) === 'function'
    owner = Object.getPrototypeOf(owner) as object | null
  }
  return false
}

/** Whether an instance has a class name such as `ApiClient`, an async method, or a live field. */
function isLiveInstance(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null
  const name = className(value)
  if (!prototype || name === 'Object' || typeof tryGet(value, 'toJSON') === 'function') return false
  // A validation error may point at the model that it is about.
  if (typeof ownValue(value, 'message') === 'string') return false
  const methods = Object.getOwnPropertyNames(prototype)
  return (
    LIVE_CLASS.test(name) ||
    methods.some((method) => types.isAsyncFunction(ownValue(prototype, method))) ||
    Object.keys(value)
      .slice(0, MAX_SEARCHED)
      .map((key) => ownValue(value, key))
      .some((field) => typeof field === 'object' && field !== null && hasLiveMethod(field))
  )
}
