import { ChildProcess } from 'node:child_process'
import dgram from 'node:dgram'
import { subscribe, unsubscribe } from 'node:diagnostics_channel'
import { errorMonitor, EventEmitter } from 'node:events'
import { ClientRequest, IncomingMessage } from 'node:http'
import net from 'node:net'
import { Readable, Writable } from 'node:stream'
import { patch } from '../../runtime/patch'
import { CallStack } from './call-stack'
import { noteFailure, noteStart, WORK_DEPTH, type WorkKind } from './failed-work'
import { hiddenField } from './hidden-field'

interface Work {
  kind: WorkKind
  stack: CallStack
}

type Closable = EventEmitter & { closed?: unknown; _closed?: unknown }

/** Node and undici make these as data comes in, with no call of the application. */
const INCOMING = new Set(['ServerHttp2Stream', 'Http2ServerRequest', 'BodyReadable'])

const works = hiddenField<Work>()

/** Sockets, requests, servers, streams and child processes. Returns the undo. */
export function watchEmitters(): () => void {
  subscribe('http.client.response.finish', onResponse)
  const undo = [
    () => unsubscribe('http.client.response.finish', onResponse),
    // Every emitter's constructor calls this, however the program has imported what makes it.
    watchMethod(EventEmitter as unknown as { init: unknown }, 'init', kindOfNew),
    watchMethod(net.Socket.prototype, 'connect', () => 'socket'),
    watchMethod(net.Server.prototype, 'listen', () => 'other'),
    watchMethod(dgram.Socket.prototype, 'bind', () => 'socket'),
    watchExec(),
  ]
  return () => undo.forEach((step) => step())
}

function kindOfNew(emitter: EventEmitter): WorkKind | undefined {
  if (emitter instanceof IncomingMessage || emitter instanceof net.Socket) return undefined
  if (emitter instanceof ClientRequest) return 'request'
  if (emitter instanceof ChildProcess) return 'other'
  const isStream = emitter instanceof Readable || emitter instanceof Writable
  // An emit() of its own might not expect the symbol that is errorMonitor's event.
  if (!isStream || emitter.emit !== EventEmitter.prototype.emit) return undefined
  return INCOMING.has(emitter.constructor.name) ? undefined : 'other'
}

function watchMethod<Target extends object>(
  target: Target,
  key: keyof Target & string,
  kindOf: (emitter: EventEmitter) => WorkKind | undefined,
): () => void {
  return patch(
    target,
    key,
    (original) =>
      function start(...args) {
        const result = original.apply(this, args)
        const emitter = this as Closable
        const kind = kindOf(emitter)
        if (kind) {
          const stack = new CallStack(start, WORK_DEPTH)
          monitor(emitter, { kind, stack })
          noteStart(stack, () => emitter.closed === true || emitter._closed === true)
        }
        return result
      },
  )
}

/** errorMonitor sees an error before the listeners do, and does not count as handling it. */
function monitor(emitter: EventEmitter, work: Work): void {
  const earlier = works.get(emitter)
  if (earlier) return void Object.assign(earlier, work)
  works.add(emitter, work)
  // Not the emitter's own on(): its constructor may not have finished.
  EventEmitter.prototype.on.call(emitter, errorMonitor, onError)
}

function onError(this: EventEmitter, error: unknown): void {
  const work = works.get(this)
  if (!work) return
  const { kind, stack } = work
  // Once a library's connection has had an answer, a pool may have lent it to another caller.
  const isShared = kind === 'socket' && (this as net.Socket).bytesRead > 0 && !stack.isCalledByApp()
  noteFailure(error, kind, isShared ? undefined : stack)
}

function onResponse(message: unknown): void {
  const { request, response } = message as { request: ClientRequest; response: IncomingMessage }
  const work = works.get(request)
  if (work) monitor(response, work)
}

/**
 * exec() and execFile() make their error in a listener for 'close' and hand it straight to a callback.
 * They set its `cmd` on the way, so a setter that is there for just that event gets to see it.
 */
function watchExec(): () => void {
  return patch(
    ChildProcess.prototype,
    'emit',
    (original) =>
      function (...args) {
        const child = this as ChildProcess
        const emit = (): unknown => original.apply(child, args)
        const hasFailed = args[0] === 'close' && (child.exitCode !== 0 || child.killed)
        if (!hasFailed || 'cmd' in Error.prototype) return emit()
        Reflect.defineProperty(Error.prototype, 'cmd', {
          configurable: true,
          set(this: Error, value: unknown) {
            const plain = { value, writable: true, enumerable: true, configurable: true }
            Reflect.defineProperty(this, 'cmd', plain)
            noteFailure(this, 'other', works.get(child)?.stack)
          },
        })
        try {
          return emit()
        } finally {
          Reflect.deleteProperty(Error.prototype, 'cmd')
        }
      },
  )
}
