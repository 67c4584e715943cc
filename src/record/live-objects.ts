// A live object does work, and so reaches its settings, its credentials and much of the process.
// It is told by what it can do, so that the next library's client is one too.
import { types } from 'node:util'
import { className, ownValue, tryGet } from './read'

/** Data has no method that talks to something, or that ends it. */
const WORKING_METHODS =
  `emit addEventListener subscribe connect disconnect reconnect close end destroy
  dispose terminate shutdown release acquire query execute exec transaction commit request send
  dispatch fetch publish save persist require`.split(/\s+/)

const WORKING_CLASS =
  /(?:Client|Pool|Connection|Agent|Socket|Server|Driver|Transport|Manager|Repository|Service|Provider|Adapter|Runner|Logger)$/
const FIELDS_SEARCHED = 64

/** `[Client]` and the like, for a live object. Undefined for data. */
export function nameIfLive(value: object): string | undefined {
  if (value === globalThis) return '[globalThis]'
  if (value === process) return '[process]'
  if (types.isModuleNamespaceObject(value)) return '[Module]'
  if (isEnvironment(value)) return '[process.env]'
  return canWork(value) || isWorkingInstance(value) ? `[${className(value)}]` : undefined
}

/** A copy counts too, as in the options of a child process. */
function isEnvironment(value: object): boolean {
  if (value === process.env) return true
  return ['PATH', 'Path', 'HOME'].some((name) => {
    const given = ownValue(value, name)
    return typeof given === 'string' && (name === 'PATH' || given === process.env[name])
  })
}

/** Finds methods without running a getter, which the encoder is about to run. */
function canWork(value: object): boolean {
  return WORKING_METHODS.some((name) => name in value && isMethod(value, name))
}

function isMethod(value: object, name: string): boolean {
  let owner: object | null = value
  for (let step = 0; owner && step < FIELDS_SEARCHED; step++) {
    if (Object.hasOwn(owner, name)) return typeof ownValue(owner, name) === 'function'
    owner = Object.getPrototypeOf(owner) as object | null
  }
  return false
}

/** An instance of a class that is named for work, that waits for something, or that owns a live object. */
function isWorkingInstance(value: object): boolean {
  const prototype = Object.getPrototypeOf(value) as object | null
  const name = className(value)
  if (!prototype || name === 'Object' || typeof tryGet(value, 'toJSON') === 'function') return false
  // A validator's complaint may point at the model that it is about.
  if (typeof ownValue(value, 'message') === 'string') return false
  const methods = Object.getOwnPropertyNames(prototype)
  return (
    WORKING_CLASS.test(name) ||
    methods.some((method) => types.isAsyncFunction(ownValue(prototype, method))) ||
    Object.keys(value)
      .slice(0, FIELDS_SEARCHED)
      .map((key) => ownValue(value, key))
      .some((field) => typeof field === 'object' && field !== null && canWork(field))
  )
}
