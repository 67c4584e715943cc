// Next has no middleware that runs around a route, so its requests are taken from Node's server.
import type { EventEmitter } from 'node:events'
import { IncomingMessage, Server, type ServerResponse } from 'node:http'
import { Server as SecureServer } from 'node:https'
import { watchAccess } from '../../http/access'
import type { LoggedRequest } from '../../http/failed-request'
import type { RequestContextOptions } from '../../http/options'
import {
  ACCESS,
  enterRequest,
  type RequestHead,
  type RequestState,
  requestStateOf,
} from '../../http/request-state'
import { currentContext } from '../../logger/context'
import { tryGet } from '../../record/read'
import { NO_LOGGED_PLACE } from '../../record/site'
import { patch } from '../../runtime/patch'

export interface NextRequest extends LoggedRequest {
  response?: ServerResponse
  /** The route, for when Next's own note of it is missing or gone. */
  knownRoute?: string
  /** The errors that have their record, or are about to get it. */
  errors: unknown[]
}

/** Where Next keeps what it has found out about a request. */
const REQUEST_META = Symbol.for('NextInternalRequestMeta')
/** Next 15 notes one of these as the route once the request's own has failed. */
const ERROR_PAGES = ['/_error', '/500']
const BASE_SERVER_FILE = /[\\/]next[\\/]dist[\\/]server[\\/]base-server\.js$/

/** By the scope of their context. */
const requests = new WeakMap<object, NextRequest>()
let options: RequestContextOptions | undefined

export function currentRequest(): NextRequest | undefined {
  const context = currentContext()
  return context && requests.get(context.scope)
}

export function describeRequest(request: RequestHead, state: RequestState): NextRequest {
  const described: NextRequest = {
    request,
    state,
    options: options ?? {},
    log: undefined,
    place: NO_LOGGED_PLACE,
    route: () => matchedRoute(described.request) ?? described.knownRoute,
    errors: [],
  }
  return described
}

/** Runs each request from now on in a context of its own. A later call only changes the options. */
export function watchRequests(given: RequestContextOptions): void {
  const isWatching = options !== undefined
  options = given
  if (isWatching) return
  for (const { prototype } of [Server, SecureServer]) {
    patch(
      prototype as EventEmitter,
      'emit',
      (emit) =>
        function (...args) {
          const next = (): unknown => emit.apply(this, args)
          return args[0] === 'request' ? runRequest(args[1], args[2], next) : next()
        },
    )
  }
  watchWaitingRequests()
}

/** `next start` listens before it calls register(). What came in meanwhile is met one step later. */
function watchWaitingRequests(): void {
  // A bundler would replace require() and createRequire() with its own.
  const { cache } = process.getBuiltinModule('node:module').createRequire(process.execPath)
  for (const file of Object.keys(cache).filter((name) => BASE_SERVER_FILE.test(name))) {
    const prototype = tryGet(tryGet(cache[file]?.exports, 'default'), 'prototype')
    if (typeof tryGet(prototype, 'handleRequestImpl') !== 'function') continue
    patch(
      prototype as { handleRequestImpl: unknown },
      'handleRequestImpl',
      (handleRequestImpl) =>
        function (...args) {
          const request = tryGet(args[0], 'originalRequest')
          const response = tryGet(args[1], 'originalResponse')
          return runRequest(request, response, () => handleRequestImpl.apply(this, args))
        },
    )
  }
}

function runRequest(request: unknown, given: unknown, next: () => unknown): unknown {
  // Next also makes up requests of its own, as to revalidate a page.
  if (!(request instanceof IncomingMessage) || currentRequest()?.request === request) return next()
  const response = given as ServerResponse
  // Next's own listeners come close to the number at which Node warns of a leak.
  response.setMaxListeners(0)
  // Next rewrites `url`.
  ;(request as RequestHead).originalUrl ??= request.url
  return enterRequest(request, response, () => {
    const described = describeRequest(request, requestStateOf(request))
    const { scope } = currentContext() ?? {}
    described.response = response
    if (scope) requests.set(scope, described)
    response.once('close', () => release(described))
    if (options?.access) watchAccess(request, response, () => described)
    return next()
  })
}

/** Lets go of Node's objects, since a pool may keep the context. The route may still fail after this. */
function release(described: NextRequest): void {
  const { method, originalUrl, [ACCESS]: access } = described.request
  described.knownRoute = described.route?.()
  described.request = { method, originalUrl, headers: {}, [ACCESS]: access }
  described.response = undefined
  described.errors = []
}

function matchedRoute(request: RequestHead): string | undefined {
  const definition = tryGet(tryGet(tryGet(request, REQUEST_META), 'match'), 'definition')
  const pattern = tryGet(definition, 'pathname')
  return typeof pattern === 'string' && !ERROR_PAGES.includes(pattern) ? pattern : undefined
}
