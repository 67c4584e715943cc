// Where a function is written. Only the inspector knows, and it is asked only after a failure.
import type { Debugger, Runtime, Session } from 'node:inspector'
import { runInThisContext } from 'node:vm'
import { tryGet } from '../record/read'
import { libraryOf, pathOf } from '../traceback/parse/place'
import { splitStack } from '../traceback/parse/stack-text'
import { Handles } from './inspector-handles'
import { loadInspector } from './inspector'

/** How many proxies, bound functions and wrappers are looked through. */
const MAX_LAYERS = 8

/** Listing the scripts takes long, and a program that keeps compiling new ones must not keep paying. */
let listingsLeft = 16

const places = new WeakMap<object, string>()
const positions = new Map<string, string | undefined>()
const scriptUrls = new Map<string, string>()

/**
 * The frame line of a function of the application, or of the one that a library's function wraps.
 * With `mayWrap`, the application's function may be a wrapper too. Returns '' for an unknown place.
 */
export function functionPlace(fn: unknown, mayWrap = false): string {
  if (typeof fn !== 'function') return ''
  let place = places.get(fn)
  if (place === undefined) places.set(fn, (place = findPlace(fn, mayWrap)))
  return place
}

function findPlace(fn: object, mayWrap: boolean): string {
  let session: Session | undefined
  try {
    session = new (loadInspector().Session)()
    session.connect()
    const handles = new Handles(session)
    let place = ''
    let objectId = handles.handleOf(fn)
    for (let layer = 0; objectId && layer < MAX_LAYERS; layer++) {
      const { internal } = propertiesOf(session, objectId)
      const target = internal('[[Target]]') ?? internal('[[TargetFunction]]')
      const location = internal('[[FunctionLocation]]')?.value as Debugger.Location | undefined
      const url = !target && location && urlOf(session, location.scriptId)
      if (url && libraryOf(pathOf(url)) === undefined) {
        const isLast = place !== '' || !mayWrap
        place = frameLine(
          tryGet(handles.resolve([{ type: 'function', objectId }])[0], 'name'),
          url,
          location,
        )
        if (isLast) break
      }
      objectId = (target ?? wrappedFunction(session, internal('[[Scopes]]')))?.objectId
    }
    return place
  } catch {
    // There is no inspector, or it is forbidden.
    return ''
  } finally {
    session?.disconnect()
  }
}

interface Properties {
  own: Runtime.PropertyDescriptor[]
  internal: (name: string) => Runtime.RemoteObject | undefined
}

function propertiesOf(session: Session, objectId: string | undefined): Properties {
  let found: Runtime.GetPropertiesReturnType | undefined
  // A session of the same thread answers at once.
  if (objectId)
    session.post('Runtime.getProperties', { objectId, ownProperties: true }, (error, answer) => {
      if (!error) found = answer
    })
  return {
    own: found?.result ?? [],
    internal: (name) => found?.internalProperties?.find((one) => one.name === name)?.value,
  }
}

/** The function that a wrapper calls. A wrapper is a closure whose only variable is a function. */
function wrappedFunction(
  session: Session,
  scopes: Runtime.RemoteObject | undefined,
): Runtime.RemoteObject | undefined {
  const nearest = propertiesOf(session, scopes?.objectId).own[0]?.value
  if (!nearest?.description?.startsWith('Closure (')) return undefined
  const [only, ...others] = propertiesOf(session, nearest.objectId).own
  return others.length === 0 && only?.value?.type === 'function' ? only.value : undefined
}

function urlOf(session: Session, scriptId: string): string | undefined {
  if (!scriptUrls.has(scriptId) && listingsLeft-- > 0) {
    session.on('Debugger.scriptParsed', ({ params }) => scriptUrls.set(params.scriptId, params.url))
    session.post('Debugger.enable', { maxScriptsCacheSize: 0 })
    session.post('Debugger.disable')
  }
  return scriptUrls.get(scriptId)
}

function frameLine(name: unknown, url: string, location: Debugger.Location): string {
  // Each call of attempt() brings a new function, from the same position.
  const key = `${url}:${location.lineNumber}:${location.columnNumber}`
  if (!positions.has(key)) positions.set(key, mappedPosition(url, location))
  const position = positions.get(key)
  const label = typeof name === 'string' && /^[\w$. ]+$/.test(name) ? name : '<anonymous>'
  return position === undefined ? '' : `\n    at ${label} (${position})`
}

/** Makes an error at that very position, so that whatever maps this process's stacks maps it too. */
function mappedPosition(url: string, location: Debugger.Location): string | undefined {
  const { lineNumber: lineOffset, columnNumber: columnOffset } = location
  const { stackTraceLimit } = Error
  let stack: unknown
  try {
    Reflect.set(Error, 'stackTraceLimit', 1)
    const filename = pathOf(url)
    stack = tryGet(runInThisContext('new Error', { filename, lineOffset, columnOffset }), 'stack')
  } finally {
    Reflect.set(Error, 'stackTraceLimit', stackTraceLimit)
  }
  const [, line = ''] = splitStack(typeof stack === 'string' ? stack : '').body.split('\n')
  const at = /^\s*at (?:[^()]* \((.*)\)|(.*))$/.exec(line)
  return at?.[1] ?? at?.[2]
}
