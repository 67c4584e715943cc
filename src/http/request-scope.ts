import { randomUUID } from 'node:crypto'
import { subscribe } from 'node:diagnostics_channel'
import type { EventEmitter } from 'node:events'
import {
  type Context,
  currentContext,
  newScope,
  runInContext,
  sequenceNumber,
} from '../logger/context'
import type { Request, Response } from './connection'

export const ID_HEADER = 'x-request-id'

/** An id from outside ends up in records and headers. This admits UUIDs, base64 and trace ids. */
const SANE_ID = /^[\w.:;=+/@|-]{1,128}$/

export type RequestId = string | number

/** What is kept about a request while it runs. */
export interface Visit {
  readonly id: RequestId
  /** The moment() at which it began. */
  readonly start: number
  /** Missing where nothing of ours ran before the error. */
  readonly context: Context | undefined
  /** Whether an error of the request has reached fail(). */
  isFailing?: boolean
  /** The errors that have been logged, since a framework may hand one over twice. */
  seen?: Set<unknown>
}

const VISIT = Symbol('lastword.visit')
const START = Symbol('lastword.start')

type Marked = Request & { [VISIT]?: Visit; [START]?: number; id?: unknown }

/** Starts a request's own scope. A second call, as from a mounted app, gives the same visit. */
export function beginVisit(request: Marked, ownId?: RequestId): Visit {
  if (request[VISIT]) return request[VISIT]
  const id = ownId ?? idOf(request)
  return (request[VISIT] = { id, start: sequenceNumber(), context: newScope({ reqId: id }) })
}

/** The visit of a request. If none was begun, it is one without a context. */
export function visitOf(request: Marked, ownId?: RequestId): Visit {
  return (request[VISIT] ??= {
    id: ownId ?? idOf(request),
    start: request[START] ?? sequenceNumber(),
    context: undefined,
  })
}

/** Runs `next` in the request's context, and makes its id known to the client and to pino-http. */
export function enterVisit<Result>(
  request: Marked,
  response: Response,
  next: () => Result,
): Result {
  const isNew = request[VISIT] === undefined
  const { id, context } = beginVisit(request)
  if (isNew) {
    request.id ??= id
    if (isSaneId(id) && !response.headersSent) response.setHeader(ID_HEADER, String(id))
    emitIn(context, request)
    emitIn(context, response)
  }
  return runWithin(context, next)
}

let isWatching = false

/** For an error handler that stands alone, and must still know when each request began. */
export function watchRequestStarts(): void {
  if (isWatching) return
  isWatching = true
  subscribe('http.server.request.start', (message) => {
    const { request } = message as { request: Marked }
    request[START] = sequenceNumber()
  })
}

const isSaneId = (id: unknown): boolean =>
  typeof id === 'number' || (typeof id === 'string' && SANE_ID.test(id))

function idOf({ id, headers }: Marked): RequestId {
  if (typeof id === 'number' || (typeof id === 'string' && id !== '')) return id
  const given = headers[ID_HEADER]
  return isSaneId(given) ? (given as string) : randomUUID()
}

/** Events come from the socket, whose context is not the request's: a body parser would lose it. */
function emitIn(context: Context | undefined, emitter: EventEmitter): void {
  const emit = emitter.emit.bind(emitter)
  emitter.emit = (...args: Parameters<typeof emit>) => runWithin(context, () => emit(...args))
}

/** Keeps what withContext() has added, where the request's context is in force already. */
export function runWithin<Result>(context: Context | undefined, fn: () => Result): Result {
  return !context || currentContext()?.scope === context.scope ? fn() : runInContext(context, fn)
}
